"""Each format is read back by a program other than the one that wrote it."""

import json
import os
import shutil
import struct
import subprocess
import sys
import zipfile
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from osgeo import gdal, osr
from qgis.core import QgsProcessingException, QgsRasterLayer
from qgis.PyQt.QtGui import QImage

from maglens.core.grid import Georeference, Grid
from maglens.core.io import export, read_geosoft_grid
from maglens.tests.drawing import drawn, pixels
from maglens.tests.truth import rasters

SHAPE = 9, 13
VALUES = (50_000 + 300 * np.random.default_rng(0).normal(size=SHAPE)).astype(np.float32)
VALUES[:2, :3] = VALUES[6, 7] = np.nan
NORTH_UP = (499_000, 25, 0, 4_000_300, 0, -40)
SOUTH_UP = (499_000, 25, 0, 3_999_940, 0, 40)
ROTATED = (499_000, 20, 24, 4_000_300, 15, -32)
FILES = {"g.gxf": 0, "g.ers": 0, "g.nc": 0, "g.grd": 2, "text.grd": 3, "gmt.grd": 4, "g.tif": 8}
HARMONICA = f"{sys.prefix}-peers/bin/python"


def by_position(values, geotransform):
    """The x, y and value of each cell's centre, sorted by value, with the gaps left out."""
    column, row = np.meshgrid(np.arange(values.shape[1]) + 0.5, np.arange(values.shape[0]) + 0.5)
    x0, a, b, y0, c, d = geotransform
    return sorted_nodes(x0 + a * column + b * row, y0 + c * column + d * row, values)


def sorted_nodes(x, y, values):
    table = np.column_stack([np.ravel(x), np.ravel(y), np.ravel(values)])
    table = table[np.isfinite(table[:, 2])]
    return table[table[:, 2].argsort()]


def by_gdal(path):
    dataset = gdal.Open(str(path))
    is_data = dataset.GetRasterBand(1).GetMaskBand().ReadAsArray() > 0
    values = np.where(is_data, dataset.ReadAsArray(), np.nan)
    return by_position(values, dataset.GetGeoTransform()), dataset.GetSpatialRef()


def in_degrees(reference, x, y):
    reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    transform = osr.CoordinateTransformation(reference, rasters.reference("EPSG:4326"))
    return transform.TransformPoint(x, y)[:2]


@pytest.mark.parametrize(
    ("place", "crs"),
    [
        (NORTH_UP, "EPSG:26710"),
        (SOUTH_UP, "EPSG:3112"),
        ((140.5, 0.001, 0, -21.9, 0, -0.002), "EPSG:4283"),
        ((6_500_000, 80, 0, 1_900_000, 0, -80), "EPSG:2229"),
        ((10, 5, 0, 80, 0, -5), None),
    ],
)
def test_gdal_finds_each_value_in_its_place(run, feedback, tmp_path, place, crs):
    source = rasters.write(tmp_path / "in.tif", VALUES, place, crs)
    for name, chosen in FILES.items():
        run("export_grid", INPUT=source, FORMAT=chosen, OUTPUT=tmp_path / name)
        nodes, reference = by_gdal(tmp_path / name)
        np.testing.assert_allclose(nodes, by_position(VALUES, place), 1e-8, err_msg=name)
        if name == "g.gxf" and crs == "EPSG:2229":
            assert reference is None and "assign the CRS" in feedback.text
            reference = rasters.reference(read_geosoft_grid(tmp_path / name).georeference.crs)
        if crs is None:
            assert not (reference and (reference.IsGeographic() or reference.IsProjected())), name
        else:
            truth = in_degrees(rasters.reference(crs), place[0], place[3])
            assert in_degrees(reference, place[0], place[3]) == pytest.approx(truth, abs=1e-7), name


def test_the_headers_say_the_same_without_gdal(run, tmp_path):
    source = rasters.write(tmp_path / "in.tif", VALUES, NORTH_UP, "EPSG:28354")
    for name in ("g.ers", "g.grd", "text.grd"):
        run("export_grid", INPUT=source, FORMAT=FILES[name], OUTPUT=tmp_path / name)
    words = (tmp_path / "text.grd").read_text().split()
    assert list(map(float, words[1:7])) == [13, 9, 499_012.5, 499_312.5, 3_999_960, 4_000_280]
    binary = (tmp_path / "g.grd").read_bytes()
    assert struct.unpack_from("<2i4d", binary, 20) == (9, 13, 499_012.5, 3_999_960, 25, 40)
    for stored in (np.array(words[9:], float), np.frombuffer(binary[100:], "<f8")):
        found = np.where(stored > 1e38, np.nan, stored).reshape(SHAPE)[::-1]
        np.testing.assert_allclose(found, VALUES, 1e-9)
    lines = (line.split("=") for line in (tmp_path / "g.ers").read_text().splitlines())
    header = {pair[0].strip(): pair[1].strip(' \t"') for pair in lines if len(pair) == 2}
    assert (header["Datum"], header["Projection"]) == ("GDA94", "MGA54")
    assert (float(header["Eastings"]), float(header["Northings"])) == (499_000, 4_000_300)
    stored = np.fromfile(tmp_path / "g", "<f4").reshape(SHAPE)
    assert np.array_equal(stored, np.nan_to_num(VALUES, nan=float(header["NullCellValue"])))


