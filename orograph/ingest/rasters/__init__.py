"""Grids from GDAL's formats and from arrays, and the mosaic that joins them.

Read `raw_grid`, then the readers (`gdal` with `vrt`, and `netcdf` and `arrays` with the `cf`
modules), then `mosaic` and `filling`.
"""
