"""Levelling, micro-levelling and merging, through Processing."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsVectorLayer

from maglens.core.io.crs import reproject
from maglens.core.io.raster import read_grid
from maglens.tests.truth import rasters
from maglens.tests.truth.line_surveys import SMALL, survey
from maglens.tests.truth.striped_grids import striped


def test_level_lines_keeps_every_row_and_writes_crossings_and_a_report(run, points, tmp_path):
    flown = survey(1, SMALL._replace(lines=10, length=1000, ties=3, curve=0))
    degrees = reproject(flown.x, flown.y, rasters.UTM, "EPSG:4326")
    layer = points(*degrees, "EPSG:4326", line=flown.line, time=flown.time, tmi=flown.values)
    outputs = {"OUTPUT": "TEMPORARY_OUTPUT", "CROSSINGS": tmp_path / "crossings.gpkg"}
    result = run("level_lines", INPUT=layer, FIELD="tmi", REPORT=tmp_path / "r.html", **outputs)
    rows = list(result["OUTPUT"].getFeatures())
    np.testing.assert_allclose([row["tmi"] for row in rows], flown.values, atol=1e-6)
    assert flown.error(np.array([row[result["LEVELLED_FIELD"]] for row in rows])) < 1.5
    assert [row["spike"] for row in rows] == flown.is_spike.tolist()
    crossings = list(QgsVectorLayer(result["CROSSINGS"]).getFeatures())
    assert len(crossings) == 30
    assert {one["tie"] for one in crossings} == {1100, 1110, 1120}
    assert crossings[0].geometry().asPoint().y() == pytest.approx(degrees[1].mean(), abs=0.02)
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert page.count("<img") == 3
    assert "Removed a lag of" in page


def test_microlevel_writes_the_stripes_that_it_removed(run, feedback, tmp_path):
    clean, stripes, _ = striped(1, size=96, azimuth=90)
    path = rasters.write(tmp_path / "raw.tif", clean.values + stripes)
    outputs = {name: tmp_path / f"{name}.tif" for name in ("OUTPUT", "REMOVED")}
    run("microlevel", INPUT=path, REPORT=tmp_path / "r.html", **outputs)
    result, removed = (rasters.read(path) for path in outputs.values())
    np.testing.assert_allclose(result + removed, clean.values + stripes, atol=1e-3)
    assert np.corrcoef(*(np.diff(one, axis=0).ravel() for one in (removed, stripes)))[0, 1] > 0.85
    assert "line stripes toward 90°" in feedback.text
    assert "<img" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_merge_grids_joins_files_and_refuses_unlike_ones(run, feedback, tmp_path):
    values = striped(1, size=64)[0].values
    paths = [
        rasters.write(tmp_path / name, part, (500_000 + left, 25, 0, 4_000_000, 0, -25))
        for name, part, left in (("a.tif", values[:, :40], 0), ("b.tif", values[:, 30:] + 70, 750))
    ]
    output = tmp_path / "merged.tif"
    run("merge_grids", INPUTS=paths, OUTPUT=output, REPORT=tmp_path / "r.html")
    np.testing.assert_allclose(read_grid(output).values, values, atol=1e-3)
    assert "shifted by -70.00 nT" in feedback.text
    assert "<img" in (tmp_path / "r.html").read_text(encoding="utf-8")
    raised = run("upward_continuation", INPUT=paths[1], HEIGHT=50, OUTPUT=tmp_path / "up.tif")
    with pytest.raises(QgsProcessingException, match="height of continuation"):
        run("merge_grids", INPUTS=[paths[0], raised["OUTPUT"]], OUTPUT=output)
    with pytest.raises(QgsProcessingException, match="input"):
        run("merge_grids", INPUTS=paths, OUTPUT=paths[1])
