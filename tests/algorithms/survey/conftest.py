import numpy as np
import pytest


@pytest.fixture
def points(run, tmp_path):
    """points(x, y, crs, field=values, ...) imports a table, and gives the GeoPackage's path."""

    def points(x, y, crs, **columns):
        table = tmp_path / "readings.csv"
        rows, header = np.column_stack([x, y, *columns.values()]), ",".join(["x", "y", *columns])
        np.savetxt(table, rows, "%.9f", ",", header=header, comments="")
        output = tmp_path / "readings.gpkg"
        return run("import_readings", INPUT=table, CRS=crs, OUTPUT=output)["OUTPUT"]

    return points
