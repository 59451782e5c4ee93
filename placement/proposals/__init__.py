"""Judging several given layouts against each other, and against what a plan reaches."""
