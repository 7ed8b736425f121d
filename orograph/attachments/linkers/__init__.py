"""A linker for each kind of input: `link(job)` gives the columns and the links of the new nodes.

Read `points` first, on which `landforms` and `stream` build. `lines` and `polygons` stand alone,
and `change` builds on `raster`.
"""
