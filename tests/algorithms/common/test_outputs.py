"""No output destroys an input or another layer, in an algorithm or in a workflow."""

import os

import pytest
from osgeo import gdal, ogr
from qgis.core import (
    QgsFeature,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsProperty,
    QgsRasterLayer,
    QgsRemappingSinkDefinition,
    QgsVectorLayer,
)

from maglens.tests.disks import contents, lock_like_windows
from maglens.tests.truth import rasters
from maglens.tests.truth.prisms import Prism, anomaly, mesh

ANGLES = {"INCLINATION": 50, "DECLINATION": 3}
READINGS = "x,y,line,tmi,FID\n" + "".join(
    f"51.00{n // 4},36.60{n % 4},-{n // 4}0W,{48000 + n},{100 + n / 10}\n" for n in range(8)
)


@pytest.fixture
def survey(tmp_path):
    field = anomaly([Prism(0, 0, 200, 200, 60, 600)], *mesh(32, 32, 30), (50, 3))
    rasters.write(tmp_path / "survey.tif", field, rasters.centred((32, 32), 30))
    return tmp_path / "survey.tif"


@pytest.fixture
def readings(tmp_path):
    (tmp_path / "readings.csv").write_text(READINGS)
    return tmp_path / "readings.csv"


def as_layer(path):
    return f"delimitedtext://{path.as_uri()}?xField=x&yField=y&crs=EPSG:4326"


def translate(source, target, options=""):
    shape = ["X_POSSIBLE_NAMES=x", "Y_POSSIBLE_NAMES=y"]
    table = gdal.OpenEx(str(source), gdal.OF_VECTOR, open_options=[*shape, "AUTODETECT_TYPE=YES"])
    options = f"-a_srs EPSG:4326 -select x,y,line,tmi {options}"
    gdal.VectorTranslate(str(target), table, options=options)
    return target


@pytest.fixture
def project(readings, tmp_path):
    translate(readings, tmp_path / "project.gpkg", "-nln geology")
    return translate(readings, tmp_path / "project.gpkg", "-update -nln readings")


def counts(path):
    dataset = ogr.Open(str(path))
    return {each.GetName(): len(each) for each in dataset if each.GetName() != "layer_styles"}


def table(path, name):
    return f"ogr:dbname='{path}' table=\"{name}\" (geom)"


@pytest.fixture
def correct(run):
    def correct(source, output):
        options = {"FIELD": "tmi", "DATE": "2024-03-05"}
        return run("remove_igrf_from_readings", INPUT=source, OUTPUT=output, **options)["OUTPUT"]

    return correct


@pytest.fixture
def refused(tmp_path, feedback):
    """Asserts that a run is refused before any work, and that no file changes."""

    def refused(message, action, *arguments, **options):
        before = contents(tmp_path)
        feedback.percents.clear()
        with pytest.raises(QgsProcessingException, match=message):
            action(*arguments, **options)
        assert not any(feedback.percents)
        after = contents(tmp_path)
        # Merely opening a GeoPackage makes some versions of QGIS write to its header and journal.
        assert all(after[name] == data for name, data in before.items() if ".gpkg" not in name)

    return refused


def test_an_input_table_is_never_the_output(correct, refused, project):
    source = f"{project}|layername=readings"
    for output in (table(project, "readings"), table(project, "READINGS"), source, project):
        refused("an input", correct, source, output)
    refused("an input", correct, project, table(project, "geology"))
    assert counts(project) == {"geology": 8, "readings": 8}


def test_an_input_is_found_behind_any_kind_of_source(run, correct, refused, readings, tmp_path):
    refused("an input", correct, as_layer(readings), readings)
    shapefile = translate(readings, tmp_path / "points.shp")
    refused("an input", correct, shapefile, tmp_path / "points.dbf")
    refused("an input", correct, shapefile, tmp_path / "points.SHP")
    (tmp_path / "view.vrt").write_text(
        f'<OGRVRTDataSource><OGRVRTLayer name="points"><SrcDataSource>{shapefile}</SrcDataSource>'
        "</OGRVRTLayer></OGRVRTDataSource>"
    )
    refused("an input", correct, tmp_path / "view.vrt", shapefile)
    raw = readings.rename(tmp_path / "raw.dat")
    refused("an input", run, "import_readings", INPUT=raw, OUTPUT=tmp_path / "raw.tab")


