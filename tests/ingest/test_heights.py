"""The unit and the direction of heights, from each kind of evidence and from several at once."""

import math
import struct
import zipfile

import numpy as np
import pyproj
import pytest
import rasterio.shutil
import xarray as xr
from affine import Affine

from orograph import Grid, InputError, Tin
from orograph.ingest.rasters import filling
from orograph.ingest.values.lengths import parse_unit
from support import lidar
from support.rasters import PLACE, UTM, assert_twin, hills, quietly, said, save, xyz_rows

Z = hills()
US_FOOT = 1200 / 3937
EAST = Affine(30, 0, 400_480, 0, -30, 3_800_000)
GROUND = lidar.POINTS[:50, 2]


@pytest.mark.parametrize(
    ("metres", "spellings"),
    [
        (1, "m|M|Meters|metre|m a.s.l.|m s.l.m.|m ü. NN|m+NAP|m (MSL)|[m]|gpm|m above EGM96|m/NAP"),
        (1, "meters above NAVD88|m MSL-1985|m.s.l.|m a.s.l|m NN2000|m, positive up|m2/m"),
        (0.3048, "ft|Feet|international_foot|feet m.s.l.|elevation in feet|ft NGVD29|12 in"),
        (US_FOOT, "US survey foot|US_survey_feet|Foot_US|ftUS|us-ft|0.30480060960121924 metre"),
        (0.3047972654, "Clarke's foot"),
        (0.1, "dm|0.1 m|0.1m|1e-1 m|10 cm|m/10|decimetres"),
        (1000, "km|kilometers|10^3 m|1000 meter"),
        (1 / 9.80665, "m**2 s**-2|m2 s-2|m^2/s^2|m² s\u207b²|[m^2/s^2]|J kg-1|J/kg|m2.s-2|m2/s2"),
        (math.nan, "m s-1|m/s|m2|m**3|kg m-2|mm/day|m yr-1|m per year|K|hPa|degrees|%|m-1|W m-2"),
        (math.nan, "m @ 100|ft/mile|square metres|kg C m-2|mm/month|m3 s-1|degC"),
        (0, "|1|unknown|NAVD88|DN|0 furlongs"),
    ],
)
def test_units_are_parsed(metres, spellings):
    found = {text: getattr(parse_unit(text), "metres", 0) for text in spellings.split("|")}
    assert found == pytest.approx(dict.fromkeys(found, metres), rel=1e-9, nan_ok=True)


def test_geopotential_is_converted_and_what_is_no_length_is_refused(tmp_path):
    grid = quietly(save(tmp_path / "a.tif", Z * 9.80665, about={"units": ["m**2 s**-2"]}))
    assert_twin(grid, Z, within=1e-9)
    assert said(grid, "geopotential")
    speeds = save(tmp_path / "a.tif", Z, about={"units": ["m s-1"]})
    (tmp_path / "a.csv").write_text("x,y,z (m/s)\n0,0,1\n1,0,2\n")
    for source in (speeds, tmp_path / "a.csv", xr.DataArray(Z, attrs={"units": "kg m-2"})):
        with pytest.raises(InputError, match="not a length"):
            quietly(source)
    assert_twin(quietly(speeds, z_unit="m"), Z)


def keyed_tiff(path, z, keys, **profile):
    """A GeoTIFF whose vertical keys are as given, which GDAL would not write."""
    save(path, z, crs=f"{UTM}+5703", GEOTIFF_VERSION="1.0", **profile)
    order = ">" if profile.get("ENDIANNESS") == "BIG" else "<"
    data = path.read_bytes()
    for key, usual in ((4096, 5703), (4099, 9001)):
        entry = struct.pack(f"{order}4H", key, 0, 1, usual)
        assert entry in data
        data = data.replace(entry, struct.pack(f"{order}4H", key, 0, 1, keys[key]))
    path.write_bytes(data)
    return path


@pytest.mark.parametrize("profile", [{}, {"BIGTIFF": "YES"}, {"ENDIANNESS": "BIG"}])
@pytest.mark.parametrize(
    ("code", "unit", "metres", "is_disputed"),
    [
        (5703, 9003, US_FOOT, True),
        (5103, 9003, US_FOOT, False),
        (32767, 9002, 0.3048, False),
        (6360, 9001, 1, True),
        (6360, 9003, US_FOOT, False),
        (5715, 9014, -1.8288, True),
    ],
)
def test_the_vertical_unit_key_beats_the_code(tmp_path, profile, code, unit, metres, is_disputed):
    grid = quietly(keyed_tiff(tmp_path / "a.tif", Z / metres, {4096: code, 4099: unit}, **profile))
    assert_twin(grid, Z, within=1e-9)
    assert said(grid, "key for the vertical unit, which was followed") == is_disputed


