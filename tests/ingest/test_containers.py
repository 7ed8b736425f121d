"""Surveys as they are delivered: VRTs, archives within archives, and tiles with nothing in them."""

import io
import tarfile
import zipfile

import laspy
import numpy as np
import pytest
import rasterio
import rasterio.shutil
from affine import Affine
from rasterio.vrt import WarpedVRT

from orograph import InputError
from orograph.ingest import default_name
from support import lidar
from support.rasters import PLACE, UTM, assert_twin, hills, quietly, said, save

Z = np.floor(hills())
Z[2, 2] = 0  # a true height


def vrt(path, tiles, kind="SimpleSource", within="", about="", dtype="Int16", columns=16):
    """`tiles` are names, each with its first column and its width."""
    sources = "".join(
        f'<{kind}><SourceFilename relativeToVRT="1">{name}</SourceFilename>'
        f'<SourceBand>1</SourceBand><SrcRect xOff="0" yOff="0" xSize="{width}" ySize="12"/>'
        f'<DstRect xOff="{left}" yOff="0" xSize="{width}" ySize="12"/>{within}</{kind}>'
        for name, left, width in tiles
    )
    path.write_text(
        f'<VRTDataset rasterXSize="{columns}" rasterYSize="12"><SRS>{UTM}</SRS>'
        f"<GeoTransform>{', '.join(map(str, PLACE.to_gdal()))}</GeoTransform>"
        f'<VRTRasterBand dataType="{dtype}" band="1">{about}{sources}</VRTRasterBand></VRTDataset>'
    )
    return path


@pytest.mark.parametrize("about", ["", "<NoDataValue>-5</NoDataValue>"])
@pytest.mark.parametrize("dtype", ["Int16", "Float32"])
@pytest.mark.parametrize(
    ("kind", "within"),
    [
        ("SimpleSource", ""),
        ("AveragedSource", ""),
        ("ComplexSource", "<NODATA>77</NODATA>"),
        ("ComplexSource", "<UseMaskBand>true</UseMaskBand>"),
    ],
)
def test_holes_collars_and_gaps_of_a_vrt_are_void(tmp_path, kind, within, dtype, about):
    (tmp_path / "tiles").mkdir()
    collared = np.where(np.arange(8) < 2, np.nan, Z[:, 6:14])
    save(tmp_path / "tiles/west.tif", Z[:, :8], dtype="i2", nodata=77)
    save(tmp_path / "tiles/east.tif", collared, dtype="i2", nodata=77)
    tiles = [("west.tif", 0, 8), ("east.tif", 6, 8)]
    inner = vrt(tmp_path / "tiles/inner.vrt", tiles, kind, within, about, dtype)
    outer = vrt(tmp_path / "outer.vrt", [("tiles/inner.vrt", 0, 16)], about=about, dtype=dtype)
    expected = np.where(np.arange(16) < 14, Z, np.nan)
    for path in (inner, outer):
        assert_twin(quietly(path), expected)
        np.testing.assert_array_equal(
            quietly(path, bounds=(400_150, 0, 5e5, 4e6)).z, expected[:, 5:]
        )


def test_a_vrt_keeps_a_tiles_mask_and_the_nodata_of_a_vrt_within_it(tmp_path):
    with rasterio.open(save(tmp_path / "masked.tif", np.nan_to_num(Z)), "r+") as dataset:
        dataset.write_mask(~np.isnan(Z))
    assert_twin(quietly(vrt(tmp_path / "a.vrt", [("masked.tif", 0, 16)])), Z)
    save(tmp_path / "bare.tif", np.nan_to_num(Z, nan=77))
    vrt(tmp_path / "tagged.vrt", [("bare.tif", 0, 16)], about="<NoDataValue>77</NoDataValue>")
    assert_twin(quietly(vrt(tmp_path / "b.vrt", [("tagged.vrt", 0, 16)])), Z)


@pytest.mark.parametrize("nodata", [None, 77])
@pytest.mark.parametrize("source", ["tile.tif", "plain.vrt"])
def test_a_warped_vrt_is_void_beyond_its_source(tmp_path, nodata, source):
    z = Z if nodata else np.nan_to_num(Z, nan=5)
    save(tmp_path / "tile.tif", z, dtype="i2", nodata=nodata)
    vrt(tmp_path / "plain.vrt", [("tile.tif", 0, 16)])
    wider = {"transform": Affine(30, 0, 399_940, 0, -30, 3_800_000), "width": 18, "height": 12}
    with (
        rasterio.open(tmp_path / source) as tile,
        WarpedVRT(tile, crs=UTM, src_nodata=None, nodata=None, **wider) as warped,
    ):
        rasterio.shutil.copy(warped, tmp_path / "warped.vrt", driver="VRT")
    outer = vrt(tmp_path / "outer.vrt", [("warped.vrt", 0, 18)], columns=18)
    expected = np.pad(z, ((0, 0), (2, 0)), constant_values=np.nan)
    for path in (tmp_path / "warped.vrt", outer):
        np.testing.assert_array_equal(quietly(path).z, expected)


