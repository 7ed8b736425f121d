"""Answers questions and runs checks on a stored terrain."""

from collections.abc import Mapping
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import pyarrow as pa

from orograph.arrow.geoarrow import with_geoarrow, with_points
from orograph.errors import CheckError, QueryError, argument
from orograph.graphdb.terrain import StoredTerrain
from orograph.queries import catalogue
from orograph.queries.catalogue import Query
from orograph.system.progress import stage


def _has(need: str | None, terrain: StoredTerrain) -> bool:
    has = {None: True, "drainage": terrain.has_drainage, "cells": terrain.properties["cells"]}
    return bool(has[need])


def require(need: str | None, asker: str, terrain: StoredTerrain) -> None:
    """Raise `QueryError` unless a terrain has what a question needs: "drainage" or "cells"."""
    if _has(need, terrain):
        return
    if need == "drainage":
        raise QueryError(
            f"{asker} needs a grid, and {terrain.name!r} is a TIN. "
            f"Ingest it with {argument('cell_size')} to make one."
        )
    raise QueryError(
        f"{asker} needs Morse-Smale cells, which {terrain.name!r} lacks. "
        f"Ingest it again with {argument('cells', True)}."
    )


def answer(
    terrain: StoredTerrain, query: Query, given: Mapping[str, Any], points: bool = False
) -> pa.Table:
    """The rows that answer a question. With `points`, their `x` and `y` are repeated as `wkb`."""
    require(query.needs, query.name, terrain)
    if lack := terrain.lack_for(query.text):
        raise QueryError(lack)
    names = [parameter.name for parameter in query.parameters]
    if unknown := [name for name in given if name not in names]:
        takes = ", ".join(names) or "none"
        raise QueryError(f"{query.name} has no parameter {unknown[0]!r}. It takes {takes}.")
    values = {item.name: item.value(given.get(item.name)) for item in query.parameters}
    module = f"orograph.queries.questions.{query.name}"
    # Neither database takes LIMIT null, so a `limit` that may be null is added here.
    is_cut = values.get("limit") is not None and "$limit" not in query.text
    text = f"{query.text}\nLIMIT $limit" if is_cut else query.text
    if find_spec(module):
        rows = import_module(module).answer(terrain, text, values)
    else:
        rows = terrain.cypher(text, values)
    return with_geoarrow(with_points(rows) if points else rows, terrain.properties["crs"])


def run_checks(terrain: StoredTerrain, *, geometry: bool = False) -> pa.Table:
    """A row of `check`, `passed` and `violations` for each check that applies."""
    checks = [check for check in catalogue.checks().values() if _has(check.needs, terrain)]
    checks = [check for check in checks if not terrain.lack_for(check.text)]
    counts = {}
    with stage("Checking", len(checks)) as advance:
        answers = terrain.cypher_each([check.text for check in checks])
        for check, rows in zip(checks, answers, strict=True):
            found = rows["violations"].to_pylist()
            # A check that finds nothing to count, not even its Terrain, has not passed.
            counts[check.name] = sum(found) if found and None not in found else 1
            advance(1)
    if geometry:
        from orograph.queries.geometry import geometry_violations

        counts |= geometry_violations(terrain)
    return pa.table(
        {
            "check": pa.array(counts, pa.string()),
            "passed": pa.array([count == 0 for count in counts.values()], pa.bool_()),
            "violations": pa.array(counts.values(), pa.int64()),
        }
    )


def require_consistent(terrain: StoredTerrain) -> None:
    """Raise `CheckError` unless every check passes."""
    rows = run_checks(terrain).to_pylist()
    if failed := [f"{row['check']} ({row['violations']:,})" for row in rows if not row["passed"]]:
        raise CheckError(
            f"The terrain was not published, because it fails these checks: {', '.join(failed)}. "
            "The store is as it was. If it came from another store, ingest it again. If it came "
            "from a file, this is a fault in Orograph: please report it, and try another "
            f"{argument('method')}."
        )
