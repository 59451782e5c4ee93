"""Running a plan from start to end, on this machine or on a cluster."""
