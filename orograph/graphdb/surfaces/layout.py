"""Which chunks hold what. It is part of the stored format, as `Terrain.surface_layout`."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

# Gives the chunks of these ids, in the same order.
Fetch = Callable[[Sequence[int]], Iterator[bytes]]


class ChunkRun(NamedTuple):
    """A run of chunks. Those of a raster are its tiles, row by row."""

    first: int
    stop: int
    shape: tuple[int, int] | None = None  # None if it is no raster
    dtype: str = ""
    step: int = 1  # an overview holds every so many rows and columns of the grid
    scale: float = 1.0
    offset: float = 0.0
    void: int | None = None  # the number that stands for NaN among integers


class SurfaceLayout(NamedTuple):
    """The layers by name, and what else it takes to make the `Grid` or `Tin` again."""

    layers: dict[str, ChunkRun]
    details: dict[str, Any]

    @property
    def chunk_count(self) -> int:
        return max((layer.stop for layer in self.layers.values()), default=0)

    def to_json(self) -> str:
        layers = {name: layer._asdict() for name, layer in self.layers.items()}
        return json.dumps({"layers": layers, **self.details})

    @classmethod
    def from_json(cls, text: str | None) -> "SurfaceLayout":
        """The layout that a `Terrain` records. One that records none has no layers."""
        details = json.loads(text or "{}")
        layers = {name: ChunkRun(**layer) for name, layer in details.pop("layers", {}).items()}
        return cls(layers, details)


class Packer:
    """Collects the layers of a surface, and numbers their chunks."""

    def __init__(self) -> None:
        self.layout = SurfaceLayout({}, {})
        self.checksum: str | None = None  # of the heights
        self._readers: list[Callable[[], Iterable[bytes]]] = []

    def add(self, name: str, layer: ChunkRun, read: Callable[[], Iterable[bytes]]) -> None:
        """Add a layer whose chunks are numbered from 0, and are what `read` gives."""
        first = self.layout.chunk_count
        self.layout.layers[name] = layer._replace(first=first, stop=first + layer.stop)
        self._readers.append(read)

    def chunks(self) -> Iterator[bytes]:
        return (chunk for read in self._readers for chunk in read())

    def gather(self) -> None:
        """Take the chunks into memory, and let go of what they came from."""
        self._readers = [list(self.chunks()).copy]
