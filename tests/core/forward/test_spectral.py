import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qgis.core import QgsGeometry, QgsPointXY

from maglens.core import Direction, Grid, Heights, Layout
from maglens.core.bodies.hypotheses import Body, Form, prior_of
from maglens.core.bodies.residual import Residual
from maglens.core.forward import Body as Prism
from maglens.core.forward import deformed_prism as prism
from maglens.core.forward import total_field_anomaly
from maglens.core.forward.spectral import Patch, PrismSpectrum
from maglens.core.numerics.polygons import signed_area

FIELD = Direction(-35, 12)
TURNED = Layout((28.0, 9.0), (11.0, -33.0))


def random_shape(seed, form):
    rng = np.random.default_rng(seed)
    shape = prism.box(40, -70, 110, rng.uniform(300, 900), rng.uniform(20, 300), rng.uniform(0, 3))
    prior = prior_of(Body(shape, np.ones(3)), form, Grid(np.zeros((99, 99)), 30))
    drawn = np.clip(rng.normal(prior.mean, prior.deviation), prior.lower, prior.upper)
    kept = np.r_[: prism.ROUNDNESS, prism.LOG_TOP, prism.LOG_EXTENT]
    drawn[kept] = shape[kept]
    return drawn, np.flatnonzero(prior.deviation)


@pytest.mark.parametrize("seed", range(3))
def test_a_uniform_body_has_the_exact_field_of_its_polygon(seed):
    shape, _ = random_shape(seed, Form.IRREGULAR)
    ring, magnetization = prism.outline(shape, 48), Direction(50, -120)
    lean = shape[[prism.LEAN_EAST, prism.LEAN_NORTH]]
    dip, towards = np.degrees([np.arctan2(1, np.hypot(*lean)), np.arctan2(*lean)])
    grid = Grid(np.zeros((70, 80)), TURNED)
    exact = total_field_anomaly(
        [Prism([ring], 110, 550, 0, dip, towards, 3, magnetization)], *grid.coordinates(), FIELD
    )
    residual = Residual(grid.with_values(exact), FIELD, Heights())
    residual.put(0, Body(shape, 3 * abs(signed_area(ring)) * np.array(magnetization.vector)))
    assert np.ptp(residual.values) < 0.005 * np.ptp(exact)


@pytest.mark.parametrize("seed", range(2))
def test_the_derivatives_are_those_of_the_spectrum(seed):
    shape, free = random_shape(seed, Form.NATURAL)
    patch = Patch(
        Grid(np.zeros((9, 9)), TURNED), np.array([-30, -30]), np.array([64, 64]), 0.03, FIELD
    )
    quadrature = prism.Quadrature(shape, patch.wavenumber)
    derivatives = PrismSpectrum(patch, quadrature, shape).derivatives(free, np.float32(1))
    for place, derivative in zip(free, derivatives):
        step = np.eye(prism.PARAMETERS)[place] * (0.3 if place <= prism.NORTH else 2e-3)
        ahead, behind = (PrismSpectrum(patch, quadrature, shape + s).values for s in (step, -step))
        error = derivative - (ahead - behind) / (2 * step[place])
        assert np.linalg.norm(error) < 0.03 * np.linalg.norm(derivative), place


@given(st.integers(0, 10_000))
def test_an_outline_never_crosses_itself(seed):
    ring = prism.outline(random_shape(seed, Form.IRREGULAR)[0], 200)
    assert QgsGeometry.fromPolygonXY([[QgsPointXY(*point) for point in ring]]).isGeosValid()
