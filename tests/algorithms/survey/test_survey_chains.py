"""From the files as they were published to edge maps, on the command line."""

import lzma

import numpy as np
import pytest

from maglens.core.io.raster import read_grid
from maglens.tests.truth.surveys import cell_centres, rms, sample

OSBORNE_MINE = 455_785, 7_556_680


def test_osborne_readings_to_grid_to_pole_to_ilp(qgis_process, survey_data, tmp_path):
    # The southern lines, which cross the mine; benchmarks/gridding.py takes the whole survey.
    with lzma.open(survey_data / "osborne" / "readings.csv.xz", "rt") as file:
        rows = [row for row in file if row.startswith(("flight_line", "566", "567", "568", "569"))]
    (tmp_path / "south.csv").write_text("".join(rows))
    points, field, pole, ilp = (
        tmp_path / n for n in ("a.gpkg", "field.tif", "pole.tif", "ilp.tif")
    )
    qgis_process("import_readings", INPUT=tmp_path / "south.csv", CRS="EPSG:4326", OUTPUT=points)
    qgis_process("grid_readings", INPUT=points, FIELD="total_field_anomaly_nt", OUTPUT=field)
    qgis_process("reduce_to_pole", INPUT=field, DATE="1990-07-01", OUTPUT=pole)
    qgis_process("ilp", INPUT=pole, OUTPUT=ilp)

    field, pole, ilp = map(read_grid, (field, pole, ilp))
    assert field.cell_size == pytest.approx(50)
    x, y = cell_centres(field)
    by_gmt = sample(read_grid(survey_data / "osborne" / "anomaly.tif"), x, y)
    inner = np.s_[10:-10, 20:-20]
    assert rms((field.values - by_gmt)[inner]) < 0.15 * by_gmt[inner].std()
    # At the pole the strongest anomaly stands over the ironstone, and edges flank it.
    peak = np.nanargmax(pole.values)
    assert np.hypot(x.flat[peak] - OSBORNE_MINE[0], y.flat[peak] - OSBORNE_MINE[1]) < 300
    around = np.hypot(x - x.flat[peak], y - y.flat[peak]) < 300
    assert ilp.values.flat[peak] < 45
    assert ilp.values[around].max() > 85
    np.testing.assert_array_equal(ilp.valid, field.valid)


def test_milligan_grd_to_anomaly_to_pole_to_eigenvalue(qgis_process, survey_data, tmp_path):
    grd, date = survey_data / "milligan" / "Mount Milligan_MTF.GRD", "1991-09-13"
    total, anomaly, pole, largest = (tmp_path / f"{n}.tif" for n in ("f", "a", "pole", "largest"))
    qgis_process("import_geosoft_grid", INPUT=grd, OUTPUT=total)
    field = qgis_process("geomagnetic_field", INPUT=total, DATE=date)
    qgis_process("remove_igrf", INPUT=total, DATE=date, ELEVATION=1200, OUTPUT=anomaly)
    angles = {name: field[name] for name in ("INCLINATION", "DECLINATION")}
    qgis_process("reduce_to_pole", INPUT=anomaly, OUTPUT=pole, **angles)
    qgis_process("largest_eigenvalue", INPUT=pole, OUTPUT=largest)

    assert list(angles.values()) == pytest.approx([74.9, 24.5], abs=0.1)
    anomaly, pole, largest = map(read_grid, (anomaly, pole, largest))
    assert abs(np.nanmedian(anomaly.values)) < 500
    assert largest.values.flat[np.nanargmax(pole.values)] < 0
    published = read_grid(survey_data / "milligan" / "total_field.tif")
    np.testing.assert_array_equal(largest.valid, published.valid)
    assert largest.georeference.geotransform == published.georeference.geotransform
