"""Finding a front of networks for a fitted model, and recommending one of them."""
