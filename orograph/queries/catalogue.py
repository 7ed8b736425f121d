"""Finds the .cypher files and reads their headers.

A header is the first run of comment lines. It holds a description, then a line for each
parameter, and perhaps `needs: drainage` or `needs: cells`:

    // The highest peaks.
    //
    // $limit integer >= 1 = 20: how many to return

A question that shares its statement with others names that file, as in `runs: _courses`.

Below the header, a line such as `// neo4j: USING INDEX SEEK p:Peak(terrain, id)` is a hint that
only Neo4j gets. Without one, that planner may scan when its statistics lag behind a load.
"""

import difflib
from functools import cache
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from orograph.errors import QueryError
from orograph.queries.parameters import Parameter

_HERE = Path(__file__).parent


class Query(NamedTuple):
    """A question or a check."""

    name: str
    description: str
    parameters: tuple[Parameter, ...]
    needs: str | None
    text: str


def _parse(path: Path) -> Query:
    lines = path.read_text(encoding="utf-8").splitlines()
    header = [line[2:].strip() for line in takewhile(lambda line: line.startswith("//"), lines)]
    entries = [""]  # the description first; a line that declares nothing continues the last entry
    for line in header:
        if line.startswith(("$", "needs:", "runs:")):
            entries.append(line)
        else:
            entries[-1] = f"{entries[-1]} {line}".strip()
    parameters = tuple(Parameter.parse(entry) for entry in entries if entry.startswith("$"))
    keys = dict(entry.split(": ", 1) for entry in entries[1:] if not entry.startswith("$"))
    text = statement(keys["runs"]) if "runs" in keys else "\n".join(lines[len(header) :])
    return Query(path.stem, entries[0], parameters, keys.get("needs"), text)


@cache
def _folder(name: str) -> dict[str, Query]:
    paths = sorted((_HERE / name).glob("[a-z]*.cypher"), key=lambda path: path.stem)
    return {path.stem: _parse(path) for path in paths}


def questions() -> dict[str, Query]:
    """The questions, by name, in order."""
    return _folder("questions")


def checks() -> dict[str, Query]:
    """The checks, by name, in order."""
    return _folder("checks")


def attachment_checks() -> dict[str, Query]:
    """The checks of attachments. Each `needs` some words of `traits_of`."""
    return _folder("checks/attached")


def question(name: str) -> Query:
    """The question of this name."""
    if name not in questions():
        close = difflib.get_close_matches(str(name), questions(), n=1)
        guess = f" Did you mean {close[0]}?" if close else ""
        raise QueryError(f"There is no question {name!r}.{guess} `orograph query` lists them.")
    return questions()[name]


@cache
def statement(name: str) -> str:
    """The text of a file among the questions, for a module that runs more than one."""
    return (_HERE / "questions" / f"{name}.cypher").read_text(encoding="utf-8")
