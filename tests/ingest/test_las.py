import struct

import laspy
import numpy as np
import pyproj
import pytest

import orograph
from orograph import InputError, OrographWarning
from support.lidar import CLASSES, POINTS, geo_keys, write

pytestmark = pytest.mark.filterwarnings("ignore::orograph.OrographWarning")


@pytest.mark.parametrize("suffix", ["las", "LAZ"])
@pytest.mark.parametrize("point_format", [2, 3, 7, 8])
def test_the_ground_is_read_with_its_fields_and_crs(tmp_path, suffix, point_format):
    number = np.arange(100)
    columns = {"intensity": number, "red": 600 * number, "echo width": number / 4}
    tin = orograph.read(write(tmp_path / f"a.{suffix}", point_format, crs="EPSG:32611", **columns))
    np.testing.assert_allclose(tin.points, POINTS[:50], rtol=0, atol=1e-6)
    assert all((tin.fields[name] == values[:50]).all() for name, values in columns.items())
    assert tin.crs.to_epsg() == 32611
    assert any("50 ground points (class 2) of the 100" in note for note in tin.assumptions)


@pytest.mark.parametrize(
    ("classes", "count"), [([2, 9], 70), ("2, 9", 70), (1, 30), ("all", 100), (np.array([9]), 20)]
)
def test_classes_can_be_chosen(tmp_path, classes, count):
    assert len(orograph.read(write(tmp_path / "a.las"), classes=classes).points) == count


def test_withheld_points_are_left_out(tmp_path):
    assert len(orograph.read(write(tmp_path / "a.las", withheld=np.arange(100) < 5)).points) == 45


@pytest.mark.parametrize(
    ("classes", "message"),
    [
        (None, r"no ground points \(class 2\).* 0 \(100\).*`classes='all'`"),
        ([5, 6], "no points of class 5 or 6"),
        ("ground", "numbers from 0 to 255"),
        ([256], "numbers from 0 to 255"),
    ],
)
def test_missing_classes_are_explained(tmp_path, classes, message):
    with pytest.raises(InputError, match=message):
        orograph.read(write(tmp_path / "a.las", classes=0 * CLASSES), classes=classes)


@pytest.mark.parametrize(
    ("keys", "metres"),
    [
        ({4099: 9002}, 0.3048),
        ({4096: 6360}, 1200 / 3937),
        ({4096: 5703, 4099: 9003}, 1200 / 3937),
        ({4096: 5703}, 1),
    ],
)
def test_geotiff_keys_give_the_unit_of_heights(tmp_path, keys, metres):
    tin = orograph.read(write(tmp_path / "a.las", records=geo_keys({1024: 1, 3072: 32611} | keys)))
    assert tin.points[:, 2] == pytest.approx(POINTS[:50, 2] * metres, rel=1e-9)


def test_a_compound_crs_gives_the_unit_of_heights(tmp_path):
    tin = orograph.read(write(tmp_path / "a.laz", 6, crs="EPSG:32611+6360"))
    assert tin.points[:, 2] == pytest.approx(POINTS[:50, 2] * 1200 / 3937, rel=1e-9)


def test_a_custom_projection_is_not_taken_for_degrees(tmp_path):
    keys = {1024: 1, 2048: 4326, 3072: 32767, 3074: 32767, 3075: 1, 3076: 9001}
    keys |= {3080: -117.0, 3081: 0.0, 3082: 500000.0, 3083: 0.0, 3092: 0.9996}
    tin = orograph.read(write(tmp_path / "a.las", records=geo_keys(keys)))
    to_utm = pyproj.Transformer.from_crs(tin.crs, "EPSG:32611", always_xy=True)
    assert to_utm.transform(51e4, 4e6) == pytest.approx((51e4, 4e6))


def test_a_linear_unit_overrides_that_of_the_epsg_code(tmp_path):
    feet = write(tmp_path / "a.las", records=geo_keys({1024: 1, 3072: 32611, 3076: 9002}))
    metres = orograph.read(write(tmp_path / "b.las", crs="EPSG:32611"))
    assert orograph.read(feet).area == pytest.approx(metres.area * 0.3048**2)


def test_a_crs_that_cannot_be_read_is_reported(tmp_path):
    tin = orograph.read(write(tmp_path / "a.las", records=[(2112, b"PROJCS[nonsense\0")]))
    assert tin.crs is None
    assert any("cannot be understood" in note for note in tin.assumptions)


