"""A terrain's surface as numbered chunks of bytes, which is all that a back end sees of it.

A layer is a run of chunks. Those of a grid are north-up tiles of 256 by 256 cells.

    heights                the narrowest numbers that give the heights to a nanometre
    heights_rest           what to add to each height's 64 bits; left out if it is all zero
    heights_8, heights_64  every 8th and 64th height of a large grid, each with any rest
    flow_direction         ESRI codes; the sea is where this is 255 and there is a height
    channel                the cells that channels forced, if any were given
    tin                    bounds, and then blocks of about 16,000 neighbouring triangles

The other drainage rasters are quick to derive from these, and are not kept.
"""
