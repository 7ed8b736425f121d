"""The shipped questions and the recipes, as the console offers them."""

import re
from pathlib import Path
from typing import Any

from orograph.queries import catalogue

# A wheel carries the manual's page of recipes beside this file.
_HERE = Path(__file__).parent
_RECIPES = (_HERE / "recipes.md", _HERE.parents[1] / "docs" / "recipes.md")


def questions() -> list[dict[str, Any]]:
    """Each question's `name`, `description`, `needs` and `parameters`."""
    return [
        {
            "name": query.name,
            "description": query.description,
            "needs": query.needs,
            "parameters": [parameter._asdict() for parameter in query.parameters],
        }
        for query in catalogue.questions().values()
    ]


def recipes() -> list[dict[str, str]]:
    """The `name`, `description` and `cypher` of each section of the page that has a query."""
    page = next(path for path in _RECIPES if path.exists()).read_text(encoding="utf-8")
    sections = (
        re.match(r"(.+?)\n(.*?)```cypher\n(.*?)\n```", section, re.DOTALL)
        for section in page.split("\n## ")[1:]
    )
    return [
        {"name": found[1], "description": _plain(found[2]), "cypher": found[3]}
        for found in sections
        if found
    ]


def _plain(markdown: str) -> str:
    """The first paragraph on one line, with the words of its links, which lead nowhere here."""
    return re.sub(
        r"\[([^]]*)\]\([^)]*\)", r"\1", " ".join(markdown.strip().split("\n\n")[0].split())
    )
