"""Turn an elevation model into a checked graph of its landforms."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from orograph.errors import (
    CheckError,
    InputError,
    OrographError,
    OrographWarning,
    OutputError,
    QueryError,
    StoreError,
)

if TYPE_CHECKING:
    from orograph.extract.drainage import DrainageNetwork, drainage_network
    from orograph.extract.forman import forman_gradient
    from orograph.extract.methods import surface_network
    from orograph.extract.morphometry import morphometry
    from orograph.extract.network import SurfaceNetwork
    from orograph.extract.terrain_tree import TerrainTree
    from orograph.ingest import read
    from orograph.store import Store, open_store
    from orograph.surface import Grid, Tin

__version__ = "0.1.0"

__all__ = [
    "CheckError",
    "DrainageNetwork",
    "Grid",
    "InputError",
    "OrographError",
    "OrographWarning",
    "OutputError",
    "QueryError",
    "Store",
    "StoreError",
    "SurfaceNetwork",
    "TerrainTree",
    "Tin",
    "drainage_network",
    "forman_gradient",
    "morphometry",
    "open_store",
    "read",
    "surface_network",
]

# Loaded on first use, because Numba and GDAL take seconds to import.
_MODULES = {
    "DrainageNetwork": "extract.drainage",
    "Grid": "surface",
    "Store": "store",
    "SurfaceNetwork": "extract.network",
    "TerrainTree": "extract.terrain_tree",
    "Tin": "surface",
    "drainage_network": "extract.drainage",
    "forman_gradient": "extract.forman",
    "morphometry": "extract.morphometry",
    "open_store": "store",
    "read": "ingest",
    "surface_network": "extract.methods",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'orograph' has no attribute {name!r}")
    return getattr(import_module(f"orograph.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