@pytest.mark.parametrize("suffix", ["las", "laz"])
@pytest.mark.parametrize("point_format", [3, 6])
def test_a_file_cut_anywhere_is_refused(tmp_path, suffix, point_format):
    path = write(tmp_path / f"a.{suffix}", point_format, crs="EPSG:32611")
    data = path.read_bytes()
    for length in (*range(0, len(data) - 34, 67), len(data) - 34, len(data) - 30):
        path.write_bytes(data[:length])
        with pytest.raises(InputError, match=path.name):
            orograph.read(path)


@pytest.mark.parametrize("position", [96, 100, 107])
def test_a_header_that_promises_too_much_is_refused_at_once(tmp_path, position):
    path = write(tmp_path / "a.las")
    data = bytearray(path.read_bytes())
    struct.pack_into("<I", data, position, 4_000_000_000)
    path.write_bytes(data)
    with pytest.raises(InputError, match="not a whole LAS"):
        orograph.read(path)


def test_a_real_survey_has_its_published_counts(terrain_files):
    tin = orograph.read(terrain_files / "points/quebec_topography.laz")
    assert (len(tin.points), tin.crs.to_epsg()) == (8159, 2949)


def test_a_window_fits_where_the_file_does_not(tmp_path, monkeypatch):
    path, window = write(tmp_path / "a.laz"), (5e5 + 20, 4e6 + 10, 5e5 + 70, 4e6 + 60)
    inside = ((POINTS[:50, :2] >= window[:2]) & (POINTS[:50, :2] <= window[2:])).all(axis=1)
    monkeypatch.setattr("orograph.ingest.points.las._CHUNK", 7)
    monkeypatch.setenv("OROGRAPH_MEMORY_GB", "0.00001")
    with pytest.raises(InputError, match=r"^a.laz gives at least 28 points.*bounds"):
        orograph.read(path)
    tin = orograph.read(path, bounds=window)
    np.testing.assert_allclose(tin.points, POINTS[:50][inside], rtol=0, atol=1e-6)


def test_tiles_that_do_not_fit_together_are_refused_before_the_rest_are_read(tmp_path, monkeypatch):
    paths = [write(tmp_path / f"{name}.las") for name in "abc"]
    monkeypatch.setenv("OROGRAPH_MEMORY_GB", "0.00003")
    with pytest.raises(InputError, match="The first 2 files give 100 points"):
        orograph.read(paths)


def test_a_window_may_miss_some_tiles_but_not_all(tmp_path):
    far = write(tmp_path / "far.las", x=POINTS[:, 0] + 1000)
    paths = [far, write(tmp_path / "near.las")]
    assert len(orograph.read(paths, bounds=(5e5, 4e6, 5e5 + 100, 4e6 + 100)).points) == 50
    west, east = POINTS[:50, 0].min(), POINTS[:50, 0].max() + 1000
    with pytest.raises(
        InputError, match=rf"holds nothing of .* covers {west:.10g},.*,{east:.10g},"
    ):
        orograph.read(paths, bounds=(0, 0, 900, 900))
    with pytest.raises(InputError, match="must be less than east"):
        orograph.read(paths, bounds=(5e5 + 100, 4e6, 5e5, 4e6 + 100))


def test_a_window_finds_longitudes_that_are_stored_a_turn_away(tmp_path):
    header = laspy.LasHeader(point_format=3)
    header.scales, header.offsets = [1e-7, 1e-7, 0.01], [205, 20, 0]
    header.add_crs(pyproj.CRS(4326))
    las = laspy.LasData(header)
    las.x, las.y, las.z = ((POINTS - [5e5, 4e6, 0]) * [1e-4, 1e-4, 1] + [205, 20, 0]).T
    las.write(tmp_path / "a.las")
    tin = orograph.read(tmp_path / "a.las", classes="all", bounds=(-155, 20, -154.995, 21))
    assert len(tin.points) == (POINTS[:, 0] <= 5e5 + 50).sum()


def test_noise_that_is_kept_is_called_so(tmp_path):
    path = write(tmp_path / "a.las", classes=np.repeat([1, 7, 18], [95, 3, 2]), crs=32611)
    with pytest.warns(OrographWarning, match=r"as noise .*\(5\).*`classes='1'`"):
        assert len(orograph.read(path, classes="all").points) == 100


@pytest.mark.parametrize(("unit", "metres"), [(9001, 1), (9036, 1000), (65535, 1)])
def test_keys_that_name_no_crs_are_warned_of(unit, metres, tmp_path, capfd):
    path = write(tmp_path / "a.las", records=geo_keys({1024: 1, 2052: 9001, 3076: unit}))
    with pytest.warns(OrographWarning) as told:
        assert orograph.read(path).ground.metres_per_unit == metres
    assert any("`crs`" in str(each.message) for each in told)
    assert capfd.readouterr().err == ""
