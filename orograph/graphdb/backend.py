"""What the two stores have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from orograph.errors import InputError, StoreError, argument
from orograph.graphdb.attachments import Linking
from orograph.graphdb.schema import FORMAT_VERSION

if TYPE_CHECKING:
    from orograph.graphdb.contents import Contents
    from orograph.graphdb.tables import Tables
    from orograph.graphdb.terrain import StoredTerrain

    # Looks at a loaded terrain before anyone else can, and raises to keep it from being published.
    Accept = Callable[[StoredTerrain], None]

MAX_NAME_LENGTH = 200

_NOTHING = Linking(lambda new, old: [], lambda terrain, records: None)


class TerrainChanged(StoreError):
    """The terrain was changed or dropped while it was being read. Reading again is safe."""


class Backend(ABC):
    """Keeps terrains by name. Whatever befalls a change, a name means one whole terrain or none."""

    location: str  # for messages: it holds no login

    @abstractmethod
    def describe(self) -> dict[str, dict[str, Any]]:
        """By name, in order: each terrain's properties, and the labels of its `attachments`."""

    @abstractmethod
    def has(self, name: str) -> bool:
        """Whether a terrain of this name is published."""

    @abstractmethod
    def open(self, name: str) -> StoredTerrain:
        """The current version of a terrain."""

    @abstractmethod
    def drop(self, name: str) -> None:
        """Delete a terrain."""

    @abstractmethod
    def close(self) -> None:
        """Release files and connections."""

    @abstractmethod
    def revise(self, name: str, linking: Linking) -> None:
        """Change a terrain's attachments in one step. `linking` may be asked more than once."""

    @abstractmethod
    def _store(
        self, name: str, contents: Contents, replace: bool, accept: Accept, linking: Linking
    ) -> None: ...

    def put(
        self,
        name: str,
        contents: Contents | Tables,
        *,
        replace: bool,
        accept: Accept,
        linking: Linking = _NOTHING,
    ) -> None:
        """Load a terrain, show it to `accept`, and publish it. Bare tables have no surface."""
        from orograph.graphdb.contents import Extracted

        self.check_free(name, replace)
        contents = Extracted(contents) if isinstance(contents, dict) else contents
        try:
            self._store(name, contents, replace, accept, linking)
        finally:
            contents.release()

    def check_free(self, name: str, replace: bool) -> None:
        """Refuse a name that cannot be published, before any long work is done for it."""
        check_name(name)
        if self.has(name) and not replace:
            raise self._taken(name)

    def _taken(self, name: str) -> StoreError:
        return StoreError(
            f"{self.location} already holds a terrain named {name!r}. "
            f"Use {argument('replace', True)} to replace it, or give another {argument('name')}."
        )

    def _missing(self, name: str) -> StoreError:
        names = ", ".join(map(repr, self.describe()))
        remedy = f"It holds {names}." if names else f"Ingest one, or {another_store()}."
        return StoreError(f"{self.location} holds no terrain named {name!r}. {remedy}")


def another_store() -> str:
    """A remedy. Python has no `store` argument to name."""
    flag = argument("store")
    return f"give another {flag}" if flag.startswith("--") else "open another store"


def check_name(name: str) -> None:
    """A name is any short line of printable text. It never becomes a path or a part of a query."""
    fits = isinstance(name, str) and 0 < len(name) <= MAX_NAME_LENGTH
    if not fits or not name.isprintable() or name != name.strip():
        raise InputError(
            f"{name!r} cannot name a terrain. Give a {argument('name')} of 1 to {MAX_NAME_LENGTH} "
            "printable characters, with no space at either end."
        )


def lost_attachments(name: str, cause: str) -> StoreError:
    """The message for a replace that cannot tell what is attached."""
    return StoreError(
        f"{name!r} has attachments, which a replace would lose, since {cause} is damaged. "
        "Restore that from a copy, or drop the terrain."
    )


def check_format(version: int, holder: str) -> None:
    """Refuse what a later release wrote."""
    if version > FORMAT_VERSION:
        raise newer(holder, f"format {version}")


def newer(holder: str, what: str) -> StoreError:
    """The message for something whole that this release cannot read."""
    return StoreError(
        f"{holder} has {what}, which is newer than this release of Orograph. "
        "It was left as it is. Upgrade Orograph to use it."
    )
