"""Planning leads from a study to a front of networks, with its evidence."""
