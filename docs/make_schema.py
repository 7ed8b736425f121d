"""The text of schema.md, from the graph's one definition."""

from orograph.graphdb.schema import (
    FORMAT_VERSION,
    KINDS,
    NODES,
    RELATIONSHIPS,
    Node,
    Relationship,
    attached,
)

INTRODUCTION = f"""\
<!-- Written by `make reference` from orograph/graphdb/schema. Edit those instead. -->

# The graph

This is format {FORMAT_VERSION}. Both [stores](stores.md) hold the same graph.

- Every node has `terrain`, the name of its terrain, and `id`, which is unique among the nodes of
  that terrain. Relationships have neither, and never join two terrains.
- `x`, `y` and shapes are in the source's CRS. Heights and lengths are metres, areas m² and volumes
  m³, all true on the ground.
- `wkb` is a shape as well-known binary. Any property may be null.

```cypher
MATCH (p:Peak {{terrain: $terrain}})-[:SUMMIT_OF]->(h:Hill)
RETURN p.id AS peak, p.z AS z, h.area AS area
ORDER BY area DESC, peak LIMIT 3
```
"""


ATTACHED = (
    "It has the label that you [gave it](attachments.md), the columns of your file, and those of "
    "these properties that suit its kind. Each of the relationships below starts at such a node"
)


def section(element: Node | Relationship) -> str:
    facts = element.meaning.rstrip(".") + "."
    if isinstance(element, Relationship) and element.sources:
        sources, targets = (" or ".join(ends) for ends in (element.sources, element.targets))
        facts += f" From {sources}, to {targets}."
    if element.geometry:
        facts += f" Shape: {element.geometry}."
    rows = [f"| `{item.name}` | {item.type} | {item.meaning} |\n" for item in element.properties]
    table = "\n| Property | Type | Meaning |\n| --- | --- | --- |\n" + "".join(rows) if rows else ""
    return f"### {element.name}\n\n{facts}\n{table}"


def page() -> str:
    lookups = "These only make the shipped queries quick. They are no part of the public graph."
    parts = [
        INTRODUCTION,
        "## Nodes\n",
        *(section(node) for node in NODES if not node.lookup),
        "## Relationships\n",
        *(section(relationship) for relationship in RELATIONSHIPS if not relationship.lookup),
        "## Attachments\n",
        section(Node("An attached node", ATTACHED, tuple(attached.PROPERTIES.values()))),
        *map(section, attached.RELATIONSHIPS),
        f"## Lookups\n\n{lookups}\n",
        *(section(element) for element in KINDS.values() if element.lookup),
    ]
    return "\n".join(parts)
