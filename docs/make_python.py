"""The Python reference, as plain Markdown, from the signatures and docstrings of public names."""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator
from itertools import pairwise

import orograph

SECTIONS = {
    "Stores": ("store", "graphdb", "explorer", "export"),
    "Surfaces": ("ingest", "surface"),
    "Landforms": ("extract.methods", "extract.network"),
    "Drainage": ("extract.drainage",),
    "Mounts": ("extract.mounts",),
    "TINs": ("extract",),
    "Errors": ("errors",),
}
CONSTRUCTED = (orograph.Grid, orograph.Tin, orograph.TerrainTree, orograph.Store)
PUBLIC_PART = {
    orograph.StoredTerrain: ("table", "query", "cypher", "surface", "has_surface", "has_drainage")
}


def page() -> str:
    contents = ", ".join(f"[{heading}](#{heading.lower()})" for heading in SECTIONS)
    parts = [
        "# Python",
        f"Each of these names is imported from `orograph`. They are listed under {contents}. "
        "A table's columns have the names of the graph's properties, which "
        "[the schema](../schema.md) explains.",
    ]
    left = {name: getattr(orograph, name) for name in orograph.__all__}
    told = set()
    for heading, modules in SECTIONS.items():
        parts.append(f"## {heading}")
        for module in modules:
            names = [
                n for n, each in left.items() if each.__module__.startswith(f"orograph.{module}")
            ]
            for name in sorted(names, key=lambda name: not inspect.isfunction(left[name])):
                parts += [f"### {name}", *described(left.pop(name), told)]
    assert not left, f"No section takes {', '.join(left)}."
    return "\n\n".join(filter(None, parts)) + "\n"


def described(item: object, told: set[str]) -> Iterator[str]:
    """The paragraphs on a function or a class. What many classes inherit is `told` only once."""
    if inspect.isfunction(item):
        tree = tree_of(item)
        yield from (signature(tree.name, tree), *markdown(ast.get_docstring(tree)))
        return
    trees = [tree_of(base) for base in item.__mro__ if base.__module__.startswith("orograph.")]
    members = {}
    for node, following in (pair for tree in trees for pair in pairwise([*tree.body, None])):
        if isinstance(node, ast.FunctionDef):
            members.setdefault(node.name, (node, ast.get_docstring(node)))
        elif isinstance(node, ast.AnnAssign):
            text = following.value.value if isinstance(following, ast.Expr) else None
            members.setdefault(node.target.id, (node, text))
    if item in CONSTRUCTED:
        yield signature(item.__name__, members["__init__"][0])
    prose, example = markdown(ast.get_docstring(trees[0]))
    attributes, others, methods = [], [], []
    for name, (node, text) in members.items():
        if name.startswith("_") or name not in PUBLIC_PART.get(item, members):
            continue
        if not text or text in told:
            others += [] if re.search(rf"`[\w, ]*\b{name}\b[\w, ]*`", prose) else [f"`{name}`"]
        elif inspect.isfunction(getattr(item, name, None)):
            methods += [f"#### {item.__name__}.{name}", signature(name, node), *markdown(text)]
        else:
            attributes.append(f"- `{name}`: {' '.join(markdown(text)[0].split())}")
        told.add(text)
    yield from (prose, "\n".join(attributes), others and f"It also has {', '.join(others)}.")
    yield from (example, *methods)


def tree_of(item: object) -> ast.AST:
    return ast.parse(textwrap.dedent(inspect.getsource(item))).body[0]


def signature(name: str, function: ast.FunctionDef) -> str:
    for node in ast.walk(function.args):
        if isinstance(node, ast.arg):
            node.annotation = None
    arguments = re.sub(r"^(self|cls)(, /)?(, )?", "", ast.unparse(function.args))
    returns = ast.unparse(function.returns).strip("'")
    text = f"{name}({arguments})" + (f" -> {returns}" if returns != "None" else "")
    return f"```py\n{textwrap.fill(text, 96, subsequent_indent='    ')}\n```"


def markdown(docstring: str) -> tuple[str, str]:
    """A docstring's text, in which arguments become a list, and its example as a block of code."""
    prose, *sections = re.split(r"\n\n([A-Z]\w+):\n", docstring)
    parts, example = [prose], ""
    for title, body in zip(sections[::2], map(textwrap.dedent, sections[1::2]), strict=True):
        entries = [" ".join(each.split()).split(": ", 1) for each in re.split(r"\n(?=\S)", body)]
        if title == "Example":
            example = f"```pycon\n{body}\n```"
        elif title == "Returns":
            parts.append(f"**Returns:** {' '.join(body.split())}")
        elif title == "Raises":
            parts += [f"**Raises `{name}`:** {text}" for name, text in entries]
        else:
            parts.append(f"**{'Arguments' if title == 'Args' else title}:**")
            parts.append("\n".join(f"- `{name}`: {text}" for name, text in entries))
    return "\n\n".join(parts), example
