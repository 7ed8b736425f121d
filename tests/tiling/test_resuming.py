"""Saved work is reused only for the very heights and shapes that it was made from."""

import warnings
import zipfile
from contextlib import chdir, suppress
from pathlib import Path

import numpy as np
import pytest
import rasterio
import shapely
from affine import Affine

import orograph
from orograph import Grid, pipeline
from orograph.graphdb.schema import KINDS
from orograph.tiling.runner import Runner, UnfitWorker
from orograph.tiling.scratch import Scratch
from support.stored import write_tif

pytestmark = pytest.mark.filterwarnings("ignore::orograph.OrographWarning")

PLACE = Affine(10, 0, 500_000, 0, -10, 4_000_000), "EPSG:32611"
ROWS, COLUMNS = np.indices((6, 1100))
VRT = """<VRTDataset rasterXSize="1100" rasterYSize="6"><SRS>EPSG:32611</SRS>
<GeoTransform>500000,10,0,4000000,0,-10</GeoTransform><VRTRasterBand dataType="Float64" band="1">
<Scale>{}</Scale><SimpleSource><SourceFilename relativeToVRT="0">dem.tif</SourceFilename>
</SimpleSource></VRTRasterBand></VRTDataset>"""


def strip(base):
    return Grid(base + np.abs(ROWS - 2.5) + 5 * np.sin(COLUMNS / 40), *PLACE)


def write_sources(base, scale=1):
    write_tif("dem.tif", strip(base))
    Path("dem.vrt").write_text(VRT.format(scale))
    with zipfile.ZipFile("order.zip", "w") as archive:
        archive.write("dem.tif")


def extracted(source, stop=False, **options):
    """The tables of a tiled ingest, and whether it reused any work."""
    tables = {}

    def put(contents):
        if stop:
            raise KeyboardInterrupt
        tables.update({kind: [b.to_pydict() for b in contents.batches(kind)] for kind in KINDS})

    with warnings.catch_warnings(record=True) as told, suppress(KeyboardInterrupt):
        warnings.simplefilter("always")
        pipeline.ingest(source, put, {"tile_size": 1024, "min_area": 3000, **options})
    return tables, any("was resumed" in str(each.message) for each in told)


def mask():
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False), rasterio.open("dem.tif", "r+") as file:
        file.write_mask(COLUMNS != 500)


@pytest.mark.parametrize(
    ("source", "change"),
    [
        ("order.zip/dem.tif", lambda: write_sources(900)),
        ("GTIFF_DIR:1:dem.tif", lambda: write_sources(900)),
        ("dem.vrt", lambda: write_tif("dem.tif", strip(900))),
        ("dem.vrt", lambda: write_sources(100, scale=2)),
        ("dem.tif", mask),
    ],
)
def test_a_changed_source_starts_afresh(source, change, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_sources(100)
    extracted(source, stop=True, scratch="scratch")
    change()
    assert extracted(source, scratch="scratch") == extracted(source, scratch="other")


def test_changed_channels_start_afresh_and_the_same_ones_resume(tmp_path):
    def draw(row):
        line = shapely.LineString(np.transpose(strip(0).centres([row, row], [100, 1050])))
        options["channels"].write_text(f'wkt\n"{line.wkt}"\n')

    options = {"channels": tmp_path / "ditch.csv", "scratch": tmp_path}
    for row in (0, 5):
        draw(row)
        extracted(strip(100), stop=True, **options)
    assert extracted(strip(100), **options) == (extracted(strip(100), **options)[0], True)


def test_a_resumed_grid_keeps_its_sea(tmp_path):
    options = {"sea_level": 97.0, "scratch": tmp_path}
    extracted(strip(100), stop=True, **options)
    assert extracted(strip(100), **options) == (extracted(strip(100), **options)[0], True)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """A worker whose own folder has other heights under the same names."""
    from distributed import Client, LocalCluster

    place = {"host": "127.0.0.1", "dashboard_address": None}
    with chdir(folder := tmp_path_factory.mktemp("worker")):
        write_sources(900)
        cluster = LocalCluster(n_workers=1, threads_per_worker=1, local_directory=folder, **place)
    with cluster, Client(cluster) as client:
        assert list(client.run(Path.cwd).values()) == [folder]
        yield client


@pytest.mark.slow
@pytest.mark.parametrize("source", ["dem.vrt", "/vsizip/order.zip/dem.tif", "dem.tif"])
def test_a_worker_never_reads_its_own_file_of_the_same_name(client, source, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_sources(100)
    tables, _ = extracted(source, scheduler=client, scratch="scratch")
    assert tables["Terrain"][0]["max_z"] == [strip(100).z.max()]


@pytest.mark.slow
def test_a_workers_own_trouble_is_named(client, tmp_path, monkeypatch):
    runner = Runner(Scratch(tmp_path), 1, client)
    with pytest.raises(UnfitWorker, match=r"failed at a task: .*No such file.*absent"):
        runner("Reading", [(tmp_path / "absent").read_text])
    # As if it had joined after the first check.
    monkeypatch.setattr("orograph.tiling.runner.release", lambda: "a later one")
    with pytest.raises(orograph.InputError, match="another release"):
        runner("Counting", [int])


@pytest.mark.slow
def test_a_worker_with_another_folder_at_the_same_path_is_refused(client, tmp_path):
    class Elsewhere(Scratch):
        def __setitem__(self, key, value):
            """What the coordinator keeps is on a disk that the worker does not have."""

    with pytest.raises(UnfitWorker, match="does not see"):
        Runner(Elsewhere(tmp_path), 1, client)
