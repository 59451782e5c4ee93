"""Figures, HTML and PDF. Nothing here computes a result."""
