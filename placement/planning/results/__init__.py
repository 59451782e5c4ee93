"""The tables, figures and maps that a run keeps of a plan."""
