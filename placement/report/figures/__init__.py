"""The charts and maps of the reports."""
