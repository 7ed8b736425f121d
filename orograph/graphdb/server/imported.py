"""Columns whose names Neo4j's importer would misread. They arrive under others, for a while."""

import re

from orograph.graphdb.attachments import Attachment
from orograph.graphdb.server.changes import BATCH_NODES, OWNER, nodes_in_range, runs_of
from orograph.graphdb.server.connection import Server

# In a header, brackets hold options, and spaces at either end are trimmed.
_MISREAD = re.compile(r"[(){}\x00-\x1f]|^\s|\s$")


def stand_ins(record: Attachment) -> dict[str, str]:
    """By a column's own name, that under which it is imported, if that is another."""
    names = (item.name for item in record.node.properties)
    return {name: f"orograph_column_{n}" for n, name in enumerate(names) if _MISREAD.search(name)}


def restore_names(server: Server, record: Attachment) -> None:
    """Give the columns of an imported attachment their own names."""
    for name, stand_in in stand_ins(record).items():
        found = f"{nodes_in_range(record.label, OWNER)} AND n.{stand_in} IS NOT NULL"
        for part in runs_of(record.ids, 10 * BATCH_NODES):
            given = {OWNER: record.version, "first": part.start, "stop": part.stop}
            if server.read(f"{found} RETURN 1 LIMIT 1", **given):
                rename = f"{found} SET n[$name] = n.{stand_in} REMOVE n.{stand_in}"
                server.write(rename, name=name, **given)
