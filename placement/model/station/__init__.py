"""The model that is learnt from station records."""
