"""The run folder: its formats, its checkpoint and its lock."""
