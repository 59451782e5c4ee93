"""Working with readings: comparing interpolators, and making maps."""
