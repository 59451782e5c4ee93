"""Reading stations and their readings from tables and station netCDF files."""
