"""What a store keeps of a user's own data: a record, tables, and a copy of the input."""

from __future__ import annotations

import json
import re
import secrets
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from orograph.graphdb.schema.elements import NAME, Node, Relationship, Schema, from_stored

if TYPE_CHECKING:
    import pyarrow as pa

    from orograph.graphdb.terrain import StoredTerrain


@dataclass(frozen=True)
class Attachment:
    """The record of one label of a user's. A store reads all of it but the `recipe`."""

    version: str  # random, and its own in each terrain that holds it
    node: Node
    relationships: tuple[Relationship, ...]  # each starts at its label
    first_id: int
    counts: dict[str, int]  # of the rows of each kind
    table_bytes: int  # that those take in memory
    chunk_count: int  # of the copy of its input
    recipe: dict[str, Any]  # how to link that copy again

    def __post_init__(self) -> None:
        # These go into Cypher and into the names of files.
        links = self.relationships
        names = [self.label, *(n for r in links for n in (r.name, *r.sources, *r.targets))]
        if not (all(map(NAME.fullmatch, names)) and re.fullmatch("[0-9a-f]{16}", self.version)):
            raise ValueError(f"{self.label!r} has a name that is no word.")

    @property
    def label(self) -> str:
        return self.node.name

    @property
    def ids(self) -> range:
        return range(self.first_id, self.first_id + self.counts[self.label])

    @property
    def kinds(self) -> dict[str, Node | Relationship]:
        return {self.label: self.node} | {each.name: each for each in self.relationships}

    def leads_to(self, label: str) -> bool:
        """Whether any of its relationships ends at another label of this name."""
        return label != self.label and any(label in each.targets for each in self.relationships)


class Attached(NamedTuple):
    """An attachment with its contents, each of which can be read more than once."""

    record: Attachment
    batches: Callable[[str], Iterator[pa.RecordBatch]]  # the rows of one of its kinds
    fetch: Callable[[Sequence[int]], Iterator[bytes]]  # chunks of its input, by number

    def chunks(self) -> Iterator[bytes]:
        return self.fetch(range(self.record.chunk_count))

    def copied(self) -> Attached:
        """The same, for another terrain."""
        return self._replace(record=replace(self.record, version=new_version()))


class Linking(NamedTuple):
    """How a store learns what is to be attached to a terrain that it is about to publish.

    `link` is given that terrain and the one whose place it takes, and returns all the attachments,
    in order. `accept` sees those that are new once they are loaded, and raises to stop them.
    """

    link: Callable[[StoredTerrain, StoredTerrain | None], list[Attached]]
    accept: Callable[[StoredTerrain, Iterable[Attachment]], None]


def new_version() -> str:
    return secrets.token_hex(8)


def lacking_in(others: Iterable[Attachment], records: Iterable[Attachment]) -> list[Attachment]:
    """Those of `records` that are not among `others`."""
    versions = {record.version for record in others}
    return [record for record in records if record.version not in versions]


def records_to_json(records: Iterable[Attachment]) -> str | None:
    """None if there are no records."""
    stored = list(map(asdict, records))
    return json.dumps(stored) if stored else None


def records_from_json(text: str | None) -> list[Attachment]:
    """Raises `UnknownTerm` if they are newer, and `ValueError` or `TypeError` if damaged."""
    return [
        from_stored(
            Attachment,
            dict(stored)
            | {
                "node": from_stored(Node, stored.get("node")),
                "relationships": [
                    from_stored(Relationship, r) for r in stored.get("relationships")
                ],
            },
        )
        for stored in json.loads(text or "[]")
    ]


def with_attached(schema: Schema, records: Iterable[Attachment]) -> Schema:
    """A terrain's own kinds and its attachments'. A type that several have gets all their ends."""
    nodes, shared = [], dict[str, Relationship]()
    for record in records:
        nodes.append(record.node)
        for each in record.relationships:
            known = shared.get(each.name, each)
            shared[each.name] = replace(
                each,
                sources=tuple(dict.fromkeys(known.sources + each.sources)),
                targets=tuple(dict.fromkeys(known.targets + each.targets)),
            )
    return Schema(*schema.values(), *nodes, *shared.values()) if nodes else schema


def by_target(
    relationship: Relationship, rows: pa.Table, spans: Mapping[str, range]
) -> Iterator[tuple[str, pa.Table]]:
    """An attachment's relationships, split by the label at which they end."""
    targets = rows["target"].to_numpy()
    for label in relationship.targets:
        span = spans.get(label, range(0))
        if (chosen := (span.start <= targets) & (targets < span.stop)).any():
            yield label, rows.filter(chosen)