def test_a_workflow_is_checked_before_its_first_step(run, refused, survey, tmp_path):
    gdal.BuildVRT(str(tmp_path / "inner.vrt"), [str(survey)])
    gdal.BuildVRT(str(tmp_path / "outer.vrt"), [str(tmp_path / "inner.vrt")])
    outputs = {name: tmp_path / f"{name[:3]}.tif" for name in ("tilt:Tilt", "stm:STM", "ilp:ILP")}
    for message, source, theta in (
        ("an input", survey, survey),
        ("an input", tmp_path / "outer.vrt", survey),
        ("same file name", survey, outputs["stm:STM"]),
        ("is a file", survey, survey / "theta.tif"),
    ):
        options = {**ANGLES, **outputs, "theta:Theta": theta}
        refused(message, run, "edge_mapping", INPUT=source, **options)
    assert not any(path.exists() for path in outputs.values())


def test_a_step_of_the_users_own_model_spares_the_models_input(qgis, survey):
    import processing

    model = qgis.processingRegistry().algorithmById("maglens:body_outlines").editable_copy()
    outputs = {"eigenvalue:Eigenvalue": str(survey), "outlines:Outlines": "TEMPORARY_OUTPUT"}
    before = survey.read_bytes()
    with pytest.raises(QgsProcessingException):
        processing.run(model, {"INPUT": str(survey), **ANGLES, **outputs})
    assert survey.read_bytes() == before


def test_a_script_may_rerun_a_workflow_in_one_context(qgis, survey, tmp_path):
    import processing

    outputs = {"eigenvalue:Eigenvalue": "e.tif", "outlines:Outlines": "o.gpkg"}
    options = {name: str(tmp_path / file) for name, file in outputs.items()}
    options.update(ANGLES, INPUT=str(survey))
    context = QgsProcessingContext()
    for _ in range(2):
        processing.run("maglens:body_outlines", options, context=context)
    assert counts(tmp_path / "o.gpkg") == {"o": 1}


def test_a_folder_of_maps_is_checked_first(run, refused, survey, tmp_path):
    gdal.BuildVRT(str(tmp_path / "inner.vrt"), [str(survey.rename(tmp_path / "theta.tif"))])
    gdal.BuildVRT(str(tmp_path / "outer.vrt"), [str(tmp_path / "inner.vrt")])
    refused("an input", run, "compare_edge_filters", INPUT=tmp_path / "outer.vrt", OUTPUT=tmp_path)


def test_other_layers_of_a_geopackage_stay(run, correct, readings, project):
    assert correct(as_layer(readings), project) == f"{project}|layername=project"
    for _ in range(2):
        result = correct(f"{project}|layername=readings", table(project, "corrected"))
    assert QgsVectorLayer(result).fields().names()[:3] == ["fid", "x", "y"]
    assert counts(project) == dict.fromkeys(["geology", "readings", "project", "corrected"], 8)
    run("import_readings", INPUT=readings, CRS="EPSG:4326", OUTPUT=project)
    assert len(counts(project)) == 4


def test_workflow_outputs_share_a_geopackage(run_and_load, survey, project):
    line = QgsVectorLayer(f"LineString?crs={rasters.UTM}", "line", "memory")
    line.dataProvider().addFeatures([feature("LineString(499550 4000000, 500450 4000000)")])
    outputs = dict.fromkeys(["ratios:Ratio sources", "euler:Euler sources"], project)
    layers = run_and_load("depths_along_lines", INPUT=survey, PROFILES=line, **ANGLES, **outputs)
    added = {"project_ratio_sources", "project_euler_sources"}
    assert set(counts(project)) == {"geology", "readings", *added}
    assert {layer.source().split("=")[1] for layer in layers} == added
    for layer in layers:
        assert QgsVectorLayer(layer.source()).labelsEnabled() == layer.labelsEnabled() is True


