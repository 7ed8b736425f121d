"""Enough reading of Cypher to find parameters, and to refuse what a read-only session allows.

Both databases refuse to change the graph in such a session. They would still read and write
files, install extensions, change settings and run procedures.

Whatever they might read otherwise than this module does is rewritten or refused first, and the
text that is then checked is the very text that they get.
"""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from orograph.errors import QueryError

_SPACES = r"\s\u180e"  # Unicode no longer counts the second as a space, but LadybugDB does
# With the dashes and arrowheads that word processors make, which both databases take in patterns.
_SIGNS = (
    r"\-+*/%^=<>!~|&$.,:;()\[\]{}"
    r"\u2010-\u2015\u2212\ufe58\ufe63\uff0d\u27e8\u27e9\u3008\u3009\ufe64\ufe65\uff1c\uff1e"
)
_WORD = rf"(?:\w|[^\x00-\x7f{_SPACES}{_SIGNS}])++"

_TOKEN = re.compile(
    rf"""
      (?P<space>     [{_SPACES}]+ | //[^\r\n]* | /\*.*?\*/ )
    | (?P<quoted>    '(?:[^'\\]|\\.)*+' | "(?:[^"\\]|\\.)*+" | (?:`[^`]*`)+ )
    | (?P<open>      ['"`].* | /\*.* )
    | (?P<parameter> \$(?:{_WORD}|(?:`[^`]*`)+) )
    | (?P<word>      {_WORD} )
    | (?P<sign>      \.\. | [{_SIGNS}] )
    | (?P<other>     \\u[0-9a-fA-F]{{4}} | . )
    """,
    re.VERBOSE | re.DOTALL,
)

# Neo4j decodes \uXXXX before it parses, so one could hide a quote or a keyword. It takes a sign
# and the digits of any script there.
_ESCAPE = re.compile(r"\\\\|(?P<code>\\u(?:[-+0-9a-fA-F]|[^\x00-\x7f]){4})")
_BEYOND_ASCII = re.compile(r"\\u(?!00[0-7])[0-9a-fA-F]{4}")

# A hint for Neo4j's planner, which LadybugDB could not parse, is written as a comment.
_HINT = re.compile(r"// neo4j: (USING INDEX (?:SEEK )?\w+:\w+\([\w, ]+\))")

_READING = ("MATCH", "OPTIONAL", "WITH", "UNWIND", "RETURN", "CALL")

# LadybugDB needs no space after a number: it reads 1e5LOAD and $1CALL as two words each.
_KEYWORD = re.compile(r"(?:\$?[0-9].*)?(LOAD|CALL)")

# These only describe the database: LadybugDB's first, then Neo4j's.
_PROCEDURES = re.compile(
    r"SHOW_(TABLES|CONNECTION|FUNCTIONS|INDEXES)|TABLE_INFO|DB_VERSION"
    r"|DB\.(LABELS|RELATIONSHIPTYPES|PROPERTYKEYS|SCHEMA\.(NODE|REL)TYPEPROPERTIES)",
    re.ASCII | re.IGNORECASE,
)

# Cypher 5's own functions that have a namespace. A plugin's must have one, and may do anything.
_FUNCTIONS = re.compile(
    r"(DATE|(LOCAL)?(DATE)?TIME)\.(REALTIME|STATEMENT|TRANSACTION|TRUNCATE)"
    r"|DATETIME\.FROMEPOCH(MILLIS)?|DURATION\.(BETWEEN|IN(DAYS|MONTHS|SECONDS))"
    r"|POINT\.(DISTANCE|WITHINBBOX)|VECTOR\.SIMILARITY\.(COSINE|EUCLIDEAN)"
    r"|GRAPH\.(NAMES|PROPERTIESBYNAME|BYNAME|BYELEMENTID)|DB\.NAMEFROMELEMENTID",
    re.ASCII | re.IGNORECASE,
)

READ_ONLY = "Cypher here only reads a terrain. Use ingest, push or drop to change a store."


class Statement(NamedTuple):
    """A statement without its comments, and the names of its parameters."""

    text: str
    parameters: tuple[str, ...]


def tokens(text: str) -> list[re.Match[str]]:
    """The pieces of a text, whose `lastgroup` is space, quoted, parameter, word or sign.

    A number is a word. Only text that `read_only_statement` refuses has other kinds.
    """
    return list(_TOKEN.finditer(text))


def words_of(text: str) -> list[str]:
    """The text of each token but the spaces."""
    return [token[0] for token in tokens(text) if token.lastgroup != "space"]


