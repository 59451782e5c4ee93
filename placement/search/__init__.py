"""NSGA-II over layouts: building allowed layouts, the operators, the exchange step, the archive and when to stop."""
