"""The clauses of a Cypher statement: what it does with shapes, returns and looks for."""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import accumulate, pairwise, takewhile
from typing import Any, NamedTuple

from orograph.graphdb.cypher_text import tokens, words_of

_CLAUSES = {"MATCH", "OPTIONAL", "WHERE", "WITH", "UNWIND", "CALL"}
_CLAUSES |= {"RETURN", "ORDER", "SKIP", "LIMIT", "UNION"}
# After these, one of those words names a variable or a property, or is part of an operator.
_BEFORE_A_NAME = {".", ",", "+", "-", "=", "AS", "BY", "RETURN", "WITH", "STARTS", "ENDS"}
_AGGREGATE = re.compile(r"COUNT(_\w+)?|SUM|AVG|MIN|MAX|COLLECT|PERCENTILE\w+|HISTOGRAM|STDEV\w*")
_COMPARISONS = {"=", "<", ">", "!", "~", "IN", "STARTS", "ENDS", "CONTAINS"}

# Functions that make a value of any size from small arguments.
_GROWING = {"RANGE", "REPEAT", "LPAD", "RPAD", "REPLACE", "REGEXP_REPLACE", "LIST_REDUCE"}
_DEEP_BRACKETS = 50
_SHORT_RANGE = re.compile(r"\d{1,4},\d{1,4}(,\d+)?")


class Term(NamedTuple):
    """A token in capitals and without backticks, or a bracket with the terms `inside` it."""

    text: str
    start: int
    end: int
    inside: tuple["Term", ...] = ()
    is_word: bool = False  # only a bare word can be a keyword


Terms = tuple[Term, ...]


class ShapeUse(NamedTuple):
    """What a statement does with `wkb`."""

    names: frozenset[str]  # in capitals: the aliases that may hold shapes
    only_passed_on: bool  # it does no more than return shapes and ask whether they are null


def _terms(stream: Iterator[re.Match[str]]) -> tuple[Terms, int]:
    """The terms up to a closing bracket, and where that ends."""
    terms: list[Term] = []
    for token in stream:
        if token[0] in (")", "]", "}"):
            return tuple(terms), token.end()
        if token.lastgroup != "space":
            inside, end = _terms(stream) if token[0] in ("(", "[", "{") else ((), token.end())
            text = token[0].upper().strip("`")
            terms.append(Term(text, token.start(), end, inside, token.lastgroup == "word"))
    return tuple(terms), 0


def _clauses(text: str) -> list[tuple[Term, Terms]]:
    """Each keyword outside brackets that begins a clause, with the terms up to the next."""
    terms = _terms(iter(tokens(text)))[0]
    starts = [
        index
        for index, term in enumerate(terms)
        if term.is_word
        and term.text in _CLAUSES
        and not (index and terms[index - 1].text in _BEFORE_A_NAME)
    ]
    ends = [*starts[1:], len(terms)]
    return [(terms[a], terms[a + 1 : b]) for a, b in zip(starts, ends, strict=False)]


def _items(terms: Terms) -> list[Terms]:
    commas = [-1, *(index for index, term in enumerate(terms) if term.text == ","), len(terms)]
    return [terms[a + 1 : b] for a, b in pairwise(commas)]


def _texts(terms: Terms) -> list[str]:
    return [term.text for term in terms]


def with_row_limit(text: str, rows: int) -> str:
    """The statement with each part of its answer limited to so many rows."""
    edits = []
    clauses = _clauses(text)
    for index, (keyword, terms) in enumerate(clauses):
        is_last = index + 1 == len(clauses)
        if is_last or clauses[index + 1][0].text == "UNION":
            end = len(text) if is_last else clauses[index + 1][0].start
            if keyword.text == "LIMIT" and terms:
                own = text[keyword.end : end]
                edits.append(
                    (keyword.end, end, f" CASE WHEN ({own}) < {rows} THEN ({own}) ELSE {rows} END ")
                )
            else:
                edits.append((end, end, f" LIMIT {rows} "))
    for start, end, new in reversed(edits):
        text = text[:start] + new + text[end:]
    return text


