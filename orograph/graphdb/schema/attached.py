"""What an attachment adds to a graph, beside the user's own label and columns."""

from orograph.graphdb.schema.elements import Property, Relationship, position

# A later release takes only labels and types that begin with this, which no user can have.
RESERVED_PREFIX = "orograph"

# Each attachment gives its own ends to those that it has.
LIES_IN = Relationship("LIES_IN", "The hill, the dale and the catchment that hold a point", (), ())
AT = Relationship(
    "AT",
    "The peak, pit, saddle or reach that a point stands for",
    (),
    (),
    (Property("distance", "float", "How far it is from the point, m"),),
)
UPSTREAM_OF = Relationship("UPSTREAM_OF", "The next point of the same label downstream", (), ())
CROSSES = Relationship(
    "CROSSES",
    "A reach that a line meets, once for each place where it does",
    (),
    (),
    (*position("the crossing"), Property("area", "float", "Drainage area at the crossing, m²")),
    "Point Z",
)
OVERLAPS = Relationship(
    "OVERLAPS",
    "A catchment that shares land with a polygon",
    (),
    (),
    (Property("area", "float", "Area that they share, m²"),),
)
HOLDS = Relationship("HOLDS", "A peak or a pit in a polygon, or on its border", (), ())
MEASURES = Relationship("MEASURES", "The node over whose land a raster was measured", (), ())

RELATIONSHIPS = (LIES_IN, AT, UPSTREAM_OF, CROSSES, OVERLAPS, HOLDS, MEASURES)

PROPERTIES = {
    item.name: item
    for item in (
        *position("the point as it was given")[:2],
        Property("snapped_x", "float", "The x of the centre of the cell that the point stands for"),
        Property("snapped_y", "float", "The y of that centre"),
        Property("drainage_area", "float", "Area of all the land that drains through it, m²"),
        Property("local_area", "float", "The part of that which passes no other such point, m²"),
        Property("measured", "integer", "Id of the node that it measures"),
        Property("mean", "float", "Mean of the values, each weighted by the area that it covers"),
        Property("min", "float", "The least value of any cell that reaches the land"),
        Property("max", "float", "The greatest such value"),
        Property("cover", "float", "The share of the land that has a value, from 0 to 1"),
        Property("upstream_mean", "float", "The mean over that land and all that drains to it"),
        Property("gained", "float", "Volume by which the survey lies above the terrain, m³"),
        Property("lost", "float", "Volume by which it lies below the terrain, m³"),
        Property("median", "float", "Median difference, on the node of the whole terrain, m"),
        Property("doubt", "text", "Why it has no link, or needs a look; otherwise null"),
        Property("wkb", "bytes", "The line or the polygon. On a stream, the land of `local_area`"),
    )
}