def feature(wkt):
    result = QgsFeature()
    result.setGeometry(QgsGeometry.fromWkt(wkt))
    return result


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_appending_adds_rows(correct, readings, tmp_path, suffix):
    path = translate(readings, tmp_path / f"all.{suffix}", "-nln all")
    mapping = QgsRemappingSinkDefinition()
    mapping.addMappedField("tmi", QgsProperty.fromField("tmi"))
    output = QgsProcessingOutputLayerDefinition(str(path))
    output.setRemappingDefinition(mapping)
    correct(as_layer(readings), output)
    assert [row["tmi"] for row in QgsVectorLayer(str(path)).getFeatures()] == [
        *range(48000, 48008)
    ] * 2


def test_unfit_outputs_are_refused_with_their_cause(correct, refused, readings, project, tmp_path):
    gdal.VectorTranslate(str(tmp_path / "book.xlsx"), str(project), format="XLSX")
    translate(readings, tmp_path / "holes.shp")
    (tmp_path / "folder.gpkg").mkdir()
    os.mkfifo(tmp_path / "pipe.csv")
    for name, cause in {
        "x.dxf": "cannot hold the fields",
        "x.gpx": "cannot hold",
        "x.docx": "not named as a vector format",
        "book.xlsx": "several layers",
        "holes.dbf": "table of a shapefile",
        "folder.gpkg": "is a folder",
        "pipe.csv": "or a device",
    }.items():
        refused(cause, correct, as_layer(readings), tmp_path / name)


def test_a_real_fid_and_a_signed_line_name_survive(run, correct, readings, tmp_path):
    rows = list(QgsVectorLayer(correct(as_layer(readings), tmp_path / "#1")).getFeatures())
    assert [row["FID"] for row in rows] == pytest.approx([100 + n / 10 for n in range(8)])
    text = correct(as_layer(readings), tmp_path / "out.csv")
    layer = run("import_readings", INPUT=text, CRS="EPSG:4326", OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"]
    assert {row["line"] for row in layer.getFeatures()} == {"-00W", "-10W"}


@pytest.mark.parametrize("name", ["out.tif", "out.shp", "out.gpkg"])
def test_windows_refuses_a_loaded_output_first(run, refused, survey, tmp_path, monkeypatch, name):
    lock_like_windows(monkeypatch)
    algorithm, kind = ("tilt", QgsRasterLayer) if "tif" in name else ("trace_edges", QgsVectorLayer)
    options = {"INPUT": survey, "OUTPUT": tmp_path / name}
    for _ in range(2):
        run(algorithm, **options)
    QgsProject.instance().addMapLayer(kind(str(tmp_path / name), "My result"))
    try:
        refused("as the layer 'My result'", run, algorithm, **options)
    finally:
        QgsProject.instance().clear()
    run(algorithm, **options)
    assert not list(tmp_path.glob(".*"))


def test_windows_allows_a_layer_in_a_loaded_geopackage(correct, project, monkeypatch):
    lock_like_windows(monkeypatch)
    loaded = QgsVectorLayer(f"{project}|layername=readings")
    result = correct(loaded, table(project, "corrected"))
    assert len(list(QgsVectorLayer(result).getFeatures())) == len(list(loaded.getFeatures())) == 8


@pytest.mark.parametrize("raster_first", [True, False])
def test_outputs_of_one_name_keep_their_styles(run, survey, tmp_path, raster_first):
    runs = [("tilt", "tif"), ("outline_bodies", "shp"), ("trace_edges", "gpkg")]
    for algorithm, suffix in runs if raster_first else [*runs[1:], runs[0]]:
        for stem in ("res", f"alone_{suffix}"):
            run(algorithm, INPUT=survey, OUTPUT=tmp_path / f"{stem}.{suffix}")
    raster = QgsRasterLayer(str(tmp_path / "res.tif"))
    assert raster.renderer().type() == "singlebandpseudocolor"
    for suffix in ("shp", "gpkg"):
        shared, alone = (
            QgsVectorLayer(str(tmp_path / f"{stem}.{suffix}"))
            for stem in ("res", f"alone_{suffix}")
        )
        assert shared.renderer().dump() == alone.renderer().dump()
