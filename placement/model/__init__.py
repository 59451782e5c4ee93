"""The kinds of model that a plan can fit, store and map with, behind one protocol."""
