"""A terrain with known landforms, and ways to ask an explorer about it."""

import io
import math
from urllib.parse import parse_qsl, urlsplit

import httpx
import numpy as np
import pyogrio
import shapely
from affine import Affine
from PIL import Image

import orograph

ODD_NAME = '=<img src=x onerror="alert(1)">/&é'
ENDLESS = (
    "UNWIND range(1, 3000) AS a UNWIND range(1, 3000) AS b UNWIND range(1, 3000) AS c "
    "UNWIND range(1, 3000) AS d WITH * WHERE a + b + c + d < 0 RETURN count(*)"
)
TRANSFORM = Affine(10, 0, 500_000, 0, -10, 4_000_000)


def centre(row, column):
    return dict(zip("xy", TRANSFORM @ (column + 0.5, row + 0.5), strict=True))


HIGH, LOW, COL, HOLE = centre(40, 30), centre(40, 90), centre(40, 70), centre(65, 15)


def twin_cones():
    """Peaks of 500 and 400 m with a col of 300 m between them, and one cell sunk to 250 m."""
    row, column = np.mgrid[:81, :121]
    z = np.maximum(
        500 - 5 * np.hypot(row - 40, column - 30), 400 - 5 * np.hypot(row - 40, column - 90)
    )
    z[65, 15] = 250
    return orograph.Grid(z, TRANSFORM, "EPSG:32616")


SUMMIT, TWINS = centre(10, 100), (centre(70, 20), centre(70, 22))
DEEP, SHALLOW, MESA = centre(40, 45), centre(40, 57), centre(15, 25)


def moor():
    """A valley far below the datum, as on Mars, that falls to the west.

    Its stream meets two square hollows, 100 by 200 m, that join at -3,103 m and spill at
    -3,099.625 m. Peaks crowd round them. The highest summit is beside a void, two more are 20 m
    apart, and a mesa has two tops.
    """
    row, column = np.mgrid[:81, :121]
    z = -3100 + column / 104 + np.abs(row - 40) / 8
    z[30:50, 40:62] = -3103
    z[30:50, 40:50], z[30:50, 52:62] = -3110, -3106
    z[[27, 27, 27, 52, 52, 52], [41, 51, 61] * 2] += np.arange(6) + 5
    z[10, 100], z[10, 101] = -2876.5, np.nan
    z[70, 20], z[70, 22] = -3040, -3060
    z[10:20, 15:35] = -3090
    z[15, 19], z[15, 31] = -3080, -3085
    return orograph.Grid(z, TRANSFORM, "EPSG:32616")


def client_of(explorer):
    """A client of the JSON routes, with the token and the terrain of the explorer's address."""
    address = urlsplit(explorer.url)
    query = dict(parse_qsl(address.query))

    def add_terrain(request):
        if "terrain" not in request.url.params:
            request.url = request.url.copy_add_param("terrain", query["terrain"])

    return httpx.Client(
        base_url=f"http://{address.netloc}/api/",
        headers={"Authorization": f"Bearer {query['token']}"},
        event_hooks={"request": [add_terrain]},
        timeout=120,
        trust_env=False,
    )


def get(client, route, **parameters):
    response = client.get(route, params=parameters)
    assert response.status_code == 200, response.text
    return response.json()


def run(client, text, **parameters):
    return client.post("cypher", json={"text": text, "parameters": parameters}).json()


class Map:
    """Reads an explorer's tiles as a web map would."""

    def __init__(self, client, folder):
        self.client, self.folder = client, folder
        self.about = get(client, "terrain")
        self.to_world = Affine(*self.about["plane"]["to_world"])

    def _tile(self, layer, level, x, y, **parameters):
        zoom = self.about["plane"]["home_zoom"] + level
        across, down = (share * 2**zoom for share in self.to_world @ (x, y))
        tile = {"Z": zoom, "X": math.floor(across), "Y": math.floor(down)}
        response = self.client.get("tiles/{}/{Z}/{X}/{Y}".format(layer, **tile), params=parameters)
        assert response.status_code == 200, response.text
        return response.content, tile, (across % 1, down % 1)

    def pixel(self, layer, level, x, y):
        content, _, (across, down) = self._tile(layer, level, x, y)
        picture = Image.open(io.BytesIO(content))
        return picture.getpixel((int(across * picture.width), int(down * picture.height)))

    def features(self, layer, level, x, y, **parameters):
        """The rows of the vector tile that holds a point, with `shape` in the terrain's CRS."""
        content, tile, _ = self._tile(layer, level, x, y, **parameters)
        if not content:
            return []
        (path := self.folder / "tile.pbf").write_bytes(content)
        about, table = pyogrio.read_arrow(path, **tile)
        equator = 2 * math.pi * 6378137
        back = ~self.to_world @ Affine(1 / equator, 0, 0.5, 0, -1 / equator, 0.5)
        rows = table.to_pylist()
        for row in rows:
            shape = shapely.from_wkb(row.pop(about["geometry_name"] or "wkb_geometry"))
            row["shape"] = shapely.affinity.affine_transform(shape, back.to_shapely())
        return rows