@pytest.mark.skipif(not os.path.exists(HARMONICA), reason="Harmonica is installed by `make bench`")
def test_harmonica_reads_the_geosoft_grids(run, tmp_path):
    cases = [(VALUES, NORTH_UP), (VALUES, SOUTH_UP), (VALUES.astype(float), ROTATED)]
    paths = [str(tmp_path / f"{number}.grd") for number in range(len(cases))]
    for (values, place), path in zip(cases, paths):
        run("export_grid", INPUT=rasters.write(tmp_path / "in.tif", values, place), OUTPUT=path)
    # The reader's own file is run, because the whole package takes seconds to import.
    script = """if True:
        import importlib.util, json, runpy, sys, xarray
        (package,) = importlib.util.find_spec("harmonica").submodule_search_locations
        load = runpy.run_path(package + "/_io/oasis_montaj_grd.py")["load_oasis_montaj_grid"]
        tables = [xarray.broadcast(g, g.easting, g.northing) for g in map(load, sys.argv[1:])]
        print(json.dumps([[each.values.tolist() for each in table] for table in tables]))"""
    printed = subprocess.check_output([HARMONICA, "-I", "-c", script, *paths])
    for case, (values, x, y) in zip(cases, json.loads(printed)):
        np.testing.assert_allclose(sorted_nodes(x, y, values), by_position(*case), 1e-12)


@pytest.mark.skipif(not shutil.which("gmt"), reason="GMT is installed by `make bench`")
def test_gmt_reads_netcdf_and_surfer(run, tmp_path):
    source = rasters.write(tmp_path / "in.tif", VALUES, NORTH_UP)
    for name in ("g.nc", "g.grd"):
        run("export_grid", INPUT=source, FORMAT=FILES[name], OUTPUT=tmp_path / name)
        printed = subprocess.check_output(["gmt", "grd2xyz", name], cwd=tmp_path, text=True)
        nodes = sorted_nodes(*np.loadtxt(printed.splitlines()).T)
        np.testing.assert_allclose(nodes, by_position(VALUES, NORTH_UP), 1e-10)


@settings(max_examples=10)
@given(
    st.floats(-180, 180),
    st.sampled_from([1, -1]),
    st.sampled_from(["EPSG:26710", "EPSG:2229", "+proj=laea +lat_0=-70 +lon_0=30 +datum=WGS84"]),
)
def test_a_geosoft_grid_comes_back_at_any_angle(tmp_path, angle, hand, crs):
    along, down = np.exp(1j * np.radians(angle)) * np.array([25, 40j * hand])
    place = (499_000, along.real, down.real, 1_000_000, along.imag, down.imag)
    wkt = rasters.reference(crs).ExportToWkt()
    grid = Grid(VALUES, 25, history=("a <b> & c",), georeference=Georeference(place, wkt))
    export.export_grid(grid, tmp_path / "g.grd")
    back = read_geosoft_grid(tmp_path / "g.grd")
    nodes = by_position(back.values, back.georeference.geotransform)
    np.testing.assert_allclose(nodes, by_position(VALUES, place), atol=0.05, rtol=0)
    assert rasters.reference(back.georeference.crs).IsSame(rasters.reference(crs))
    assert "a <b> & c" in "".join(ElementTree.parse(tmp_path / "g.grd.xml").getroot().itertext())


