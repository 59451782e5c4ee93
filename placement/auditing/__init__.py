"""The state of a network as it stands, from its records and with no search."""
