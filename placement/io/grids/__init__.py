"""Reading grids from netCDF, Zarr, GeoTIFF and GRIB."""