def test_a_vrt_has_the_unit_of_its_tiles_unless_it_scales_them(tmp_path):
    save(tmp_path / "feet.tif", Z[:, :8], about={"units": ["ft"]})
    save(tmp_path / "metres.tif", Z[:, 8:], about={"units": ["m"]})
    feet = [("feet.tif", 0, 8)]
    for kind, within in (
        ("SimpleSource", ""),
        ("ComplexSource", "<ScaleRatio>0.3048</ScaleRatio>"),
    ):
        path = vrt(tmp_path / "a.vrt", feet, kind, within, dtype="Float64", columns=8)
        assert_twin(quietly(path), Z[:, :8] * 0.3048, within=1e-4)
    mixed = vrt(tmp_path / "b.vrt", [*feet, ("metres.tif", 8, 8)], dtype="Float64")
    with pytest.raises(InputError, match=r"joins feet\.tif and metres\.tif"):
        quietly(mixed)
    assert_twin(quietly(mixed, z_unit="m"), Z)


def test_a_vrt_that_holds_itself_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"a\.vrt"):
        quietly(vrt(tmp_path / "a.vrt", [("a.vrt", 0, 16)]))


def test_voids_are_kept_however_deep_the_vrts_lie(tmp_path):
    inner = save(tmp_path / "tile.tif", Z, dtype="i2", nodata=77)
    for depth in range(18):
        inner = vrt(tmp_path / f"{depth}.vrt", [(inner.name, 0, 16)])
    assert_twin(quietly(inner), Z)


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def test_archives_within_archives(tmp_path):
    west = save(tmp_path / "w.tif", Z[:, :8]).read_bytes()
    east = save(tmp_path / "e.tif", Z[:, 8:], Affine(30, 0, 400_240, 0, -30, 3_800_000))
    with tarfile.open(tmp_path / "e.tar.gz", "w:gz") as archive:
        archive.add(east, "dem.tif")
    papers = {"readme.txt": "Tiles.", "index.zip": zipped({"index.csv": "1,2,3"})}
    a = {"data/A.ZIP": zipped({"dem.tif": west, "meta.xml": "<a/>"})}
    path = tmp_path / "order.zip"
    for b in (
        {"data/deeper.zip": zipped({"b.tar.gz": (tmp_path / "e.tar.gz").read_bytes()})},
        {"data/loose.tif": east.read_bytes()},
    ):
        path.write_bytes(zipped(papers | a | b))
        for whole in (path, path / "data"):
            assert_twin(quietly(whole), Z)
        for part in ("data/A.ZIP", "data/A.ZIP/dem.tif"):
            assert_twin(quietly(path / part), Z[:, :8])
    path.write_bytes(zipped(a | {"b.zip": b"PK cut short"}))
    with pytest.raises(InputError, match=r"order\.zip/b\.zip is truncated"):
        quietly(path)
    for _ in range(7):
        path.write_bytes(zipped({"again.zip": path.read_bytes()}))
    with pytest.raises(InputError, match="deep"):
        quietly(path)


def test_a_folder_of_tiles(tmp_path):
    west = save(tmp_path / "w.tif", Z[:, :8])
    east = save(tmp_path / "e.tif", Z[:, 8:], Affine(30, 0, 400_240, 0, -30, 3_800_000))
    (tmp_path / "index.csv").write_text("name\nw.tif\ne.tif\n")
    assert_twin(quietly(tmp_path), Z)
    west.with_suffix(".zip").write_bytes(zipped({"dem.tif": west.read_bytes()}))
    west.unlink()
    with pytest.raises(InputError, match="is a folder, and not of tiles of one kind"):
        quietly(tmp_path)
    east.with_suffix(".zip").write_bytes(zipped({"dem.tif": east.read_bytes()}))
    east.unlink()
    assert_twin(quietly(tmp_path), Z)


def test_lidar_tiles_with_no_ground_are_skipped(tmp_path):
    land = lidar.write(tmp_path / "land.las", crs=UTM)
    laspy.LasData(laspy.LasHeader(point_format=3)).write(tmp_path / "none.laz")
    (tmp_path / "blank.las").touch()
    empty = [
        lidar.write(tmp_path / "sea.las", classes=np.full(100, 9)),
        lidar.write(tmp_path / "held.las", withheld=np.ones(100, bool)),
        tmp_path / "none.laz",
        tmp_path / "blank.las",
    ]
    for options in ({}, {"bounds": (5e5, 4e6, 6e5, 5e6)}):
        tin = quietly([*empty, land], **options)
        assert (len(tin.points), tin.crs.to_epsg()) == (50, 32611)
        assert all(said(tin, path.name) for path in empty)
    with pytest.raises(InputError, match=r"None of the 4 files.*sea\.las has no ground"):
        quietly(empty)
    empty[0].write_bytes(empty[0].read_bytes()[:-100])
    with pytest.raises(InputError, match="not a whole LAS"):
        quietly([*empty, land])


def test_any_collection_of_paths_names_a_terrain(tmp_path):
    paths = [save(tmp_path / f"{name}.tif", Z) for name in "cab"]
    for source in (
        tmp_path.glob("*.tif"),
        set(paths),
        map(str, paths),
        dict.fromkeys(paths).keys(),
    ):
        assert default_name(source) == "a"
    assert default_name(paths) == "c"
