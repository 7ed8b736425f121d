"""The names and the ids that an attachment may have."""

from collections.abc import Iterable

from orograph.errors import InputError
from orograph.graphdb.attachments import Attachment
from orograph.graphdb.schema import KINDS, Schema
from orograph.graphdb.schema.attached import RELATIONSHIPS, RESERVED_PREFIX
from orograph.graphdb.schema.elements import NAME
from orograph.graphdb.terrain import StoredTerrain

# Each attachment has a block of ids far above the ranks of the landforms, so that a feature keeps
# its id when those change.
_BLOCK = 10**9

_LONGEST = 64
_PREFIXES = (RESERVED_PREFIX, "gpkg", "sqlite_", "rtree_")  # a GeoPackage keeps the others


def check_label(label: object, schema: Schema = KINDS) -> None:
    """Refuse what is no plain name, or is one of ours in any letter case."""
    if not (isinstance(label, str) and NAME.fullmatch(label) and len(label) <= _LONGEST):
        raise InputError(
            f"{label!r} cannot be a label. Give up to {_LONGEST} letters from A to Z, digits and "
            "underscores, with a letter first, as in Gauge."
        )
    ours = [*schema, *KINDS, *(each.name for each in RELATIONSHIPS)]
    if taken := named(ours, label):
        raise InputError(f"The name {taken} is Orograph's, in any letter case. Give another label.")
    for prefix in filter(label.lower().startswith, _PREFIXES):
        raise InputError(f"Names that begin with {prefix!r} are reserved. Give another label.")


def named(names: Iterable[str], wanted: object) -> str | None:
    """The one of `names` that differs from `wanted` in case at most. One database ignores that."""
    return next((name for name in names if name.lower() == str(wanted).lower()), None)


def first_id_for(
    terrain: StoredTerrain, others: Iterable[Attachment], former: Attachment | None
) -> int:
    """The `former` first id if that is still free, and otherwise the first of a new block."""
    least = max(ids.stop for ids in terrain.id_ranges.values()) // _BLOCK + 1
    taken = {record.first_id // _BLOCK for record in others}
    if former and former.first_id // _BLOCK >= least and former.first_id // _BLOCK not in taken:
        return former.first_id
    return max(least, *(block + 1 for block in taken), 1) * _BLOCK + 1