@pytest.mark.parametrize(
    ("place", "name", "chosen", "message"),
    [
        *((ROTATED, name, FILES[name], "rotated by 36.87") for name in list(FILES)[:4]),
        ((499_000, 25, 8, 4e6, 0, -25), "g.grd", 0, "right angles"),
        (NORTH_UP, "g.xyz", 0, "names no format"),
        (NORTH_UP, "g.ers", 2, "not named as one"),
        (NORTH_UP, "in.tif", 0, "same file as an input"),
        (NORTH_UP, "notes.ers", 0, "not a grid's"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(run, tmp_path, place, name, chosen, message):
    source = rasters.write(tmp_path / "in.tif", VALUES, place)
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(QgsProcessingException, match=message):
        run("export_grid", INPUT=source, FORMAT=chosen, OUTPUT=tmp_path / name)
    assert {"notes", "in.tif"} == {path.name for path in tmp_path.iterdir()} - {"in.tif.aux.xml"}


def test_files_are_replaced_together_or_not_at_all(run, tmp_path, monkeypatch):
    source, folder = rasters.write(tmp_path / "in.tif", VALUES), tmp_path / "out"
    run("export_grid", INPUT=source, OUTPUT=folder / "g.grd")
    (folder / "g.grd.gi").write_text("an earlier CRS")
    run("export_grid", INPUT=source, FORMAT=2, OUTPUT=folder / "g.grd")
    run("export_grid", INPUT=source, OUTPUT=folder / "g.ers")
    before = {path.name: path.read_bytes() for path in folder.iterdir()}
    assert set(before) == {"g.grd", "g.grd.aux.xml", "g", "g.ers", "g.ers.aux.xml"}
    replace = os.replace

    def failing(source, target):
        is_new = source.parent.name.endswith(".partial") and failing.is_armed
        if is_new and target == folder / "g.ers":
            failing.is_armed = False
            raise OSError(28, "No space left on device")
        replace(source, target)

    failing.is_armed = True
    monkeypatch.setattr(os, "replace", failing)
    with pytest.raises(QgsProcessingException, match="No space"):
        run("export_grid", INPUT=rasters.write(source, -VALUES), OUTPUT=folder / "g.ers")
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == before


def test_drawn_geotiff_has_the_colours_and_shadows_of_the_layer(run, tmp_path):
    east, north = np.meshgrid(*[np.linspace(-3, 3, 60)] * 2)
    values = np.where(east > 2.5, np.nan, 900 / (1 + east**2 + north**2))
    source = rasters.write(tmp_path / "in.tif", values)
    run("style_grid", INPUT=source, PALETTE=3)
    run("export_grid", INPUT=source, OUTPUT=tmp_path / "map.tif")
    *colours, alpha = rasters.read(tmp_path / "map.tif")
    assert np.array_equal(alpha, 255 * np.isfinite(values))
    assert gdal.Open(str(tmp_path / "map.tif")).GetGeoTransform() == rasters.centred((60, 60))
    shown = drawn([QgsRasterLayer(source + ".shading.vrt"), QgsRasterLayer(source)], side=60)
    assert np.quantile(np.abs(shown - np.dstack(colours))[alpha > 0], 0.95) < 4


@pytest.mark.parametrize(
    ("place", "crs"),
    [
        (ROTATED, "EPSG:26710"),
        (rasters.centred(SHAPE, 0.01, 180, -17), "EPSG:4326"),
        (rasters.centred(SHAPE, 0.01, 200, 21), "EPSG:4326"),
        (rasters.centred(SHAPE, 500, 819_450, 8_118_000), "EPSG:32760"),
    ],
)
def test_kmz_puts_a_cell_where_it_is_on_the_earth(run, tmp_path, place, crs):
    values = np.random.default_rng(0).normal(size=SHAPE)
    values[2, 9] = np.nan
    source = rasters.write(tmp_path / "a <b>.tif", values, place, crs)
    run("export_grid", INPUT=source, OUTPUT=tmp_path / "g.kmz")
    with zipfile.ZipFile(tmp_path / "g.kmz") as archive:
        document = ElementTree.fromstring(archive.read("doc.kml"))
        text = {each.tag.split("}")[1]: each.text for each in document.iter()}
        alpha = pixels(QImage.fromData(archive.read(text["href"])))[..., 3]
    assert text["name"] == "a <b>" and " nT" in text["description"]
    west, east, north, south = (float(text[side]) for side in ("west", "east", "north", "south"))
    assert -180 <= west < 180 and 0 < east - west < 1
    for x, y, is_gap in by_position(np.isnan(values) + 0.0, place):
        longitude, latitude = in_degrees(rasters.reference(crs), x, y)
        row = (north - latitude) / (north - south) * alpha.shape[0]
        column = (longitude - west) % 360 / (east - west) * alpha.shape[1]
        assert (alpha[int(row), int(column)] < 128) == is_gap


def test_kmz_refuses_a_grid_that_has_no_box_on_the_earth(run, tmp_path):
    for crs, message in ((None, "no CRS"), ("EPSG:3031", "surrounds a pole")):
        source = rasters.write(tmp_path / "in.tif", VALUES, rasters.centred(SHAPE, 25, 9, 7), crs)
        with pytest.raises(QgsProcessingException, match=message):
            run("export_grid", INPUT=source, OUTPUT=tmp_path / "g.kmz")
