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
        upon = [each for each, record in terrain.attachments.items() if record.leads_to(label)]
        kept = [terrain.attached(each) for each in terrain.attachments if each not in (old, *upon)]
        others = [record for each, record in terrain.attachments.items() if each != old]
        told.clear()
        with collected_warnings() as notes:
            copy = recipe_for(source, options, terrain, kept, stack)
            first = first_id_for(terrain, others, terrain.attachments.get(old or ""))
            new = assemble(terrain, label, first, copy, kept)
        told.extend(notes)
        made.append((new, terrain.properties["crs"]))
        return _with_relinked(terrain, terrain, [*kept, new], upon, label, told)

    with _linking(link) as (linking, told), ExitStack() as stack:
        backend.revise(name, linking)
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

    with _linking(link) as (linking, told):
        yield linking


@contextmanager
def _linking(link: Any) -> Iterator[tuple[Linking, list[str]]]:
    """The list is for warnings, which are only true once the change has been published."""
    told: list[str] = []
    yield Linking(link, require_sound_attachments), told
    for message in dict.fromkeys(told):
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
            with collected_warnings():  # the attach gave them
                copy = Copy(before.record.recipe, before.record.chunk_count, before.fetch)
                after = assemble(new, label, first, copy, attachments)
        except OrographError as error:
            measuring = [each for each, record in old.attachments.items() if record.leads_to(label)]
            order = ", then ".join([*measuring, label])
            raise StoreError(
                f"Nothing was changed, because {label} could not be linked again. {error} To "
                f"replace {replaced} all the same, first detach {order}."
            ) from error
        words, is_changed = report(old, before, new, after)
        told += [words] * is_changed
        record = with_fields(
            after.record, recipe=after.record.recipe | {"report": None if is_changed else words}
        )
        attachments = [*attachments, after._replace(record=record)]
    return attachments


def _require_unmeasured(terrain: StoredTerrain, label: str) -> None:
    if upon := [each for each, record in terrain.attachments.items() if record.leads_to(label)]:
        raise StoreError(f"{label} is measured by {' and '.join(upon)}. Detach that first.")
