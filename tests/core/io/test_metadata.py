"""Typed state in raster files, and the migration of files that release 1.0 wrote."""

import datetime
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from osgeo import gdal

from maglens import core
from maglens.core import Direction, Grid, InputError, Quantity, Reduction, Spectrum, State
from maglens.core.filters.edges import EDGE_FILTERS
from maglens.core.io import read_grid, write_grid
from maglens.tests.truth import rasters

VALUES = np.random.default_rng(0).normal(size=(20, 20)).cumsum(0).cumsum(1)
ANGLES = {"inclination": -53.4, "declination": 6.7}
ANOMALY = {"main_field_removed": True}
POLE = "reduced to the pole (I = -53.4°, D = 6.7°)"
# As release 1.0 wrote them.
NONLINEAR_STEPS = [
    *("tilt", "tilt gradient", "theta"),
    *("hyperbolic tilt", "TDX", "STM", "ILP2 (p = 3.1 m)", "largest eigenvalue"),
    *("smallest eigenvalue", "curvature determinant", "normalized gradient (5 cells)"),
    *("normalized standard deviation (5 cells)", "automatic gain control (15 cells)"),
]
VERSION_1 = [
    ([], State()),
    (["Imported from tilt.grd", "gaps filled", "trend of order 1"], State()),
    (["trend of order 1 removed"], State(**ANOMALY)),
    (["wavelengths over 200 m (Gaussian)"], State(band_limited=True)),
    (["strike 10° removed (exponent 2)"], State(band_limited=True)),
    (["wavelengths over 20 m and under 90 m (Gaussian)"], State(band_limited=True, **ANOMALY)),
    (["strike -10.5° kept (exponent 2)"], State(band_limited=True, **ANOMALY)),
    (["continued up 50 m", "continued down 12.5 m (gain up to 4.1)"], State(height=37.5)),
    (["continued up 1e+06 m"], State(height=1e6)),
    (
        ["IGRF-14 removed: 1990-07-01, elevation 0 m"],
        State(date=datetime.date(1990, 7, 1), **ANOMALY),
    ),
    (["forward model (I = -53.4°, D = 6.7°, 50000 nT)"], State(**ANGLES, **ANOMALY)),
    (["less the forward model (I = -53.4°, D = 6.7°, 50000 nT)"], State()),
    ([POLE], State(reduction=Reduction.POLE, **ANGLES)),
    (
        ["reduced to the equator (I = -53.4°, D = 6.7°; magnetization I = 10.0°, D = 0.0°)"],
        State(reduction=Reduction.EQUATOR, **ANGLES),
    ),
    (
        [POLE, "pseudogravity (I = 90.0°, D = 0.0°; 100 kg/m³ per A/m)"],
        State(Quantity.PSEUDOGRAVITY, Reduction.POLE, **ANGLES),
    ),
    (["derivative to 45° of order 1"], State(Quantity.HORIZONTAL_DERIVATIVE)),
    (["derivative down of order 1"], State(Quantity.DERIVATIVE)),
    (["Hilbert transform, east", "derivative down of order 1"], State(Quantity.HILBERT_TRANSFORM)),
    (["horizontal gradient"], State(Quantity.GRADIENT_AMPLITUDE)),
    (["analytic signal of order 0"], State(Quantity.GRADIENT_AMPLITUDE)),
    (["horizontal gradient", "horizontal gradient"], State(Quantity.FILTER_MAP)),
    (["Hilbert transform, east"], State(Quantity.HILBERT_TRANSFORM)),
    (["tilt", "derivative down of order 1"], State(Quantity.FILTER_MAP)),
    *(([step], State(Quantity.FILTER_MAP)) for step in NONLINEAR_STEPS),
]


def with_items(path, items):
    dataset = gdal.Open(rasters.write(path, VALUES), gdal.GA_Update)
    dataset.SetMetadata(items)
    dataset.GetRasterBand(1).SetUnitType("mGal")
    return path


@pytest.mark.parametrize(("history", "state"), VERSION_1)
def test_a_file_of_version_1_opens_whole_and_is_not_changed(tmp_path, history, state):
    text = json.dumps(history, ensure_ascii=False)
    items = {"MAGLENS_FORMAT": "1", "MAGLENS_UNIT": "mGal", "MAGLENS_HISTORY": text}
    path = with_items(tmp_path / "old.tif", items)
    before = path.read_bytes()
    grid = read_grid(path)
    assert (grid.state, grid.history, grid.unit) == (state, tuple(history), "mGal")
    assert np.array_equal(grid.values, VALUES)
    assert path.read_bytes() == before


@given(
    state=st.builds(
        State,
        st.sampled_from(Quantity),
        st.sampled_from(Reduction),
        st.floats(-1e4, 1e4),
        st.none() | st.dates(),
        st.none() | st.floats(-90, 90),
        st.none() | st.floats(-180, 180),
        st.booleans(),
        st.booleans(),
        st.none() | st.floats(-400, 9000),
        st.none() | st.floats(0, 1000),
    )
)
def test_the_state_is_stored_exactly_whatever_the_history_says(tmp_path, state):
    write_grid(Grid(VALUES, 10, history=(POLE, "tilt"), state=state), tmp_path / "new.tif")
    assert read_grid(tmp_path / "new.tif").state == state
    assert gdal.Open(str(tmp_path / "new.tif")).GetMetadataItem("MAGLENS_FORMAT") == "2"


def test_a_state_stored_without_a_surface_still_opens(tmp_path):
    text = '{"quantity": "field", "reduction": "pole", "height": 20.0, "date": null}'
    path = with_items(tmp_path / "old.tif", {"MAGLENS_FORMAT": "2", "MAGLENS_STATE": text})
    assert read_grid(path).state == State(reduction=Reduction.POLE, height=20)


@pytest.mark.parametrize("text", ["{", "[]", '{"quantity": "new", "reduction": "none"}'])
def test_a_state_that_cannot_be_read_is_refused(tmp_path, text):
    with pytest.raises(InputError, match="later release"):
        read_grid(with_items(tmp_path / "odd.tif", {"MAGLENS_STATE": text}))


@pytest.mark.parametrize("spectrum", [Spectrum, core.TiledSpectrum])
def test_each_step_updates_the_state(spectrum):
    field, direction = spectrum(Grid(VALUES, 10), height=5), Direction(**ANGLES)
    reduced = {"height": 5, **ANGLES}
    for result, state in [
        (core.upward_continuation(field, 20), State(height=25)),
        (core.downward_continuation(field, 2, 10), State(height=3)),
        (core.band_pass(field), State(height=5, band_limited=True)),
        (core.derivative(field), State(Quantity.DERIVATIVE, height=5)),
        (core.hilbert_transform(field), State(Quantity.HILBERT_TRANSFORM, height=5)),
        (core.reduce_to_pole(field, direction), State(reduction=Reduction.POLE, **reduced)),
        (core.reduce_to_equator(field, direction), State(reduction=Reduction.EQUATOR, **reduced)),
        (
            core.pseudogravity(field, direction),
            State(Quantity.PSEUDOGRAVITY, Reduction.POLE, **reduced),
        ),
    ]:
        assert result.state == state
    for name, edge_filter in EDGE_FILTERS.items():
        amplitude = name in ("horizontal_gradient", "analytic_signal", "source_strength")
        quantity = Quantity.GRADIENT_AMPLITUDE if amplitude else Quantity.FILTER_MAP
        assert edge_filter.compute(field).state == State(quantity, height=5)
