import itertools

import pytest

from maglens.tests.truth.section_files import read_rows, write_lines


@pytest.fixture
def lines(tmp_path):
    """lines(wkt, ...) writes a layer and returns its path."""
    numbers = itertools.count()
    return lambda *wkt, **options: write_lines(tmp_path / f"l{next(numbers)}.gpkg", wkt, **options)


@pytest.fixture
def rows(run, tmp_path):
    """Like `run`, but returns the features of OUTPUT."""
    numbers = itertools.count()

    def rows(algorithm, **parameters):
        output = tmp_path / f"out{next(numbers)}.gpkg"
        return read_rows(run(algorithm, OUTPUT=output, **parameters)["OUTPUT"])

    return rows
