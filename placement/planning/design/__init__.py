"""From a fitted model to a front of networks and a recommended one."""
