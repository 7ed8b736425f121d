"""Where the water of each cell goes.

Read `directions` and `banks`, then `walks` within a tile and `carrying` across seams. `areas` and
`destinations` use both, and `tracing` walks a stored raster.
"""
