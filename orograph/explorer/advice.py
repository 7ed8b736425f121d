"""What the page says beside an answer: the units of its columns, and why it may be empty."""

import re
from collections import defaultdict
from collections.abc import Iterator

from orograph.errors import QueryError
from orograph.graphdb.cypher_text import words_of
from orograph.graphdb.schema import Node, Schema
from orograph.graphdb.statements import kinds_named
from orograph.graphdb.tables import arrow_schema
from orograph.graphdb.terrain import StoredTerrain
from orograph.queries.runner import require

# The last word of a name that Orograph gave to a column. Users' own names are never guessed from.
_UNITS = {
    "m": "z level depth height prominence isolation length distance width rim drop bed chi ascent "
    "relief reversal",
    "m²": "area",
    "m³": "volume",
}
_KEEP_UNITS = r"(?i:MIN|MAX|SUM|AVG|ABS)"
_DRAINAGE = {"Outlet", "Reach", "Catchment", "Basin", "Divide", "Depression", "Mount"}


def question_units(columns: list[str]) -> list[str | None]:
    """The unit of each column of a shipped question, or None."""
    units = {word: unit for unit, words in _UNITS.items() for word in words.split()}
    return [units.get(name.rpartition("_")[2]) for name in columns]


def cypher_units(text: str, columns: list[str], kinds: Schema) -> list[str | None]:
    """The same for typed Cypher, where a column is a stored property, or a sum of like ones."""
    labels, meanings = _labels(text, kinds), defaultdict(list)
    words = _words(text)
    for index in (index for index, word in enumerate(words[:-1]) if word.upper() == "AS"):
        meanings[words[index + 1]].append(_expression_before(words[:index]))

    def unit_of(expression: str, depth: int = 0) -> str | None:
        inside = re.fullmatch(rf"{_KEEP_UNITS} \( (.*) \)", expression)
        parts = re.split(" [-+] ", inside[1] if inside else expression)
        if inside or len(parts) > 1:
            units = {unit_of(part, depth + 1) for part in parts} if depth < 8 else set()
        elif read := re.fullmatch(r"(\w+) \. (\w+)", expression):
            own = (item for label in labels[read[1]] for item in kinds[label].properties)
            units = {item.unit for item in own if item.name == read[2]}
        else:
            earlier = [each for each in meanings[expression] if each != expression]
            units = {unit_of(each, depth + 1) for each in earlier} if depth < 8 else set()
        return units.pop() if len(units) == 1 else None

    return [unit_of(" ".join(_words(name))) for name in columns]


def doubts_of(text: str, terrain: StoredTerrain) -> Iterator[str]:
    """Why a statement may fail or find nothing: it names what the terrain does not have."""
    kinds, named = terrain.kinds, kinds_named(text)
    for need, labels in (("drainage", _DRAINAGE), ("cells", {"Cell"})):
        having = (r.name for r in kinds.relationships if labels >= set(r.targets))
        if asked := sorted(named & {*labels, *having}):
            try:
                require(need, f"`{asked[0]}`", terrain)
            except QueryError as lack:
                yield str(lack)
    if terrain.lack_for(text):  # which has said so itself
        return
    words, labels_of = " ".join(_words(text)), _labels(text, kinds)
    for name in dict.fromkeys(re.findall(r"[(\[] (?:\w+ )?: (\w+)", words)):
        if name not in kinds:
            known = ", ".join(kind.name for kind in kinds.values() if not kind.lookup)
            yield f"The graph has no `{name}`. Its labels and relationship types are {known}."
    for variable, name in dict.fromkeys(re.findall(r"(\w+) \. (\w+)", words)):
        if own := labels_of.get(variable):
            names = dict.fromkeys(each for label in own for each in _properties(kinds, label))
            if name not in names and name != "terrain":
                yield f"{' or '.join(own)} has no `{name}`. Its properties are {', '.join(names)}."


def _properties(kinds: Schema, name: str) -> list[str]:
    kind = kinds[name]
    return arrow_schema(kind).names if isinstance(kind, Node) else [p.name for p in kind.properties]


def _words(text: str) -> list[str]:
    return [word.strip("`") for word in words_of(text)]


def _labels(text: str, kinds: Schema) -> defaultdict[str, list[str]]:
    """The kinds that patterns give to each variable."""
    found: defaultdict[str, list[str]] = defaultdict(list)
    patterns = re.findall(r"[(\[] (\w+) : (\w+(?: [|:] \w+)*)", " ".join(_words(text)))
    for variable, names in patterns:
        found[variable] += [n for n in names.split() if n in kinds and n not in found[variable]]
    return found


def _expression_before(words: list[str]) -> str:
    """The item of a list with which these words end."""
    depth, start = 0, len(words)
    while start:
        word = words[start - 1].upper()
        depth += (word in (")", "]", "}")) - (word in ("(", "[", "{"))
        if depth < 0 or (not depth and word in (",", "RETURN", "WITH", "DISTINCT", "UNWIND")):
            break
        start -= 1
    return " ".join(words[start:])
