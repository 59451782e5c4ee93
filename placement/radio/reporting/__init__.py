"""What reports say and show of radio links."""
