"""Vector outputs in each format, and what a failed run leaves behind."""

import zipfile

import pytest
from qgis.core import NULL, QgsGeometry, QgsProcessingContext, QgsVectorLayer, QgsWkbTypes

from maglens.algorithms.common import features, layers
from maglens.core import InputError
from maglens.tests.disks import contents, files_limited_to

COLUMNS = [("line", str), ("depth", float)]


FORMATS = ["gpkg", "sqlite", "shp", "csv", "geojson", "json", "geojsonl", "kml", "gml", "fgb"]
FORMATS += ["tab", "mif", "xlsx", "ods"]


def write(path, rows, kind=QgsWkbTypes.Type.Point, columns=COLUMNS):
    point = QgsGeometry.fromWkt("Point(500000 4000000)")
    placed = ((point, row) for row in rows)
    crs = layers.qgis_crs("EPSG:32639")
    features.write_file(
        str(path), features.fields(columns), kind, crs, placed, QgsProcessingContext()
    )


def read(path):
    return [(row["line"], row["depth"]) for row in QgsVectorLayer(str(path)).getFeatures()]


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "dbf"])
def test_text_and_nulls_survive(qgis, tmp_path, suffix):
    kind = QgsWkbTypes.Type.NoGeometry if suffix == "dbf" else QgsWkbTypes.Type.Point
    write(tmp_path / f"out.{suffix}", [("خط ۱", 12.5), ("=A1", float("nan"))], kind)
    assert read(tmp_path / f"out.{suffix}") == [("خط ۱", 12.5), ("=A1", NULL)]


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "sqlite"])
def test_no_features_make_an_empty_layer(qgis, tmp_path, suffix):
    write(tmp_path / f"out.{suffix}", [])
    layer = QgsVectorLayer(str(tmp_path / f"out.{suffix}"))
    assert (layer.isValid(), layer.featureCount()) == (True, 0)


def test_a_spreadsheet_will_not_run_text_in_a_csv(qgis, tmp_path):
    names = ["=A1", "-cmd", "-12.5", "-10W", "-2+3", "'=A1"]
    write(tmp_path / "out.csv", [(name, 1.0) for name in names])
    guarded = ["'=A1", "'-cmd", "-12.5", "-10W", "'-2+3", "''=A1"]
    assert [line for line, _ in read(tmp_path / "out.csv")] == guarded


def test_a_header_stays_text(qgis, tmp_path):
    write(tmp_path / "out.csv", [(1.0,)], columns=[("=2+3", float)])
    assert (tmp_path / "out.csv").read_text().splitlines()[0] == "WKT,'=2+3"


def test_text_is_no_formula_in_a_workbook(qgis, tmp_path):
    write(tmp_path / "out.ods", [("of:=2+3", 1.0)])
    assert b"table:formula" not in zipfile.ZipFile(tmp_path / "out.ods").read("content.xml")


@pytest.mark.filterwarnings("ignore:Two fields")
@pytest.mark.parametrize("suffix", ["gpkg", "sqlite", "csv"])
@pytest.mark.parametrize("kind", [float, int, str])
def test_no_field_is_lost_to_its_name(qgis, tmp_path, suffix, kind):
    names = ["FID", "ogc_fid", "geom", "geometry", "WKT", "mag", "MAG", "mag"]
    row = [kind(number) for number in range(101, 109)]
    write(tmp_path / f"out.{suffix}", [row, row], columns=[(name, kind) for name in names])
    found = list(QgsVectorLayer(str(tmp_path / f"out.{suffix}")).getFeatures())
    assert [
        [kind(float(v)) if kind is not str else v for v in f.attributes()[-8:]] for f in found
    ] == [row, row]
    assert found[0].geometry().asPoint().x() == 500000


@pytest.mark.parametrize("name", ["#1.gpkg", "gpkg 1.GPKG", "it's 5%.gpkg", "a-b.sqlite", "#1.shp"])
def test_odd_file_names_work(qgis, tmp_path, name):
    for depth in (1.0, 2.0):
        write(tmp_path / name, [("a", depth)])
    assert read(tmp_path / name) == [("a", 2.0)]


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_disk_that_fills_leaves_the_earlier_file(qgis, tmp_path, suffix):
    path, whole = tmp_path / "work" / f"out.{suffix}", tmp_path / f"out.{suffix}"
    rows = [(f"{number**9:x}", number / 7) for number in range(200)]
    write(whole, rows)
    assert len(read(whole)) == len(rows)
    size = max(file.stat().st_size for file in tmp_path.iterdir())
    write(path, [("earlier", 1.0)])
    before = contents(path.parent)
    # Cut early, in the middle, and within the last row.
    for limit in (100, size // 2, size - 9):
        with files_limited_to(limit), pytest.raises(InputError, match="disk has room"):
            write(path, rows)
        assert contents(path.parent) == before


def test_stale_sidecars_go_with_the_earlier_file(qgis, tmp_path):
    write(tmp_path / "out.shp", [("earlier", 1.0)])
    (tmp_path / "out.qix").write_bytes(b"an index of the earlier rows")
    write(tmp_path / "out.shp", [("later", 2.0)])
    assert sorted(contents(tmp_path)) == [f"out.{s}" for s in ("cpg", "dbf", "prj", "shp", "shx")]
