"""Turn an elevation model into a checked graph of its landforms."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from orograph.errors import CheckError as CheckError
    from orograph.errors import InputError as InputError
    from orograph.errors import OrographError as OrographError
    from orograph.errors import OrographWarning as OrographWarning
    from orograph.errors import OutputError as OutputError
    from orograph.errors import QueryError as QueryError
    from orograph.errors import StoreError as StoreError
    from orograph.explorer import Explorer as Explorer
    from orograph.export.types import MeshSummary as MeshSummary
    from orograph.extract.drainage import Basins as Basins
    from orograph.extract.drainage import Catchments as Catchments
    from orograph.extract.drainage import Depressions as Depressions
    from orograph.extract.drainage import Divides as Divides
    from orograph.extract.drainage import DrainageNetwork as DrainageNetwork
    from orograph.extract.drainage import Outlets as Outlets
    from orograph.extract.drainage import Reaches as Reaches
    from orograph.extract.drainage import drainage_network as drainage_network
    from orograph.extract.forman import forman_gradient as forman_gradient
    from orograph.extract.forman.gradient import FormanGradient as FormanGradient
    from orograph.extract.forman.net import CriticalNet as CriticalNet
    from orograph.extract.forman.net import Separatrices as Separatrices
    from orograph.extract.methods import surface_network as surface_network
    from orograph.extract.morphometry import Morphometry as Morphometry
    from orograph.extract.morphometry import morphometry as morphometry
    from orograph.extract.mounts import Mounts as Mounts
    from orograph.extract.mounts import mounts as mounts
    from orograph.extract.network import SurfaceNetwork as SurfaceNetwork
    from orograph.extract.network.elements import Bifurcations as Bifurcations
    from orograph.extract.network.elements import Forks as Forks
    from orograph.extract.network.elements import MorseSmaleCells as MorseSmaleCells
    from orograph.extract.network.elements import Peaks as Peaks
    from orograph.extract.network.elements import Pits as Pits
    from orograph.extract.network.elements import Regions as Regions
    from orograph.extract.network.elements import Ridges as Ridges
    from orograph.extract.network.elements import Saddles as Saddles
    from orograph.extract.network.elements import Thalwegs as Thalwegs
    from orograph.extract.terrain_tree import TerrainTree as TerrainTree
    from orograph.graphdb.terrain import StoredTerrain as StoredTerrain
    from orograph.ingest import read as read
    from orograph.store import Store as Store
    from orograph.store import TerrainSummary as TerrainSummary
    from orograph.store import open_store as open_store
    from orograph.surface import Grid as Grid
    from orograph.surface import Tin as Tin

__version__ = "0.3.0"

# Each module is loaded on first use, because Numba and GDAL take seconds to import.
_NAMES = {
    "errors": (
        "CheckError InputError OrographError OrographWarning OutputError QueryError StoreError"
    ),
    "explorer": "Explorer",
    "export.types": "MeshSummary",
    "extract.drainage": (
        "Basins Catchments Depressions Divides DrainageNetwork Outlets Reaches drainage_network"
    ),
    "extract.forman": "forman_gradient",
    "extract.forman.gradient": "FormanGradient",
    "extract.forman.net": "CriticalNet Separatrices",
    "extract.methods": "surface_network",
    "extract.morphometry": "Morphometry morphometry",
    "extract.mounts": "Mounts mounts",
    "extract.network": "SurfaceNetwork",
    "extract.network.elements": (
        "Bifurcations Forks MorseSmaleCells Peaks Pits Regions Ridges Saddles Thalwegs"
    ),
    "extract.terrain_tree": "TerrainTree",
    "graphdb.terrain": "StoredTerrain",
    "ingest": "read",
    "store": "Store TerrainSummary open_store",
    "surface": "Grid Tin",
}
_MODULES = {name: module for module, names in _NAMES.items() for name in names.split()}

if not TYPE_CHECKING:  # a type checker goes by the imports above
    __all__ = sorted(_MODULES)

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'orograph' has no attribute {name!r}")
        return getattr(import_module(f"orograph.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