def test_the_key_counts_by_any_way_to_the_file_but_less_than_the_bands_unit(tmp_path):
    keys = {4096: 5703, 4099: 9003}
    path = keyed_tiff(tmp_path / "a.tif", Z / US_FOOT, keys)
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(path, "a.tif")
    rasterio.shutil.copy(path, tmp_path / "a.vrt", driver="VRT")
    for source in (f"/vsizip/{tmp_path}/a.zip/a.tif", tmp_path / "a.vrt"):
        assert_twin(quietly(source), Z, within=1e-9)
    assert_twin(quietly(path, crs=f"{UTM}+5703"), Z / US_FOOT)
    grid = quietly(keyed_tiff(tmp_path / "b.tif", Z, keys, about={"units": ["m"]}))
    assert_twin(grid, Z)
    assert said(grid, "in m by the unit of the band, which was followed, but in us-ft by the Geo")


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("code", "metres"), [(6360, US_FOOT), (5715, -1), (6358, -US_FOOT)])
def test_each_tile_has_its_own_unit_and_direction(tmp_path, order, code, metres):
    for other in (UTM, f"{UTM}+5703"):
        west = save(tmp_path / "west.tif", Z / metres, crs=f"{UTM}+{code}")
        east = save(tmp_path / "east.tif", Z, EAST, other)
        grid = quietly([west, east][::order])
        assert_twin(grid, np.hstack([Z, Z]), within=1e-9)
        assert said(grid, "east.tif states no unit") == (other == UTM and code != 5715)
        assert said(grid, "different datums") == (other != UTM and code == 5715)
    x, _, z = lidar.POINTS.T
    tiles = [
        lidar.write(tmp_path / "a.las", 6, crs=f"{UTM}+{code}", z=z / metres),
        lidar.write(tmp_path / "b.las", 6, crs=f"{UTM}+5703", x=x + 100),
    ]
    assert quietly(tiles[::order]).points[:, 2] == pytest.approx([*GROUND, *GROUND], abs=0.01)


@pytest.mark.parametrize(
    ("point_format", "wkt_bit", "uses_wkt"),
    [(3, None, False), (3, False, False), (3, True, True), (6, True, True), (6, False, True)],
)
@pytest.mark.parametrize("keyed", [32611, 32612])
def test_the_header_says_which_crs_of_a_las_file_counts(
    tmp_path, point_format, wkt_bit, uses_wkt, keyed
):
    wkt = pyproj.CRS(f"{UTM}+5703").to_wkt("WKT1_GDAL").encode() + b"\0"
    records = [(2112, wkt), *lidar.geo_keys({1024: 1, 3072: keyed, 4099: 9002})]
    tin = quietly(lidar.write(tmp_path / "a.las", point_format, records=records, wkt_bit=wkt_bit))
    assert tin.points[:, 2] == pytest.approx(GROUND * (1 if uses_wkt else 0.3048))
    assert tin.crs.to_2d().to_epsg() == (32611 if uses_wkt else keyed)
    assert said(tin, "followed")


def test_las_heights_in_unusual_records(tmp_path):
    plane = pyproj.CRS(UTM).to_wkt("WKT1_GDAL")
    inside = plane[:-1] + ',VERT_CS["NAVD88",VERT_DATUM["NAVD88",2005],UNIT["foot",0.3048]]]'
    for records, metres in (
        ([(2112, inside.encode())], 0.3048),
        (lidar.geo_keys({1024: 1, 3072: 32611, 4096: 5715}), -1),
        ([(2112, b"nonsense"), *lidar.geo_keys({1024: 1, 3072: 32611, 4099: 9002})], 0.3048),
        ([(2112, plane.encode()), *lidar.geo_keys({1024: 1, 3072: 32612, 4099: 9002})], 1),
    ):
        tin = quietly(lidar.write(tmp_path / "a.las", 6, records=records, wkt_bit=True))
        assert tin.points[:, 2] == pytest.approx(GROUND * metres)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_bag_holds_heights_whatever_its_datum(tmp_path, sign):
    first = save(tmp_path / "a.tif", [sign * Z, Z * 0], dtype="f4", nodata=1e6)
    datum = 'VERT_CS["MLLW", VERT_DATUM["MLLW", 2000]]'
    rasterio.shutil.copy(first, tmp_path / "a.bag", driver="BAG", VAR_VERT_WKT=datum)
    rasterio.shutil.copy(tmp_path / "a.bag", tmp_path / "a.vrt", driver="VRT")
    for name in ("a.bag", "a.vrt"):
        assert_twin(quietly(tmp_path / name), sign * Z)
    assert_twin(quietly(tmp_path / "a.bag", z_direction="down"), -sign * Z)


