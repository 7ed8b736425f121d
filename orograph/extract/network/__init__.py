"""From any method's skeleton to a surface network: key cols, simplification, hills and dales."""

from orograph.extract.network.network import SurfaceNetwork

__all__ = ["SurfaceNetwork"]