@lru_cache(maxsize=256)
def read_only_statement(text: str, hints: bool = False) -> Statement:
    """Raise `QueryError` unless `text` is one statement that does nothing but query the graph."""
    if "\0" in text or text != text.encode(errors="replace").decode():
        raise QueryError("The query is not valid text. Check the terminal's encoding.")
    text = _TOKEN.sub(_decoded, text)
    text = _TOKEN.sub(lambda token: _blanked(token, hints), text)
    code = [token for token in tokens(text) if token.lastgroup != "space"]
    while code and code[-1][0] == ";":
        code.pop()
    if not code:
        raise QueryError("The query is empty. Try: MATCH (p:Peak {terrain: $terrain}) RETURN p.z")
    for token in code:
        _check_characters(token)
    words = [token[0] for token in code]
    _check_clauses(words)
    _check_calls(words)
    names = (_parameter_name(token) for token in code if token.lastgroup == "parameter")
    return Statement(text[: code[-1].end()], tuple(dict.fromkeys(names)))


def _decoded(token: re.Match[str]) -> str:
    is_escape = token.lastgroup == "other" and _BEYOND_ASCII.fullmatch(token[0])
    return chr(int(token[0][2:], 16)) if is_escape else token[0]


def _blanked(token: re.Match[str], hints: bool) -> str:
    """Comments and odd spaces become plain ones, so that all else stays in its line and column."""
    if token.lastgroup != "space":
        return token[0]
    hint = _HINT.fullmatch(token[0]) if hints else None
    return hint[1] if hint else re.sub(r"[^\t\r\n]", " ", token[0])


def _check_characters(token: re.Match[str]) -> None:
    text = token[0]
    if token.lastgroup == "open":
        opened = "/*" if text[0] == "/" else text[0]
        raise QueryError(f"The query opens {opened} and never closes it.")
    for escape in _ESCAPE.finditer(text):
        if escape["code"] and not _BEYOND_ASCII.fullmatch(escape[0]):
            raise QueryError(
                f"Write {escape[0]} as the character itself, or pass it as a parameter."
            )
    if token.lastgroup in ("quoted", "sign") or text.startswith("$`"):
        return
    if odd := next((sign for sign in text if not _belongs_in_a_name(sign)), None):
        raise QueryError(
            f"The query has {odd!r} (U+{ord(odd):04X}) outside quotes. "
            "Put text in straight quotes, and an unusual name in backticks."
        )


def _belongs_in_a_name(sign: str) -> bool:
    """Letters, marks and digits of any script, their two joiners, and signs of currencies."""
    return f"a{sign}".isidentifier() or sign in "\u200c\u200d" or unicodedata.category(sign) == "Sc"


def _check_clauses(words: list[str]) -> None:
    if ";" in words:
        raise QueryError("Give one statement at a time.")
    words = [word.upper() for word in words]
    first = words[1] if words[0] in ("EXPLAIN", "PROFILE") and len(words) > 1 else words[0]
    if first not in _READING:
        raise QueryError(
            f"A query begins with one of {', '.join(_READING)}, not {first}. {READ_ONLY}"
        )
    for word, following in pairwise(words):
        if _keyword(word) == "LOAD" and following in ("CSV", "FROM", "WITH"):
            raise QueryError(f"LOAD {following} reads files. {READ_ONLY}")


def _check_calls(words: list[str]) -> None:
    called = dict(_name_before(words, end) for end, word in enumerate(words) if word == "(")
    for start, word in enumerate(words[1:], 1):
        name = called.get(start, "")
        if _keyword(words[start - 1]) == "CALL" and word not in ("{", "(", ":", ",", ")"):
            if not _PROCEDURES.fullmatch(name):
                raise QueryError(f"CALL may only run a subquery or list the schema. {READ_ONLY}")
        elif "." in name and not _FUNCTIONS.fullmatch(name):
            raise QueryError(f"{name} is not one of Cypher 5's own functions. {READ_ONLY}")


def _keyword(word: str) -> str | None:
    found = _KEYWORD.fullmatch(word.upper())
    return found[1] if found else None


def _name_before(words: list[str], end: int) -> tuple[int, str]:
    """Where the dotted name that a bracket follows begins, and that name without backticks."""
    start = end - 1
    if words[start] == ".." or words[start][0] in "'\"":
        return start, ""
    while start > 1 and words[start - 1] == ".":
        start -= 2
    return start, "".join(words[start:end]).replace("`", "")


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
    name = token[0][1:]
    return name[1:-1].replace("``", "`") if name[0] == "`" else name
