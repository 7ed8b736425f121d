"""Chooses how a grid is cut and run, and owns what that needs until the terrain is stored."""

from collections.abc import Sequence
from contextlib import ExitStack
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from orograph.errors import InputError, argument, warn
from orograph.ingest.tiled import Workroom
from orograph.surface.frame import GridFrame
from orograph.surface.tiles import BLOCK, Tiling
from orograph.system.cores import thread_count
from orograph.system.memory import memory_bytes, require_memory
from orograph.tiling.scratch import Scratch, scratch_folder, usable_folder
from orograph.types import PathLike

if TYPE_CHECKING:
    from distributed import Client

    from orograph.tiling.runner import Runner

# The peak of a whole ingest in one tile, and of one task among many, for each cell of the tile.
_BYTES_IN_ONE_TILE = 200
_BYTES_IN_A_TASK = 110
_SCRATCH_BYTES = 40

# The peak of decoding a chunk of points, or of triangulating a region.
_BYTES_IN_A_LIDAR_TASK = 200e6

# Beyond this, tiles are about as quick as one, and need far less memory.
_MOST_CELLS_IN_ONE_TILE = 40_000_000
_USUAL_TILE_SIZE = 2 * BLOCK

# A tile numbers its cells with 32-bit integers.
_LARGEST_TILE_SIZE = 32 * BLOCK

_SEAL = "made from"


class Plan(NamedTuple):
    tile_size: int | None  # None for one tile
    threads: int


def plan(shape: tuple[int, int], tile_size: int | None, on_cluster: bool = False) -> Plan:
    """Tiles and threads that leave half the memory for the graph."""
    room, cells = memory_bytes() / 2, shape[0] * shape[1]
    if tile_size is None:
        if not on_cluster and cells <= min(_MOST_CELLS_IN_ONE_TILE, room / _BYTES_IN_ONE_TILE):
            return Plan(None, thread_count())
        fits = on_cluster or thread_count() * _BYTES_IN_A_TASK * _USUAL_TILE_SIZE**2 <= room
        tile_size = _USUAL_TILE_SIZE if fits else BLOCK
    tile_size = min(-(-tile_size // BLOCK) * BLOCK, _LARGEST_TILE_SIZE)
    needed = _BYTES_IN_A_TASK * min(tile_size, shape[0]) * min(tile_size, shape[1])
    if tile_size > BLOCK and not on_cluster:
        remedy = f"Give a smaller {argument('tile_size')}."
        require_memory(needed, f"A tile of {tile_size:,} cells a side", remedy)
    threads = int(min(max(room / needed, 1), thread_count()))
    return Plan(None if tile_size >= max(shape) else tile_size, threads)


class Workspace(ExitStack):
    """The cluster and the scratch space of one ingest. A grid of one tile needs neither.

    `job` names the folder in which to look for an earlier run, and `inputs` are whatever else the
    results depend on, but for the heights.
    """

    def __init__(
        self,
        job: Any,
        inputs: Any = None,
        tile_size: int | None = None,
        scheduler: "str | Client | None" = None,
        scratch: PathLike | None = None,
    ) -> None:
        super().__init__()
        is_size = isinstance(tile_size, Integral) and not isinstance(tile_size, bool)
        if tile_size is not None and not (is_size and tile_size > 0):
            raise InputError(
                f"{argument('tile_size')} must be a whole number above 0, not {tile_size!r}."
            )
        self._job, self._tile_size, self._scratch = job, tile_size and int(tile_size), scratch
        self._inputs = inputs
        self._client: Client | None = None
        self._runners: list[Runner] = []
        if scheduler is not None:
            from orograph.tiling.runner import connected

            self._client = self.enter_context(connected(scheduler))

    @property
    def shared(self) -> Path | None:
        """The folder that the user gave for scratch space, which every worker sees."""
        return None if self._scratch is None else usable_folder(self._scratch)

    def make_tiling(self, frame: GridFrame) -> Tiling:
        """Empty tiles for a grid."""
        tile_size, threads = plan(frame.shape, self._tile_size, self._client is not None)
        if tile_size is None:
            return Tiling(frame)
        needed = _SCRATCH_BYTES * frame.shape[0] * frame.shape[1]
        scratch, runner, resume = self._room((tile_size, frame.shape), needed, threads)
        return Tiling(frame, tile_size, scratch=scratch, runner=runner, resume=resume)

    def make_room(self, needed: float) -> Workroom:
        """Scratch space of up to so many bytes for lidar, and the threads that memory allows."""
        threads = min(max(memory_bytes() / 2 / _BYTES_IN_A_LIDAR_TASK, 1), thread_count())
        # The headers count every class, and often only half the points are ground.
        return self._room("points", needed / 2, int(threads))

    def _room(self, purpose: Any, needed: float, threads: int) -> Workroom:
        from orograph.tiling.identity import identify
        from orograph.tiling.runner import Runner

        identity = identify(self._job, purpose)
        scratch = self.enter_context(scratch_folder(self._scratch, identity, needed))
        self._runners.append(runner := Runner(scratch, threads, self._client))
        runner.is_resumable = False

        def resume(facts: Any, records: Sequence[str]) -> None:
            _keep_if_made_from(scratch, identify(self._inputs, facts), records)
            runner.is_resumable = True

        return Workroom(scratch, runner, resume)

    def end_passes(self) -> None:
        """Later tasks, which a store asks for in an order of its own, cannot be resumed."""
        for runner in self._runners:
            runner.is_resumable = False
        if skipped := sum(runner.skipped for runner in self._runners):
            warn(f"An interrupted run was resumed, and {skipped:,} of its tasks were reused.")


def _keep_if_made_from(scratch: Scratch, seal: str, records: Sequence[str]) -> None:
    """Delete all but `records`, unless the saved work bears this seal.

    The old seal goes first and the new one comes last, so a kill leaves no work under a wrong one.
    """
    if _SEAL in scratch:
        if scratch[_SEAL] == seal:
            return
        warn("An interrupted run had read other heights or shapes, so its work was not reused.")
        del scratch[_SEAL]
    for key in list(scratch):
        if key.rpartition(" ")[0] not in records:
            del scratch[key]
    scratch[_SEAL] = seal
