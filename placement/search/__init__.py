"""NSGA-II over layouts: constraints, operators, the exchange step, the archive and when to stop."""
