"""The shipped modeler chains, run as users run them."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsFeature,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingModelAlgorithm,
    QgsProject,
    QgsVectorLayer,
)

from maglens import core
from maglens.tests.truth import rasters
from maglens.tests.truth.diurnal_days import MIDNIGHT, variation
from maglens.tests.truth.measures import error_percent
from maglens.tests.truth.prisms import Prism, anomaly, mesh

ANGLES = {"INCLINATION": 50, "DECLINATION": 3}
BLOCK = [Prism(0, 0, 300, 400, 100, 1500)]
CENTRE = QgsPointXY(500_000, 4_000_000)


def survey(path, bodies):
    return rasters.write(
        path, anomaly(bodies, *mesh(100, 100, 20), (50, 3)), rasters.centred((100, 100), 20)
    )


def features(path):
    return list(QgsVectorLayer(str(path)).getFeatures())


def stacked():
    return [node.name() for node in QgsProject.instance().layerTreeRoot().children()]


def memory_layer(definition, rows):
    layer = QgsVectorLayer(f"{definition}&crs={rasters.UTM}", "layer", "memory")
    for wkt, *values in rows:
        feature = QgsFeature()
        feature.setGeometry(QgsGeometry.fromWkt(wkt))
        feature.setAttributes(values)
        layer.dataProvider().addFeature(feature)
    return layer


def test_each_chain_is_valid_and_can_be_edited_and_saved(qgis, tmp_path):
    algorithms = qgis.processingRegistry().providerById("maglens").algorithms()
    chains = [each for each in algorithms if isinstance(each, QgsProcessingModelAlgorithm)]
    assert len(chains) == 5
    for chain in chains:
        copy, reopened = chain.editable_copy(), QgsProcessingModelAlgorithm()
        assert not copy.sourceFilePath()
        assert copy.toFile(str(tmp_path / "copy.model3"))
        assert reopened.fromFile(str(tmp_path / "copy.model3"))
        assert reopened.validate() == (True, [])
        assert reopened.childAlgorithms().keys() == chain.childAlgorithms().keys()


def test_edge_mapping_by_qgis_process(qgis_process, tmp_path):
    names = ("tilt:Tilt", "theta:Theta", "stm:STM", "ilp:ILP")
    outputs = {name: tmp_path / f"{name.split(':')[0]}.tif" for name in names}
    qgis_process(
        "edge_mapping", INPUT=survey(tmp_path / "in.tif", BLOCK), HEIGHT=20, **ANGLES, **outputs
    )
    pole = core.Spectrum(core.Grid(anomaly(BLOCK, *mesh(100, 100, 20), height=20), 20))
    near = np.s_[30:70, 30:70]
    for path in outputs.values():
        expected = getattr(core, path.stem)(pole).values
        assert error_percent(rasters.read(path)[near], expected[near]) < 5


def test_body_outlines_from_a_date_and_a_band(run_and_load, tmp_path):
    bands = [survey(tmp_path / "a.tif", [Prism(600, 600, 200, 200, 100, 1500)])]
    bands.append(survey(tmp_path / "b.tif", BLOCK))
    gdal.BuildVRT(str(tmp_path / "in.vrt"), bands, separate=True).FlushCache()
    outputs = {
        "eigenvalue:Eigenvalue": tmp_path / "z.tif",
        "outlines:Outlines": tmp_path / "o.gpkg",
    }
    run_and_load("body_outlines", INPUT=tmp_path / "in.vrt", BAND=2, DATE="1960-01-01", **outputs)
    assert stacked() == ["Outlines – in", "Largest eigenvalue – in"]
    (outline,) = features(tmp_path / "o.gpkg")
    assert outline.geometry().contains(CENTRE)
    assert outline["area"] == pytest.approx(300 * 400, rel=0.2)


def test_edge_maps_stack_in_one_order_and_need_no_height(run_and_load, tmp_path):
    source = rasters.write(tmp_path / "in.tif", anomaly(BLOCK, *mesh(32, 32, 25)))
    outputs = dict.fromkeys(("tilt:Tilt", "theta:Theta", "stm:STM", "ilp:ILP"), "TEMPORARY_OUTPUT")
    run_and_load("edge_mapping", INPUT=source, **ANGLES, **outputs)
    assert stacked() == [f"{name} – in" for name in ("Tilt", "Theta", "STM", "ILP2")]


def test_noise_is_suppressed_in_the_dialogs_alone(qgis):
    for name in ("edge_mapping", "body_outlines", "readings_to_map", "raw_files_to_map"):
        chain = qgis.processingRegistry().algorithmById(f"maglens:{name}")
        definition = chain.parameterDefinition("DENOISE")
        assert (definition.defaultValue(), definition.defaultValueForGui()) == (False, True)
        for step in chain.childAlgorithms().values():
            if step.algorithm().parameterDefinition("DENOISE"):
                assert step.parameterSources()["DENOISE"][0].parameterName() == "DENOISE"


def test_depths_along_lines(run, tmp_path):
    grid = survey(tmp_path / "in.tif", [Prism(0, 0, 10, 1e5, 90, 1e5, 5)])
    line = memory_layer("LineString?", [("LineString(499020 4000000, 500980 4000000)",)])
    outputs = {
        "ratios:Ratio sources": tmp_path / "r.gpkg",
        "euler:Euler sources": tmp_path / "e.gpkg",
    }
    run("depths_along_lines", INPUT=grid, PROFILES=line, CLEARANCE=30, **ANGLES, **outputs)
    for path in outputs.values():
        (source,) = features(path)
        assert (source["model"], source["depth"]) == ("dike", pytest.approx(90, rel=0.02))
        assert source["depth_gnd"] == pytest.approx(source["depth"] - 30)
    assert source["dip"] == pytest.approx(90, abs=2)


def test_readings_to_map(run_and_load, tmp_path):
    east, north = (axis.ravel() for axis in mesh(31, 121, (20, 80)))
    field = anomaly([Prism(0, 0, 100, 100, 200, 300, 10)], east, north, (50, 3))
    rows = [(f"Point({500_000 + x} {4e6 + y})", float(f)) for x, y, f in zip(east, north, field)]
    names = ("depths:Depths", "outlines:Outlines", "edges:Edges")
    outputs = {name: tmp_path / f"{name.split(':')[0]}.gpkg" for name in names}
    readings = memory_layer("Point?field=mag:double", rows)
    dem = rasters.write(
        tmp_path / "dem.tif", np.full((40, 40), 700.0), rasters.centred((40, 40), 100)
    )
    run_and_load(
        "readings_to_map",
        DEM=dem,
        CLEARANCE=50,
        INPUT=readings,
        FIELD="mag",
        **ANGLES,
        **outputs,
        **{"pole:Pole": tmp_path / "pole.tif"},
    )
    kinds = ["Euler", "Edges", "Outlines", "Sun", "Reduced"]
    assert [name.split()[0] for name in stacked()] == kinds
    assert all(name.endswith(" – layer") for name in stacked())
    (source,), (outline,), edges = map(features, outputs.values())
    assert source["depth"] == pytest.approx(250, rel=0.05), source.attributes()
    assert source["elevation"] == pytest.approx(750 - source["depth"])
    assert source.geometry().asPoint().distance(CENTRE) < 15
    assert outline.geometry().contains(CENTRE)
    assert max(edges, key=lambda edge: edge["strength"]).geometry().convexHull().contains(CENTRE)


def test_raw_files_to_map(run_and_load, tmp_path):
    east, north = mesh(21, 81, (25, 100))
    east[1::2] *= -1
    seconds = MIDNIGHT + 9 * 3600 + 10 * np.arange(east.size)
    truth = 48_000 + anomaly(BLOCK, east, north, (50, 3)).ravel()
    change, heading = variation(np.random.default_rng(0)), np.repeat(2 * (-1) ** np.arange(21), 81)
    stamps = seconds.astype("int64").astype("datetime64[s]")
    rows = zip(
        500_000 + east.ravel(), 4e6 + north.ravel(), stamps, truth + change(seconds) + heading
    )
    # The instrument's own column of corrected readings is empty, and must not be taken for ours.
    rover = "".join(f"{x},{y},{time},{field:.2f},\n" for x, y, time, field in rows)
    (tmp_path / "rover.csv").write_text(f"x,y,time,nT,corrected\n{rover}")
    base = "".join(f"{t} {48_100 + f:.2f}\n" for t, f in zip(stamps, change(seconds)))
    (tmp_path / "base").write_text(base)
    names = {"level:Readings": "r.gpkg", "outlines:Outlines": "o.gpkg", "tilt:Tilt": "t.tif"}
    names |= {"grid:Grid": "g.tif", "pole:Pole": "p.tif"}
    files = {"INPUT": "rover.csv", "BASE": "base", **names}
    paths = {name: tmp_path / file for name, file in files.items()}
    run_and_load("raw_files_to_map", CRS=rasters.UTM, **ANGLES, **paths)
    assert all(name.count("rover") == 1 for name in stacked())
    assert [name.split()[0] for name in stacked()[-4:]] == ["Tilt", "Sun", "Reduced", "levelled"]
    assert np.std([f["levelled"] for f in features(tmp_path / "r.gpkg")] - truth) < 1.0
    (outline,) = features(tmp_path / "o.gpkg")
    assert outline.geometry().contains(CENTRE)
    assert outline["area"] == pytest.approx(300 * 400, rel=0.25)