def named(folder, z, name):
    """The same values under the same name, in each format that has names."""
    x, y = 400_015 + 30.0 * np.arange(16), 3_799_985 - 30.0 * np.arange(12)
    array = xr.DataArray(z, {"y": y, "x": x}, name=name)
    array.to_netcdf(folder / "a.nc")
    np.savetxt(folder / "a.csv", xyz_rows(z), delimiter=",", header=f"x,y,{name}", comments="")
    tiff = save(folder / "a.tif", z, about={"descriptions": [name]})
    return array, folder / "a.nc", folder / "a.csv", tiff


@pytest.mark.parametrize(
    ("name", "sign", "option", "expected"),
    [
        ("depth", 1, None, -1),
        ("depth", -1, None, -1),
        ("depth", -1, "down", 1),
        ("depth", 1, "up", 1),
        ("elevation", 1, "DOWN", -1),
        ("bathymetry", 1, None, 1),
    ],
)
def test_depths_are_told_alike_in_every_format(tmp_path, name, sign, option, expected):
    for source in named(tmp_path, sign * Z, name):
        grid = quietly(source, z_direction=option)
        assert_twin(grid, expected * Z)
        assert said(grid, "depths")


@pytest.mark.parametrize("sampled", [10, 1000])
def test_a_window_on_the_shore_does_not_change_the_direction(tmp_path, monkeypatch, sampled):
    monkeypatch.setattr(filling, "_SAMPLE_CELLS", sampled)
    depths = np.where(np.arange(16) < 3, -Z, Z)
    for source in named(tmp_path, depths, "depth"):
        assert_twin(quietly(source, bounds=(400_000, 0, 400_090, 4e6)), Z[:, :3])


def test_negative_values_under_a_depth_crs(tmp_path):
    crs = f"{UTM}+5866"
    grid = quietly(save(tmp_path / "a.tif", -Z, crs=crs, about={"descriptions": ["Elevation"]}))
    assert_twin(grid, -Z)
    assert said(grid, "mostly negative, and were taken as heights")
    assert said(quietly(save(tmp_path / "b.tif", -Z, crs=crs)), "`z_direction='up'`")
    assert_twin(quietly(tmp_path / "b.tif", z_direction="up"), -Z)
    with pytest.raises(InputError, match="`z_direction` must be up"):
        quietly(tmp_path / "b.tif", z_direction="sideways")


def test_a_surface_is_never_converted_twice():
    crs = "EPSG:2229+6358"
    assert_twin(quietly(Grid(Z, PLACE, crs), bounds=(0, 0, 1e7, 1e7)), Z)
    assert_twin(quietly(Grid(Z, PLACE, crs), z_direction="down"), -Z)
    tin = quietly(Tin(lidar.POINTS, crs=crs), bounds=(0, 0, 1e7, 1e7))
    np.testing.assert_array_equal(tin.points, lidar.POINTS)


def test_a_grid_keeps_its_sea_through_a_window_a_turn_and_a_conversion():
    sea = Z < 950
    south_up = Grid(
        Z[::-1], Affine(30, 0, 400_000, 0, 30, 3_799_640), UTM, sea=sea[::-1], sea_level=950
    )
    grid = quietly(south_up, z_unit="ft", bounds=(400_060, 3_799_700, 400_300, 4e6))
    np.testing.assert_array_equal(grid.sea, sea[:10, 2:10])
    assert grid.sea_level == 950 * 0.3048
    assert grid.area == 900 * (Z[:10, 2:10] >= 950).sum()
