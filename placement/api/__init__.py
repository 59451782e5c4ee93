"""Public functions that join a computation to its report."""
