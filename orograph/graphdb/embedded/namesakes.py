"""Properties of one name, and of different types, on different labels.

LadybugDB gives a node without a label one type for each name. A user's column `z` of text would
turn every height into text, or into noise within a path. So the database holds such a column under
another name, and statements and answers are translated.
"""

import re
from typing import Any

from orograph.errors import warn
from orograph.graphdb.cypher_text import tokens
from orograph.graphdb.schema import Schema
from orograph.graphdb.statements import kinds_named

_PREFIX = re.compile(r"(?<![^.])orograph_[a-z]+__")


def quoted(name: str) -> str:
    """Any text as one name."""
    return "`" + name.replace("`", "``") + "`"


class Namesakes:
    """The first label to have a property keeps its name. Case is ignored, as the database does."""

    def __init__(self, kinds: Schema) -> None:
        self._kinds, types = kinds, dict[str, str]()
        self._stand_ins: dict[str, dict[str, str]] = {}
        self._spelling: dict[str, dict[str, str]] = {}
        for node in kinds.nodes:
            for item in node.properties:
                if types.setdefault(item.name.upper(), item.type) != item.type:
                    own = self._stand_ins.setdefault(node.name.upper(), {})
                    own[item.name.upper()] = f"orograph_{item.type}__{item.name}"
            self._spelling[node.name] = {
                self.stored(node.name, item.name).upper(): item.name for item in node.properties
            }

    def stored(self, label: str, name: str) -> str:
        """What the database calls a property."""
        return self._stand_ins.get(label.upper(), {}).get(name.upper(), name)

    def of_node(self, label: str, properties: dict[str, Any]) -> dict[str, Any]:
        """A node's properties under their own names. Those of other labels come as null."""
        own = self._spelling.get(label, {})
        return {own.get(k.upper(), k): v for k, v in properties.items() if v is not None}

    def header(self, name: str) -> str:
        """The name of a column that `RETURN n.*` made."""
        return _PREFIX.sub("", name, count=1) if self._stand_ins else name

    def translated(self, text: str) -> str:
        """A statement with the database's names, wherever a variable's label shows the need."""
        if not self._stand_ins:
            return text
        code = [token for token in tokens(text) if token.lastgroup != "space"]
        words = ["", "", *(_bare(token[0]) for token in code), "", "", ""]
        labels: dict[str, str] = {}
        brackets: list[tuple[str, str | None]] = []  # each with the label that it belongs to
        edits = []
        for index, token in enumerate(code):
            earlier, before, word, after, next_but_one, further = words[index : index + 6]
            label = None
            if before in ("(", "[") and after == ":" and further not in (":", "|"):
                labels[word] = next_but_one
            elif after == "AS" and before in ("WITH", "DISTINCT", ",") and word in labels:
                labels[next_but_one] = labels[word]
            elif word in ("(", "[", "{"):
                owner = before if earlier == ":" else labels.get(before)
                is_pattern = word == "{" and brackets and brackets[-1][0] == "("
                brackets.append((word, owner if is_pattern else None))
            elif word in (")", "]", "}"):
                del brackets[-1:]
            elif before == ".":
                if (label := labels.get(earlier)) is None:
                    self._doubt(word, text)
            elif before in ("{", ",") and after == ":" and brackets:
                label = brackets[-1][1]
            if label and (stand_in := self._stand_ins.get(label, {}).get(word)):
                edits.append((token.start(), token.end(), quoted(stand_in)))
        for start, end, new in reversed(edits):
            text = text[:start] + new + text[end:]
        return text

    def _doubt(self, name: str, text: str) -> None:
        """Warn of a property whose node has no label, if the statement can come to a namesake."""
        named = set(map(str.upper, kinds_named(text)))
        steps = [each for each in self._kinds.relationships if each.name in named]
        ends = {end for each in steps for end in (*each.sources, *each.targets)}
        for node in self._kinds.nodes:
            is_near = not steps or node.name in ends or node.name.upper() in named
            if is_near and (stand_in := self._stand_ins.get(node.name.upper(), {}).get(name)):
                warn(
                    f"{self.header(stand_in)!r} has another type on {node.name} than on other "
                    "labels, so the embedded store reads it there only through a variable that "
                    f"has the label, as in (n:{node.name})."
                )


def _bare(word: str) -> str:
    """In capitals, and without backticks."""
    return (word[1:-1].replace("``", "`") if word[0] == "`" else word).upper()
