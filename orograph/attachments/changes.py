"""What is attached after an attach, a detach, a replace or a push. A store makes it so."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace as with_fields
from typing import Any

import pyarrow as pa

from orograph.arrow.geoarrow import with_geoarrow, with_points
from orograph.attachments.labels import check_label, first_id_for, named
from orograph.errors import OrographError, StoreError, argument, collected_warnings, warn
from orograph.graphdb.attachments import Attached, Linking
from orograph.graphdb.backend import Backend
from orograph.graphdb.contents import Contents
from orograph.graphdb.schema.elements import axes_of
from orograph.graphdb.tables import arrow_schema
from orograph.graphdb.terrain import StoredTerrain
from orograph.queries.runner import require_sound_attachments


def attach(
    backend: Backend, name: str, source: Any, label: str, options: Mapping[str, Any], replace: bool
) -> pa.Table:
    """As `Store.attach`, with those of its `options` that were given."""
    from orograph.attachments.assembling import assemble
    from orograph.attachments.recipes import recipe_for

    check_label(label)
    made: list[tuple[Attached, str | None]] = []
    stack, told = ExitStack(), list[str]()

    def link(terrain: StoredTerrain, _: StoredTerrain | None) -> list[Attached]:
        check_label(label, terrain.schema)
        old = named(terrain.attachments, label)
        if old and not replace:
            raise StoreError(
                f"{name!r} already has an attachment {old}. Use {argument('replace', True)} to "
                "replace it, or give another label."
            )
        if old and old != label:
            _require_unmeasured(terrain, old)
        upon = _measuring(terrain, label)
        kept = [terrain.attached(each) for each in terrain.attachments if each not in (old, *upon)]
        others = [record for each, record in terrain.attachments.items() if each != old]
        with collected_warnings() as notes:
            copy = recipe_for(source, options, terrain, kept, stack)
            first = first_id_for(terrain, others, terrain.attachments.get(old or ""))
            new = assemble(terrain, label, first, copy, kept)
        told[:] = notes
        made.append((new, terrain.properties["crs"]))
        return _with_relinked(terrain, terrain, [*kept, new], upon, label, told)

    with stack:
        backend.revise(name, Linking(link, require_sound_attachments))
    _tell(told)
    (new, crs), node = made[-1], made[-1][0].record.node
    rows = pa.Table.from_batches(new.batches(label), arrow_schema(node))
    return with_geoarrow(with_points(rows, axes_of(node)) if axes_of(node) else rows, crs)


def detach(backend: Backend, name: str, label: str) -> None:
    """As `Store.detach`."""

    def link(terrain: StoredTerrain, _: StoredTerrain | None) -> list[Attached]:
        if (found := named(terrain.attachments, label)) is None:
            labels = ", ".join(terrain.attachments) or "none"
            raise StoreError(f"{name!r} has no attachment {label!r}. It has {labels}.")
        _require_unmeasured(terrain, found)
        return [terrain.attached(each) for each in terrain.attachments if each != found]

    backend.revise(name, Linking(link, require_sound_attachments))


@contextmanager
def carrying_over(contents: Contents) -> Iterator[Linking]:
    """What a new terrain gets: the attachments that it brings, and then those of the old one."""
    told: list[str] = []

    def link(new: StoredTerrain, old: StoredTerrain | None) -> list[Attached]:
        told.clear()
        brought = []
        if isinstance(contents, StoredTerrain):
            brought = [contents.attached(label).copied() for label in contents.attachments]
        if old is None:
            return brought
        labels = [each.record.label for each in brought]
        others = [label for label in old.attachments if not named(labels, label)]
        if lost := [label for label in old.attachments if label not in others]:
            told.append(f"These attachments were replaced by the pushed ones: {', '.join(lost)}.")
        return _with_relinked(new, old, brought, others, f"{old.name!r}", told)

    yield Linking(link, require_sound_attachments)
    _tell(told)


def _tell(messages: list[str]) -> None:
    """Warnings wait until a change is published, as one that is tried again would repeat them."""
    for message in dict.fromkeys(messages):
        warn(message)


def _with_relinked(
    new: StoredTerrain,
    old: StoredTerrain,
    attachments: list[Attached],
    labels: Iterable[str],
    replaced: str,
    told: list[str],
) -> list[Attached]:
    """`attachments`, and after them some of the old terrain's, linked to the new one."""
    for label in labels:
        from orograph.attachments.assembling import assemble
        from orograph.attachments.jobs import Copy
        from orograph.attachments.moves import report

        before = old.attached(label)
        first = first_id_for(new, [each.record for each in attachments], before.record)
        try:
            check_label(label, new.schema)
            with collected_warnings() as notes:
                copy = Copy(before.record.recipe, before.record.chunk_count, before.fetch)
                after = assemble(new, label, first, copy, attachments)
        except OrographError as error:
            order = ", then ".join([*_measuring(old, label), label])
            raise StoreError(
                f"Nothing was changed, because {label} could not be linked again. {error} To "
                f"replace {replaced} all the same, first detach {order}."
            ) from error
        words, is_changed = report(old, before, new, after)
        told += [words] * is_changed + [f"{label}: {note}" for note in notes]
        record = with_fields(
            after.record, recipe=after.record.recipe | {"report": None if is_changed else words}
        )
        attachments = [*attachments, after._replace(record=record)]
    return attachments


def _measuring(terrain: StoredTerrain, label: str) -> list[str]:
    return [each for each, record in terrain.attachments.items() if record.leads_to(label)]


def _require_unmeasured(terrain: StoredTerrain, label: str) -> None:
    if upon := _measuring(terrain, label):
        raise StoreError(f"{label} is measured by {' and '.join(upon)}. Detach that first.")
