"""The drainage part of the graph: streams, outlets, closed basins and divides."""

from orograph.graphdb.schema.elements import Node, Property, Relationship, position

_OUTLET = Property("outlet", "integer", "Id of the Outlet that its water reaches")

NODES = (
    Node(
        "Outlet",
        "A cell where any water leaves the land. Ids run from the largest drainage area down",
        (
            *position("the cell"),
            Property("kind", "text", "Where the water goes: `edge`, `sea`, `hole` or `sink`"),
            Property("area", "float", "Drainage area, m²"),
            Property("fill_volume", "float", "Volume of the depressions in that area, m³"),
        ),
        "Point Z",
    ),
    Node(
        "Reach",
        "A stretch of stream from a source or a fork to the next fork or the outlet",
        (
            Property("area", "float", "Drainage area at its last cell, m²"),
            Property("local_area", "float", "The part of `area` that no tributary brings, m²"),
            Property("length", "float", "Length in plan, m"),
            Property("channel_length", "float", "The part of `length` that runs in channels, m"),
            Property("fill_volume", "float", "Volume of the depressions in `area`, m³"),
            Property("strahler", "integer", "Strahler order: 1 at a source, more as equals meet"),
            Property("horton", "integer", "Horton order: a main stem keeps it up to its source"),
            Property("shreve", "integer", "Shreve magnitude: the number of sources upstream"),
            Property("touches_edge", "boolean", "Whether `area` may go on beyond the data's edge"),
            _OUTLET,
            Property("last_upstream", "integer", "Those upstream have the ids from `id` to this"),
            *position("its last cell"),
            Property("bed", "float", "Height there of the bed, which never rises downstream, m"),
            Property("outlet_distance", "float", "Length of stream from there to the outlet, m"),
            Property("chi", "float", "That length, weighted by (1 m² / area) to the power 0.45, m"),
            Property("drop", "float", "How far the bed falls along the line, m"),
            Property("gradient", "float", "`drop` over `length`"),
            Property("steepness", "float", "`drop` over the chi of the line, also known as ksn"),
            Property("wkb", "bytes", "The line, downstream through cell centres"),
        ),
        "LineString Z",
        ranked_by="area",
    ),
    Node(
        "Catchment",
        "The land that drains to a reach and to none of its tributaries",
        (
            Property("reach", "integer", "Id of that Reach"),
            Property("area", "float", "Area, m²"),
            Property("wkb", "bytes", "The outline of its cells"),
        ),
        "MultiPolygon",
    ),
    Node(
        "Basin",
        "A closed basin: the land whose slopes lead to one inner low point",
        (
            *position("its lowest point"),
            Property("area", "float", "Area of that land, m²"),
            Property("spill_z", "float", "Level to which it fills before water gets out, m"),
            Property("depth", "float", "`spill_z` less `z`, m"),
            Property("volume", "float", "Volume between that land and `spill_z`, m³"),
            Property("drained_depth", "float", "How far channels and sinks lowered its water, m"),
            Property("depression", "integer", "Id of the deepest Basin under the same water"),
            Property("depression_area", "float", "Area of that water's surface, m²"),
            Property("depression_volume", "float", "Volume of that water, m³"),
            _OUTLET,
        ),
        "Point Z",
        ranked_by="depression_volume",
    ),
    Node(
        "Divide",
        "A stretch of a line that parts two flow paths",
        (
            Property(
                "dispersal_area",
                "float",
                "Area between the two flow paths that part at its end nearest the summit, m²",
            ),
            Property(
                "rejunction_length",
                "float",
                "Mean length of those paths until they meet, m; null if they never do",
            ),
            Property("length", "float", "Length in plan, m"),
            Property("wkb", "bytes", "The line, between cell centres, toward the summit"),
        ),
        "LineString Z",
        ranked_by="dispersal_area",
    ),
    Node(
        "StreamTile",
        "A packed square of cells, for snapping points to streams. Ids run row by row",
        (
            Property("voids", "bytes", "A bit for each cell, set off the land; null if none is"),
            Property("below_edge", "bytes", "A bit for each cell whose basin touches the edge"),
            Property("below_inflow", "bytes", "A bit for each cell that outside water may pass"),
            Property("streams", "bytes", "Row, column, reach and drainage area of stream cells"),
        ),
        lookup=True,
    ),
)

RELATIONSHIPS = (
    Relationship("FLOWS_TO", "The next step downstream", ("Reach",), ("Reach", "Outlet")),
    Relationship("DRAINS_TO", "The reach of a catchment", ("Catchment",), ("Reach",)),
    Relationship(
        "SPILLS_TO",
        "The next stored basin that its overflow enters, or else its outlet",
        ("Basin",),
        ("Basin", "Outlet"),
        position("the spilling saddle"),
        "Point Z",
    ),
    Relationship(
        "RISES_TO", "The next stretch toward the highest summit", ("Divide",), ("Divide",)
    ),
)
