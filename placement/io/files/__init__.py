"""Finding, unpacking and opening files, whatever they hold."""
