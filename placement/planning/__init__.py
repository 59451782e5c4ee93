"""From a study to a front of networks with its evidence, and the run folder that holds them."""
