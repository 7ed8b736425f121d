"""The small problems that join tiles.

Read `forest`, then `spanning` and `gathering`.

The code uses four words, drawn here for the tile on the left.

           one tile        seam     the next tile
      .   .   .   .   B     |     R   .   .   .
      .   o < o < o < B < - | - < R < o   .   .     B  border
      .   ^   .   .   B     |     R   .   .   .     R  ring
      .   o   .   .   B     |     R   .   .   .     o  one basin, a terminal
      .   .   .   .   B     |     R   .   .   .     < - | - <  a port

- A tile's border is its own cells that lie beside other tiles.
- Its ring is the cells of other tiles that lie beside it. Sums leave a tile by its ring, and
  enter by its border. The tile sees the ring, and one more cell, as its halo.
- A port is a step by which a line or a flow path crosses a seam. Both tiles know it by the same
  global cells, so the two parts can be joined.
- A terminal is a node of a tile's graph that other tiles know too, such as a basin that lies
  across a seam. A tile settles all its other nodes alone, and reports only how its terminals join.
"""
