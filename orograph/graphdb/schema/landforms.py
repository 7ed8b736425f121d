"""The surface network's part of the graph: critical points, lines, hills, dales and cells."""

from orograph.graphdb.schema.elements import Node, Property, Relationship, position

_ON_EDGE = Property(
    "on_edge", "boolean", "Whether it lies on the edge of the data or of a hole; a coast is no edge"
)
_REGION = (
    Property("area", "float", "Area, m²"),
    Property("wkb", "bytes", "The outline. It is null if the lines round it enclose no area"),
)
_LINE = (
    Property("length", "float", "Length in plan, m"),
    Property(
        "reversal",
        "float",
        "How far it goes against the slope, m. It is 0 unless simplifying joined several lines",
    ),
)
_PATH = Property("wkb", "bytes", "The line, from its start; null if it has no length")


def _edge_role(roles: str) -> Property:
    return Property(
        "edge_role",
        "text",
        f"{roles} if the `bilinear` method found it as a high or low point along the edge or "
        "the coast; otherwise null",
    )


NODES = (
    Node(
        "Peak",
        "A point above all that is round it",
        (
            *position("the peak"),
            _ON_EDGE,
            _edge_role("`edge_peak`"),
            Property(
                "prominence",
                "float",
                "Height above its key col, m. For a summit, above the sea if its piece has a "
                "coast, or else above the piece's lowest point",
            ),
            Property(
                "min_prominence",
                "float",
                "The least that its prominence can be, whatever lies beyond the edge of the data "
                "or in a hole, m",
            ),
            Property("summit", "integer", "Id of the highest Peak of its piece of land"),
            Property("isolation", "float", "Distance to the nearest higher peak, m; null if none"),
            Property(
                "nearest_higher", "integer", "Id of the nearest higher Peak; null if there is none"
            ),
            Property(
                "crest_number",
                "integer",
                "For lookups only. The `crest` question compares it with `crest_first` of a RIDGE",
            ),
            Property(
                "beyond_col",
                "integer",
                "For lookups only. The `massifs` question joins its hill to that of this Peak",
            ),
        ),
        "Point Z",
    ),
    Node(
        "Pit",
        "A point below all that is round it",
        (
            *position("the pit"),
            _ON_EDGE,
            _edge_role("`edge_pit`"),
            Property("depth", "float", "Height of its key col above it, m; null for an edge pit"),
            Property(
                "is_virtual",
                "boolean",
                "Whether it stands for the outside, a hole or the sea, with no place or depth",
            ),
        ),
        "Point Z",
    ),
    Node(
        "Saddle",
        "A pass, where thalwegs and ridges start",
        (
            *position("the saddle"),
            _ON_EDGE,
            _edge_role("`edge_valley_pass` or `edge_ridge_pass`"),
            Property(
                "multiplicity",
                "integer",
                "How many ordinary passes it stands for. It starts one more ridge than this, "
                "and as many thalwegs",
            ),
        ),
        "Point Z",
    ),
    Node("Confluence", "Where thalwegs merge", position("the confluence"), "Point Z"),
    Node("Junction", "Where ridges merge", position("the junction"), "Point Z"),
    Node(
        "Bifurcation",
        "Where a ridge of `bilinear` turns aside so as not to cross a thalweg",
        (*position("the bifurcation"), _ON_EDGE),
        "Point Z",
    ),
    Node("Hill", "The land round one peak, bounded by thalwegs", _REGION, "MultiPolygon"),
    Node("Dale", "The land round one pit, bounded by ridges", _REGION, "MultiPolygon"),
    Node(
        "Cell",
        "A Morse-Smale cell: land that one hill and one dale share. "
        "They are stored only on request",
        _REGION,
        "MultiPolygon",
    ),
    Node(
        "FaceTile",
        "A square of a quadtree, from which `hill_at` and `dale_at` find their candidates",
        (
            Property(
                "extent", "bytes", "On the first tile: the tree's corner and side, as doubles"
            ),
            Property("hills", "bytes", "Id and bounds of each hill filed here"),
            Property("dales", "bytes", "Id and bounds of each dale filed here"),
        ),
        lookup=True,
    ),
)

RELATIONSHIPS = (
    Relationship(
        "THALWEG",
        "A line of steepest descent from a saddle, up to the next node",
        ("Saddle", "Confluence"),
        ("Confluence", "Saddle", "Pit"),
        (
            *_LINE,
            Property("dale", "integer", "Id of the Dale it runs in"),
            Property("left_hill", "integer", "Id of the Hill on its left, looking down"),
            Property("right_hill", "integer", "Id of the Hill on its right"),
            _PATH,
        ),
        "LineString Z",
    ),
    Relationship(
        "RIDGE",
        "A line of steepest ascent from a saddle, up to the next node",
        ("Saddle", "Junction"),
        ("Junction", "Saddle", "Peak"),
        (
            *_LINE,
            Property("hill", "integer", "Id of the Hill it runs in"),
            Property(
                "left_dale",
                "integer",
                "Id of the Dale on its left, looking up; null outside the data",
            ),
            Property("right_dale", "integer", "Id of the Dale on its right; null outside the data"),
            Property(
                "crest_first",
                "integer",
                "For lookups only. Peaks are numbered so that those whose highest route from "
                "the summit uses this ridge are consecutive. This is the least `crest_number` "
                "among them, or null if there is none",
            ),
            Property(
                "crest_last", "integer", "For lookups only. The greatest `crest_number` among them"
            ),
            _PATH,
        ),
        "LineString Z",
    ),
    Relationship("SUMMIT_OF", "A peak's hill", ("Peak",), ("Hill",)),
    Relationship("BOTTOM_OF", "A pit's dale", ("Pit",), ("Dale",)),
    Relationship("PART_OF", "A cell's hill, and its dale", ("Cell",), ("Hill", "Dale")),
    Relationship(
        "KEY_COL",
        "From a peak to the lowest point of the route to higher ground that goes down least. For "
        "a pit, to the highest point of the route to lower ground that climbs least",
        ("Peak", "Pit"),
        ("Saddle",),
    ),
    Relationship(
        "PARENT",
        "The highest peak, or lowest pit, of the land beyond the key col",
        ("Peak", "Pit"),
        ("Peak", "Pit"),
    ),
)
