"""Triangle meshes: TRI, OFF, PLY, OBJ and STL.

Read `reading`, then `records` and `ply`.
"""
