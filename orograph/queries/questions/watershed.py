"""The union of the catchments above a reach."""

from typing import Any

import pyarrow as pa

from orograph.graphdb.terrain import StoredTerrain
from orograph.queries.questions._streams import reach_facts, warn_of_edge


def answer(terrain: StoredTerrain, cypher: str, parameters: dict[str, Any]) -> pa.Table:
    import shapely

    reach = parameters["reach"]
    facts = reach_facts(terrain, reach)
    shift = terrain.id_ranges["Catchment"].start - terrain.id_ranges["Reach"].start
    rows = terrain.cypher(cypher, {"first": reach + shift, "last": facts["last_upstream"] + shift})
    # Neighbours share their vertices, so dropping the shared edges is enough.
    outline = shapely.coverage_union_all(shapely.from_wkb(rows["wkb"].to_pylist()))
    if not outline.is_valid:  # a ring touches itself where two cells meet at a corner
        outline = shapely.make_valid(outline, method="structure")
    outline = shapely.orient_polygons(shapely.multipolygons(shapely.get_parts(outline)))
    if facts["touches_edge"]:
        warn_of_edge()
    row = {"reach": reach, "area": facts["area"], "touches_edge": facts["touches_edge"]}
    return pa.Table.from_pylist([row | {"wkb": outline.wkb}])
