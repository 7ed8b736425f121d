"""The statements that define a database's tables, and that add and remove those of attachments."""

from collections.abc import Callable, Collection, Iterator

import pyarrow as pa

from orograph.graphdb.attachments import Attachment, by_target, lacking_in
from orograph.graphdb.embedded.namesakes import Namesakes, quoted
from orograph.graphdb.schema import Kind, Node, Relationship
from orograph.graphdb.terrain import StoredTerrain

_TYPES = {
    "integer": "INT64",
    "float": "DOUBLE",
    "boolean": "BOOLEAN",
    "text": "STRING",
    "bytes": "BLOB",
    "date": "DATE",
    "datetime": "TIMESTAMP",
    "instant": "TIMESTAMP_TZ",
}

# A text, and any table that is its `$rows`.
Step = tuple[str, pa.Table | None]


def definition(element: Kind, namesakes: Namesakes | None = None) -> str:
    """What creates the table of a kind."""
    columns = [
        f"{quoted(namesakes.stored(element.name, item.name) if namesakes else item.name)} "
        + _TYPES[item.type]
        for item in element.properties
    ]
    if isinstance(element, Node):
        columns = ["id INT64 PRIMARY KEY", *columns, "terrain STRING"]
        return f"CREATE NODE TABLE `{element.name}`({', '.join(columns)})"
    return f"CREATE REL TABLE `{element.name}`({', '.join(_ends(element) + columns)})"


def _ends(relationship: Relationship) -> list[str]:
    return [f"FROM `{a}` TO `{b}`" for a in relationship.sources for b in relationship.targets]


def is_extensible(old: StoredTerrain, new: StoredTerrain) -> bool:
    """Whether the attachments that stay would have the same tables in a database built afresh."""
    kept = [each.node for each in new.attachments.values() if each in old.attachments.values()]
    before, after = Namesakes(old.kinds), Namesakes(new.kinds)
    return all(definition(node, before) == definition(node, after) for node in kept)


def removals(before: Collection[Attachment], after: Collection[Attachment]) -> Iterator[Step]:
    """Drop the attachments that leave. A type that another has too only loses their ends."""
    leaving = lacking_in(after, before)
    types = {name for record in lacking_in(leaving, before) for name in record.kinds}
    texts = [
        f"ALTER TABLE `{each.name}` DROP {ends}"
        if each.name in types
        else f"DROP TABLE `{each.name}`"
        for record in leaving
        for each in record.relationships
        for ends in _ends(each)
    ]
    texts += [f"DROP TABLE `{record.label}`" for record in leaving]
    return ((text, None) for text in dict.fromkeys(texts))


def additions(
    terrain: StoredTerrain,
    records: list[Attachment],
    gather: Callable[[Iterator[pa.RecordBatch]], Iterator[pa.Table]],
) -> Iterator[Step]:
    """Load some of a terrain's attachments. Their shapes go in as they are, with no handles."""
    namesakes = Namesakes(terrain.kinds)
    types = {name for r in lacking_in(records, terrain.attachments.values()) for name in r.kinds}
    for record in records:
        batches = terrain.attached(record.label).batches
        yield definition(record.node, namesakes), None
        for number, rows in enumerate(gather(batches(record.label))):
            if number:  # until then, the database holds what it has loaded in memory
                yield "CHECKPOINT", None
            rows = rows.append_column("terrain", pa.repeat(terrain.name, len(rows)))
            plain = [f"c{index}" for index in range(rows.num_columns)]
            yield f"COPY `{record.label}` FROM $rows", rows.rename_columns(plain)
        for each in record.relationships:
            more = [f"ALTER TABLE `{each.name}` ADD {ends}" for ends in _ends(each)]
            for text in more if each.name in types else [definition(each)]:
                yield text, None
            types.add(each.name)
            for rows in gather(batches(each.name)):
                for target, part in by_target(each, rows, terrain.spans):
                    options = f"(from='{record.label}', to='{target}')"
                    yield f"COPY `{each.name}` FROM $rows {options}", part.combine_chunks()
