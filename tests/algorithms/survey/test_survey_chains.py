"""From the files as they were published to edge maps, with the installed ZIP and qgis_process.

Each survey's steps run as one model, because starting QGIS costs more than the work.
"""

import itertools
import lzma

import numpy as np
import pytest
from scipy import ndimage

from maglens.core.fourier.regional import boundary_cells
from maglens.core.io.raster import read_grid
from maglens.scripts.build_models import Step, model
from maglens.tests.truth.surveys import cell_centres, rms, sample

OSBORNE_MINE = 455_785, 7_556_680


@pytest.fixture
def chain(qgis, qgis_process, tmp_path):
    """chain(name=(algorithm, inputs), ...) gives the grids of the steps. "@name" is a result."""

    def chain(**steps):
        no_grid = ("import_readings", "geomagnetic_field")
        files = {n: tmp_path / f"{n}.tif" for n, (kind, _) in steps.items() if kind not in no_grid}
        children = [
            Step(name, kind, (0, 0), inputs, {"OUTPUT": name} if name in files else None)
            for name, (kind, inputs) in steps.items()
        ]
        built = model("Chain", "", [], children)
        built.toFile(str(tmp_path / "chain.model3"))
        # Each version of QGIS names a new model's outputs in its own way.
        outputs = built.destinationParameterDefinitions()
        qgis_process(
            tmp_path / "chain.model3", **{o.name(): files[o.description()] for o in outputs}
        )
        assert all(file.with_suffix(".qml").is_file() for file in files.values())
        return {name: read_grid(file) for name, file in files.items()}

    return chain


def tilt_steps(survey, **direction):
    return {
        "up": ("upward_continuation", {"INPUT": str(survey), "HEIGHT": 50}),
        "smooth": ("reduce_to_pole", {"INPUT": "@up", **direction}),
        "tilt": ("tilt", {"INPUT": "@smooth"}),
    }


def assert_no_rim(tilt, survey):
    """The tilt has the survey's outline, and looks the same at its boundary as further in."""
    np.testing.assert_array_equal(tilt.valid, survey.valid)
    boundary = tilt.values[boundary_cells(survey.valid)]
    inner = tilt.values[boundary_cells(ndimage.binary_erosion(survey.valid, iterations=3))]
    assert np.mean(boundary) == pytest.approx(np.mean(inner), abs=8)
    assert np.std(boundary) == pytest.approx(np.std(inner), rel=0.2)


def test_osborne_readings_to_grid_to_pole_to_ilp(chain, survey_data, tmp_path):
    # The southern lines, which cross the mine; benchmarks/gridding.py takes the whole survey.
    with lzma.open(survey_data / "osborne" / "readings.csv.xz", "rt") as file:
        early = itertools.takewhile(lambda row: not row.startswith("569"), file)
        rows = [row for row in early if row.startswith(("flight_line", "567", "568"))]
    (tmp_path / "south.csv").write_text("".join(rows))
    published, date = survey_data / "osborne" / "anomaly.tif", {"DATE": "1990-07-01"}
    grids = chain(
        points=("import_readings", {"INPUT": str(tmp_path / "south.csv"), "CRS": "EPSG:4326"}),
        field=("grid_readings", {"INPUT": "@points", "FIELD": "total_field_anomaly_nt", **date}),
        pole=("reduce_to_pole", {"INPUT": "@field"}),
        ilp=("ilp", {"INPUT": "@pole"}),
        **tilt_steps(published, **date),
    )

    field, pole, ilp, published = grids["field"], grids["pole"], grids["ilp"], read_grid(published)
    assert field.cell_size == pytest.approx(50)
    x, y = cell_centres(field)
    by_gmt = sample(published, x, y)
    inner = np.s_[10:-10, 20:-20]
    assert rms((field.values - by_gmt)[inner]) < 0.15 * by_gmt[inner].std()
    # At the pole the strongest anomaly stands over the ironstone, and edges flank it.
    peak = np.nanargmax(pole.values)
    assert np.hypot(x.flat[peak] - OSBORNE_MINE[0], y.flat[peak] - OSBORNE_MINE[1]) < 300
    around = np.hypot(x - x.flat[peak], y - y.flat[peak]) < 300
    assert ilp.values.flat[peak] < 45
    assert ilp.values[around].max() > 85
    np.testing.assert_array_equal(ilp.valid, field.valid)
    assert_no_rim(grids["tilt"], published)


def test_milligan_grd_to_anomaly_to_pole_to_eigenvalue(chain, survey_data):
    folder, date = survey_data / "milligan", {"DATE": "1991-09-13"}
    angles = {name: f"@igrf:{name}" for name in ("INCLINATION", "DECLINATION")}
    grids = chain(
        total=("import_geosoft_grid", {"INPUT": str(folder / "Mount Milligan_MTF.GRD"), **date}),
        igrf=("geomagnetic_field", {"INPUT": "@total"}),
        anomaly=("remove_igrf", {"INPUT": "@total", "ELEVATION": 1200}),
        pole=("reduce_to_pole", {"INPUT": "@anomaly", **angles}),
        largest=("largest_eigenvalue", {"INPUT": "@pole"}),
        **tilt_steps(folder / "total_field.tif", **date),
    )

    pole, largest, published = (
        grids["pole"],
        grids["largest"],
        read_grid(folder / "total_field.tif"),
    )
    assert (pole.state.inclination, pole.state.declination) == pytest.approx((74.9, 24.5), abs=0.1)
    assert abs(np.nanmedian(grids["anomaly"].values)) < 500
    assert largest.values.flat[np.nanargmax(pole.values)] < 0
    np.testing.assert_array_equal(largest.valid, published.valid)
    assert largest.georeference.geotransform == published.georeference.geotransform
    assert_no_rim(grids["tilt"], published)
