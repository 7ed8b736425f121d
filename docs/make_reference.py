"""Write the pages that come from the code, and the tutorial's notebook: `make reference`."""

import json
import re
import runpy
from pathlib import Path

import typer

from orograph.cli.app import app
from orograph.queries import catalogue

DOCS = Path(__file__).parent
NOTICE = "<!-- Written by docs/make_reference.py from the code. Edit that instead. -->\n"
DEFAULTS = {None: "required", "null": ""}


def options() -> str:
    group = typer.main.get_command(app)
    root = group.context_class(group, info_name="orograph", terminal_width=96)
    parts = [NOTICE, "# Every option\n", "This is what `orograph COMMAND --help` prints.\n"]
    for name, command in group.commands.items():
        context = command.context_class(command, root, name, help_option_names=[])
        parts.append(f"## {name}\n\n```text\n{command.get_help(context)}\n```\n")
    return "\n".join(parts)


def python() -> str:
    return f"{NOTICE}\n{runpy.run_path(str(DOCS / 'make_python.py'))['page']()}"


def questions() -> str:
    parts = [
        NOTICE,
        "# Questions and checks\n\n## Questions\n",
        "Ask one with `orograph query NAME -p PARAMETER=VALUE`, or with `Store.query`.\n",
    ]
    for question in catalogue.questions().values():
        needs = f" It needs {question.needs}." if question.needs else ""
        parts.append(f"### {question.name}\n\n{question.description}{needs}\n")
        rows = [
            f"| `{each.name}` | {each.type.replace('|', ' or ')} | "
            f"{DEFAULTS.get(each.default, each.default)} | {each.meaning} |\n"
            for each in question.parameters
        ]
        if rows:
            head = "| Parameter | Type | Default | Meaning |\n| --- | --- | --- | --- |\n"
            parts.append(head + "".join(rows))
    for heading, checks in {
        "Checks\n\nA terrain is stored only if all of these hold.": catalogue.checks(),
        "Checks of attachments\n\nEach attachment gets those that suit it, named as in "
        "`Gauge.local_areas_add_up`. Its `nothing_is_missing` counts its nodes and "
        "relationships.": catalogue.attachment_checks(),
    }.items():
        rows = [f"| `{each.name}` | {each.description} |\n" for each in checks.values()]
        parts += [f"## {heading}\n", "| Check | Rule |\n| --- | --- |\n" + "".join(rows)]
    return "\n".join(parts)


def notebook() -> str:
    """The tutorial's prose and examples as cells. A command runs in the shell, after `!`."""
    cells = []
    text = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    pieces = re.split(r"^```(python|console)\n(.*?)^```\n", text, flags=re.DOTALL | re.MULTILINE)
    for prose, language, code in zip(
        pieces[::3], [*pieces[1::3], ""], [*pieces[2::3], ""], strict=True
    ):
        if prose.strip():
            cells.append({"cell_type": "markdown", "source": prose.strip()})
        if language == "console":
            code = "\n".join(f"!{line}" for line in re.findall(r"^\$ (.*)", code, re.MULTILINE))
        if code:
            empty = {"execution_count": None, "outputs": []}
            cells.append({"cell_type": "code", "source": code.strip(), **empty})
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    book = {
        "nbformat": 4,
        "nbformat_minor": 5,
        "metadata": {"kernelspec": kernel},
        "cells": [{"id": f"cell-{n}", "metadata": {}, **cell} for n, cell in enumerate(cells)],
    }
    return json.dumps(book, indent=1, ensure_ascii=False) + "\n"


PAGES = {
    "reference/options.md": options,
    "reference/python.md": python,
    "reference/questions.md": questions,
    "schema.md": runpy.run_path(str(DOCS / "make_schema.py"))["page"],
    "tutorial.ipynb": notebook,
}

if __name__ == "__main__":
    for path, write in PAGES.items():
        (DOCS / path).write_text(write(), encoding="utf-8")
