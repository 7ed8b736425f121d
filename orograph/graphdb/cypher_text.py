"""Enough reading of Cypher to find parameters, and to refuse what a read-only session allows.

Both databases refuse to change the graph in such a session. They would still read and write
files, install extensions, change settings and run procedures.
"""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from orograph.errors import QueryError

_TOKEN = re.compile(
    r"""
      (?P<space>   \s+ | //[^\r\n]* | /\*.*?\*/ )
    | (?P<quoted>  '(?:[^'\\]|\\.)*+' | "(?:[^"\\]|\\.)*+" | `[^`]*` )
    | (?P<open>    ['"`] | /\* )
    | (?P<parameter> \$(?:\w+|`[^`]*`) )
    | (?P<word>    [0-9]+ | \w+ )
    | (?P<sign>    . )
    """,
    re.VERBOSE | re.DOTALL,
)

# Neo4j decodes these before it parses, so they could hide a quote or a keyword.
_ESCAPED_ASCII = re.compile(r"\\u+00[0-7][0-9a-f]", re.IGNORECASE)

# A hint for Neo4j's planner, which LadybugDB could not parse, is written as a comment.
_HINT = re.compile(r"// neo4j: (USING INDEX (?:SEEK )?\w+:\w+\([\w, ]+\))")

_READING = ("MATCH", "OPTIONAL", "WITH", "UNWIND", "RETURN", "CALL")

# These only describe the database: LadybugDB's first, then Neo4j's.
_PROCEDURES = re.compile(
    r"(SHOW_(TABLES|CONNECTION|FUNCTIONS|INDEXES)|TABLE_INFO|DB_VERSION"
    r"|DB\.(LABELS|RELATIONSHIPTYPES|PROPERTYKEYS|SCHEMA\.\w+TYPEPROPERTIES))\("
)

READ_ONLY = "Cypher here only reads a terrain. Use ingest, push or drop to change a store."


class Statement(NamedTuple):
    """A statement without its comments, and the names of its parameters."""

    text: str
    parameters: tuple[str, ...]


@lru_cache(maxsize=256)
def read_only_statement(text: str, hints: bool = False) -> Statement:
    """Raise `QueryError` unless `text` is one statement that does nothing but query the graph."""
    if "\0" in text or text != text.encode(errors="replace").decode():
        raise QueryError("The query is not valid text. Check the terminal's encoding.")
    if found := _ESCAPED_ASCII.search(text):
        raise QueryError(f"Write {found[0]} as the character itself, or pass it as a parameter.")
    tokens = list(_TOKEN.finditer(text))
    if opened := next((token[0] for token in tokens if token.lastgroup == "open"), None):
        raise QueryError(f"The query opens {opened} and never closes it.")
    code = [token for token in tokens if token.lastgroup != "space"]
    while code and code[-1][0] == ";":
        code.pop()
    if not code:
        raise QueryError("The query is empty. Try: MATCH (p:Peak {terrain: $terrain}) RETURN p.z")
    _check_words([token[0].upper() for token in code])
    # Comments become blanks, so that the database sees what was checked, in the same places.
    kept = (
        _blank(token[0], hints) if token.lastgroup == "space" else token[0]
        for token in tokens
        if token.start() < code[-1].end()
    )
    names = (_parameter_name(token) for token in code if token.lastgroup == "parameter")
    return Statement("".join(kept), tuple(dict.fromkeys(names)))


def _blank(space: str, hints: bool) -> str:
    hint = _HINT.fullmatch(space) if hints else None
    return hint[1] if hint else re.sub(r"\S", " ", space)


def _check_words(words: list[str]) -> None:
    if ";" in words:
        raise QueryError("Give one statement at a time.")
    first = words[1] if words[0] in ("EXPLAIN", "PROFILE") and len(words) > 1 else words[0]
    if first not in _READING:
        raise QueryError(
            f"A query begins with one of {', '.join(_READING)}, not {first}. {READ_ONLY}"
        )
    for index, word in enumerate(words):
        following = words[index + 1 : index + 7]
        if not following:
            continue
        if word == "LOAD" and following[0] in ("CSV", "FROM", "WITH"):
            raise QueryError(f"LOAD {following[0]} reads files. {READ_ONLY}")
        is_procedure = word == "CALL" and following[0] not in ("{", "(", ":", ",", ")")
        if is_procedure and not _PROCEDURES.match("".join(following)):
            raise QueryError(f"CALL may only run a subquery or list the schema. {READ_ONLY}")


def with_literals(text: str, literals: Mapping[str, str]) -> str:
    """Write these literals in place of the parameters that they name."""
    return _TOKEN.sub(
        lambda token: (
            literals.get(_parameter_name(token), token[0])
            if token.lastgroup == "parameter"
            else token[0]
        ),
        text,
    )


def _parameter_name(token: re.Match[str]) -> str:
    return token[0][1:].strip("`")
