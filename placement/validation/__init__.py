"""Checking a plan on steps that it has not seen: folds, baselines and intervals."""
