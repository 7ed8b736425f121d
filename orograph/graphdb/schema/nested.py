"""The landforms that lie within one another: depressions and mounts."""

from orograph.graphdb.schema.elements import Node, Property, Relationship, position

_EXTENT = (
    Property("centre_x", "float", "The x of the centre of `area`"),
    Property("centre_y", "float", "The y of that centre"),
    Property("length", "float", "Long axis of the ellipse with the same second moments, m"),
    Property("width", "float", "Short axis of that ellipse, m"),
    Property("azimuth", "float", "Degrees clockwise from north to the long axis, from 0 to 180"),
    Property("roundness", "float", "`area` over that of a circle whose diameter is `length`"),
    Property("last_within", "integer", "Those within it have the ids from `id` to this"),
)

NODES = (
    Node(
        "Depression",
        "The land under water at the level where a hollow spills or joins another",
        (
            *position("its lowest point"),
            Property("level", "float", "Height of its water when it is full, m"),
            Property("depth", "float", "`level` less `z`, m"),
            Property("area", "float", "Area of that water, m²"),
            Property("volume", "float", "Volume of that water, m³"),
            *_EXTENT,
            Property("catchment_area", "float", "Area whose slopes lead into it, m²"),
            Property(
                "drainage_area",
                "float",
                "That and the land whose overflow enters it from outside its outermost one, m²",
            ),
            Property("fill_runoff", "float", "Even depth of runoff at which it is full, m"),
            Property("basin", "integer", "Id of the Basin that has its lowest point"),
            Property("outlet", "integer", "Id of the Outlet that its water reaches"),
            Property(
                "overflow_area",
                "float",
                "For lookups only. The land whose runoff reaches it as it becomes full, m²",
            ),
            Property(
                "fills_next",
                "integer",
                "For lookups only. Id of the Depression where its first overflow stops, or null",
            ),
        ),
        "Point Z",
    ),
    Node(
        "Mount",
        "The land inside a closed contour, where it joins another or meets the edge or the coast",
        (
            *position("its top"),
            Property("level", "float", "Height of that contour, m"),
            Property("height", "float", "`z` less `level`, m"),
            Property("area", "float", "Area of the land above `level`, m²"),
            Property("volume", "float", "Volume of the land above `level`, m³"),
            *_EXTENT,
        ),
        "Point Z",
    ),
)

RELATIONSHIPS = (
    Relationship(
        "WITHIN",
        "The smallest depression that holds a depression or a basin's lowest point, and the "
        "smallest mount that holds a mount or a peak",
        ("Depression", "Basin", "Mount", "Peak"),
        ("Depression", "Mount"),
    ),
    Relationship(
        "OVERFLOWS_TO",
        "The first stored depression that its overflow enters, or else its outlet",
        ("Depression",),
        ("Depression", "Outlet"),
        position("the saddle that it overflows by"),
        "Point Z",
    ),
)
