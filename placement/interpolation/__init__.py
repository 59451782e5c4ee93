"""The interpolators."""
