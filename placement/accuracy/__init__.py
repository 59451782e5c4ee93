"""The errors of networks. `protocol.py` says what an error model answers, and `choice.py` picks one."""
