"""Making a map with standard errors from readings."""
