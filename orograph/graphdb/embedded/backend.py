"""The store in a folder. Listing it loads neither Arrow nor the database."""

from __future__ import annotations

import threading
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Any
from weakref import WeakSet

from orograph.errors import warn
from orograph.graphdb.attachments import Attached, Linking, lacking_in
from orograph.graphdb.backend import Backend, lost_attachments
from orograph.graphdb.embedded.disk import explained, locked
from orograph.graphdb.embedded.layout import MANIFEST, Layout, key_of
from orograph.graphdb.embedded.manifest import ATTACHED, damaged, read_manifest
from orograph.system.memory import return_free_memory

if TYPE_CHECKING:
    from orograph.graphdb.backend import Accept
    from orograph.graphdb.contents import Contents
    from orograph.graphdb.embedded.terrain import EmbeddedTerrain

# Each open terrain keeps a database's threads and cache.
_MOST_OPEN = 4


class EmbeddedBackend(Backend):
    """Any number of processes and threads may read and change one store at once."""

    def __init__(self, folder: str) -> None:
        self.location = folder
        self._root = Path(folder).expanduser().absolute()
        self._layout = Layout(self._root)
        self._open: dict[str, EmbeddedTerrain] = {}
        self._handed_out: WeakSet[EmbeddedTerrain] = WeakSet()
        self._caching = threading.Lock()  # guards both
        with explained(self._root):
            if self._layout.exists():
                self._layout.sweep()

    def describe(self) -> dict[str, dict[str, Any]]:
        found = {}
        with explained(self._root):
            if not self._layout.exists():
                return {}
            with locked(self._root, shared=True):
                for folder in self._layout.published().values():
                    if manifest := read_manifest(folder):
                        labels = [record.label for record in manifest.records]
                        found[manifest.name] = manifest.properties | {"attachments": labels}
                    else:
                        warn(str(damaged(folder / MANIFEST)))
        return dict(sorted(found.items()))

    def has(self, name: str) -> bool:
        with explained(self._root):
            if not self._layout.exists():
                return False
            with locked(self._root, shared=True):
                return self._folder(name) is not None

    def _folder(self, name: str) -> Path | None:
        if folder := self._layout.published().get(key_of(name)):
            read_manifest(folder)  # refuses a newer format
        return folder

    def open(self, name: str) -> EmbeddedTerrain:
        from orograph.graphdb.embedded.terrain import EmbeddedTerrain

        with explained(self._root):
            if self._layout.exists():
                with locked(self._root, shared=True), self._caching:
                    terrain = self._open.pop(name, None)
                    if folder := self._layout.published().get(key_of(name)):
                        manifest = read_manifest(folder)
                        if manifest is None or manifest.name != name:
                            raise damaged(folder / MANIFEST)
                        if terrain is None or (terrain.folder, terrain.version) != (
                            folder,
                            manifest.version,
                        ):
                            terrain = EmbeddedTerrain(self._layout, folder, manifest)
                            self._handed_out.add(terrain)
                        self._open = dict([*self._open.items(), (name, terrain)][-_MOST_OPEN:])
                        return terrain
        raise self._missing(name)

    def _store(
        self, name: str, contents: Contents, replace: bool, accept: Accept, linking: Linking
    ) -> None:
        from orograph.graphdb.embedded.building import build_database
        from orograph.graphdb.embedded.terrain import EmbeddedTerrain
        from orograph.graphdb.embedded.writing import Draft

        def publish(folder: Path, old: EmbeddedTerrain | None) -> bool:
            with locked(self._root):
                if (current := self._folder(name)) and not replace:
                    raise self._taken(name)
                # Something may have been attached meanwhile, and must not be lost.
                if is_current := current == old.folder if old else not _is_attached_to(current):
                    self._layout.publish(folder, key_of(name))
                return is_current

        with explained(self._root), self._layout.work_folder() as work:
            with closing(Draft(work, name, contents)) as draft:
                build_database(work, draft, name, draft.manifest.version, draft.manifest.edition)
                manifest = draft.finish()
            contents.release()  # the checks may need the memory
            return_free_memory(sum(map(draft.count, draft.schema)))
            with closing(EmbeddedTerrain(self._layout, work, manifest)) as candidate:
                accept(candidate)
            is_published = False
            while not is_published:
                with ExitStack() as stack:
                    old = self._own(name, stack, if_attached=True) if replace else None
                    with closing(EmbeddedTerrain(self._layout, work, manifest)) as candidate:
                        attachments = linking.link(candidate, old)
                        folder = work
                        if attachments:
                            folder = self._revised(candidate, attachments, linking, stack)
                    is_published = publish(folder, old)
        self._forget(name)

    def revise(self, name: str, linking: Linking) -> None:
        is_published = False
        while not is_published:  # each failure is another writer's success
            with explained(self._root), ExitStack() as stack:
                if (old := self._own(name, stack)) is None:
                    break
                folder = self._revised(old, linking.link(old, old), linking, stack)
                with locked(self._root):
                    if is_published := self._folder(name) == old.folder:
                        self._layout.publish(folder, key_of(name))
        if not is_published:
            raise self._missing(name)
        self._forget(name)

    def _own(
        self, name: str, stack: ExitStack, *, if_attached: bool = False
    ) -> EmbeddedTerrain | None:
        """The current terrain, which no reader shares, so that its folder can go with the stack."""
        from orograph.graphdb.embedded.terrain import EmbeddedTerrain

        if not self._layout.exists():
            return None
        with locked(self._root, shared=True):
            folder = self._folder(name)
            if folder is None or (if_attached and not _is_attached_to(folder)):
                return None
            if (manifest := read_manifest(folder)) is None:
                path = folder / MANIFEST
                raise lost_attachments(name, str(path)) if if_attached else damaged(path)
            return stack.enter_context(closing(EmbeddedTerrain(self._layout, folder, manifest)))

    def _revised(
        self, old: EmbeddedTerrain, attachments: list[Attached], linking: Linking, stack: ExitStack
    ) -> Path:
        """A work folder that holds a terrain with other attachments, which have been accepted."""
        from orograph.graphdb.embedded.revising import write_revision
        from orograph.graphdb.embedded.terrain import EmbeddedTerrain

        work = stack.enter_context(self._layout.work_folder())
        manifest = write_revision(self._layout, work, old, attachments)
        with closing(EmbeddedTerrain(self._layout, work, manifest)) as new:
            linking.accept(new, lacking_in(old.attachments.values(), new.attachments.values()))
        return work

    def drop(self, name: str) -> None:
        if not self.has(name):
            raise self._missing(name)
        with explained(self._root), locked(self._root):
            self._layout.retire(key_of(name))
        self._forget(name)

    def _forget(self, name: str) -> None:
        with self._caching:
            self._open.pop(name, None)
        self._layout.sweep()

    def close(self) -> None:
        with self._caching:
            held = list(self._handed_out)
        for terrain in held:
            terrain.close()
        if held:  # one of them may have been replaced while it was open
            self._layout.sweep()


def _is_attached_to(folder: Path | None) -> bool:
    """Whether a terrain has attachments, which shows even if its manifest is damaged."""
    if folder is None:
        return False
    manifest = read_manifest(folder)
    return bool(manifest.attachments) if manifest else any(folder.glob(f"{ATTACHED}*"))