def headers(text: str, given: list[str]) -> list[str]:
    """The names of an answer's columns, with each expression as it was typed, as on Neo4j."""
    try:
        terms = next((terms for keyword, terms in _clauses(text) if keyword.text == "RETURN"), ())
    except RecursionError:
        return given
    items = _items(terms[_texts(terms[:1]) == ["DISTINCT"] :])
    if not all(items) or words_of(text)[0].upper() in ("EXPLAIN", "PROFILE"):
        return given
    # A star stands for any number of columns, so those after one are counted from the end.
    stars = [index for index, item in enumerate(items) if item[-1].text == "*"] or [len(items)]
    names = list(given)
    for index in (*range(stars[0]), *range(stars[-1] + 1 - len(items), 0)):
        item = items[index]
        is_plain = _is_name(item) and item[0].is_word and not item[0].text[0].isdigit()
        if not (is_plain or _texts(item[-2:-1]) == ["AS"]) and len(items) <= len(names):
            names[index] = text[item[0].start : item[-1].end]
    return names


@lru_cache(maxsize=256)
def kinds_named(text: str) -> set[str]:
    """The words that stand where a label or a relationship type would."""
    return {word.strip("`") for before, word in pairwise(words_of(text)) if before in (":", "|")}


def properties_named(text: str, label: str) -> set[str]:
    """The words that follow a variable and a dot, where a pattern gives that variable the label."""
    words = [word.strip("`") for word in words_of(text)]
    triples = list(zip(words, words[1:], words[2:], strict=False))
    variables = {name for name, *rest in triples if rest == [":", label]}
    return {name for variable, dot, name in triples if dot == "." and variable in variables}


def terrains_sought(text: str, parameters: dict[str, Any]) -> set[str] | None:
    """If `terrain` is compared with anything but `$terrain`, all the text that it may meet."""
    words = ["", "", "", *(word.upper().strip("`") for word in words_of(text)), "", ""]
    for index in (index for index, word in enumerate(words) if word == "TERRAIN"):
        operator, _, dot, _, following, other = words[index - 3 : index + 3]
        if following == ":":
            is_tested = dot in ("{", ",") and other != "$TERRAIN"
        else:
            is_ours = (following, other) == ("=", "$TERRAIN") or words[index - 4] == "$TERRAIN"
            is_compared = not _COMPARISONS.isdisjoint((operator, following))
            is_tested = dot == "." and is_compared and not is_ours
        if is_tested:
            quoted = (word[1:-1] for word in words_of(text) if word[0] in "'\"")
            given = [value for name, value in parameters.items() if name != "terrain"]
            return {re.sub(r"\\(.)", r"\1", each) for each in quoted} | set(_strings_in(given))
    return None


