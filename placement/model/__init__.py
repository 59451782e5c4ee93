"""What is fitted to observations: the estimator, and the covariance of the weather to expect."""
