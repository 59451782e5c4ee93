"""Finding faults in station records, by comparing each station with its neighbours."""