def _strings_in(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _strings_in(item)


def may_grow(text: str) -> bool:
    """Whether a statement calls a function that can make a huge value in one step.

    Deep brackets count too, as the parser never looks at the clock.
    """
    words = [word.upper().strip("`") for word in words_of(text)]
    steps = ((word in ("(", "[", "{")) - (word in (")", "]", "}")) for word in words)
    if max(accumulate(steps), default=0) > _DEEP_BRACKETS:
        return True
    for index, (name, following) in enumerate(pairwise(words)):
        if name in _GROWING and following == "(":
            arguments = "".join(takewhile(lambda word: word != ")", words[index + 2 :]))
            if name != "RANGE" or not _SHORT_RANGE.fullmatch(arguments):
                return True
    return False


@lru_cache(maxsize=256)
def shapes_in(text: str, alike: frozenset[str] = frozenset()) -> ShapeUse:
    """Follow `wkb` through a statement. Whatever is not understood counts as a use of the bytes.

    The properties named in `alike`, in capitals, are followed too.
    """
    names = {"WKB", "'WKB'", '"WKB"'}
    is_plain, last_return = True, False
    try:
        clauses = [(keyword, _as_wkb(terms, alike)) for keyword, terms in _clauses(text)]
    except RecursionError:
        return ShapeUse(frozenset(), False)
    for keyword, terms in clauses:
        if keyword.text == "UNION":  # without ALL it compares the rows
            is_plain &= _texts(terms) == ["ALL"] or not last_return
        elif keyword.text not in ("RETURN", "WITH", "UNWIND"):
            is_plain &= not _mention(terms, names)
        else:
            is_distinct = _texts(terms[:1]) == ["DISTINCT"]
            items = _items(terms[is_distinct:])
            values = [item[:-2] if _texts(item[-2:-1]) == ["AS"] else item for item in items]
            shapes = [value for value in values if _mention(value, names)]
            if any(_texts(value) == ["*"] for value in values) and "*" in names:
                shapes.append(())
            is_plain &= all(_passes_on(value, names) for value in shapes)
            if is_distinct or any(map(_aggregates, values)):
                keys = (value for value in shapes if is_distinct or not _aggregates(value))
                is_plain &= all(_follows_from_another(key, values) for key in keys)
            for item, value in zip(items, values, strict=True):
                if value in shapes:
                    names |= {"*", item[-1].text} if item != value else {"*"}
            last_return = keyword.text == "RETURN" and bool(shapes)
    # An alias that is spelled as a keyword may have been taken for one.
    return ShapeUse(frozenset(names), is_plain and not names & _CLAUSES)


def _as_wkb(terms: Terms, properties: frozenset[str], in_map: bool = False) -> Terms:
    """Rename these properties, but not variables that are spelled like them."""
    texts = ["", *_texts(terms), ""]
    return tuple(
        term._replace(text="WKB")
        if text.strip("'\"") in properties
        and (before == "." or (after == ":" and in_map) or text[0] in "'\"")
        else term._replace(inside=_as_wkb(term.inside, properties, text == "{"))
        for term, before, text, after in zip(terms, texts, texts[1:], texts[2:], strict=False)
    )


def _mention(terms: Terms, names: set[str]) -> bool:
    """Whether the terms name a shape, other than to ask if it is null."""
    texts = _texts(terms)
    for index, term in enumerate(terms):
        after = texts[index + 1 : index + 4]
        is_test = after[:2] == ["IS", "NULL"] or after == ["IS", "NOT", "NULL"]
        before = texts[index - 1] if index else ""
        if term.text == "*":
            if before == ".":
                return True
        elif term.text in names and not is_test:
            return True
        is_counted = before == "COUNT" and term.text == "(" and _is_name(term.inside)
        if not is_counted and _mention(term.inside, names):
            return True
    return False


def _is_name(terms: Terms) -> bool:
    """Whether the terms are `a` or `a.b`."""
    return (
        _texts(terms)[1:-1] in ([], ["."]) and len(terms) != 2 and not any(t.inside for t in terms)
    )


def _passes_on(value: Terms, names: set[str]) -> bool:
    """Whether an expression does nothing with its shapes but to put them in lists and maps."""
    if _is_name(value) or not _mention(value, names):
        return True
    match _texts(value):
        case ["["] | ["("] | ["COLLECT" | "COALESCE", "("]:
            parts = _items(value[-1].inside)
        case ["{"]:
            parts = [item[2:] for item in _items(value[0].inside)]
        case ["PROPERTIES", "("]:
            parts = _items(value[1].inside)[:1]
        case _:
            return False
    return all(_passes_on(part, names) for part in parts)


def _aggregates(terms: Terms) -> bool:
    return any(
        (_AGGREGATE.fullmatch(before) and term.text == "(") or _aggregates(term.inside)
        for before, term in zip(["", *_texts(terms)], terms, strict=False)
    )


def _follows_from_another(key: Terms, values: list[Terms]) -> bool:
    """Whether `key` is `n.wkb`, and `n` or `n.id` is a key too: then it splits no group."""
    owner, *rest = _texts(key) or [""]
    return rest == [".", "WKB"] and any(_texts(v) in ([owner], [owner, ".", "ID"]) for v in values)
