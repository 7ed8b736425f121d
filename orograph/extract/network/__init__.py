"""From any method's skeleton to a surface network: key cols, simplification, hills and dales.

Read `skeleton`, then `simplification` with its `unfolding`, `persistence` and `splicing`, and then
`faces`, `network` and `elements`. For tiles, read `fragments` and `thinning`.
"""

from orograph.extract.network.network import SurfaceNetwork

__all__ = ["SurfaceNetwork"]
