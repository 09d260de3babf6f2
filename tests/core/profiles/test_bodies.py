import numpy as np
import pytest

from maglens.core.profiles.bodies import PRISM, SHAPES, WIDE_DIKE, Body
from maglens.tests.truth import prisms

X = np.linspace(-200, 300, 51)
PLACES = X + 90j * np.sin(X)
GEOMETRY = np.array([10, 3.5, -0.3, 1, 1.1, 0.5, 0.3, 20])
AMPLITUDES = np.array([3.0, 2, -1, 4, 2])


@pytest.mark.parametrize("shape", SHAPES)
def test_the_sensitivities_predict_a_small_move(shape):
    amplitudes, free = AMPLITUDES[: 5 if shape is PRISM else 2], list(range(len(GEOMETRY)))
    body, move = Body(shape, GEOMETRY, amplitudes), 1e-4 * np.cos(free)
    change = Body(shape, GEOMETRY + move, amplitudes).field(PLACES, X / 20)
    change -= body.field(PLACES, X / 20)
    predicted = move @ body.sensitivity(free, PLACES, X / 20)
    assert predicted == pytest.approx(change, abs=1e-3 * np.ptp(change))


def test_a_prisms_basis_holds_its_anomaly_in_any_field():
    truth = prisms.anomaly([prisms.Prism(0, 0, 30, 120, 40, 200)], X, PLACES.imag, (35, 50))
    size = np.hypot(40, 15)
    sizes = np.log([size, 15 / 40, 160 / size])
    body = Body(PRISM, np.array([0, *sizes, np.pi / 2, np.log(60 / size), 0, 0]), AMPLITUDES)
    fields = body.basis(PLACES).T
    fitted = fields @ np.linalg.lstsq(fields, truth, rcond=None)[0]
    assert fitted == pytest.approx(truth, abs=1e-6 * np.ptp(truth))


def test_an_endless_prism_is_a_dike():
    prism = Body(PRISM, GEOMETRY + np.array([0, 0, 0, 9, 0, 9, 0, 0]), AMPLITUDES)
    dike = Body(WIDE_DIKE, prism.geometry, AMPLITUDES[:2]).field(PLACES)
    assert prism.field(PLACES) == pytest.approx(dike, abs=1e-3 * np.ptp(dike))


def test_a_sensor_may_pass_below_the_top_beside_a_body():
    x, z = np.linspace(-300, 300, 61), np.linspace(-100, 100, 61) + 0.1
    truth = prisms.anomaly([prisms.Prism(0, 0, 30, 120, 40, 200)], x, 0 * x, (35, 50), height=z)
    size = np.hypot(40, 15)
    sizes = np.log([size, 15 / 40, 160 / size])
    body = Body(PRISM, np.array([0, *sizes, np.pi / 2, np.log(60 / size), 0, 0]), AMPLITUDES, 700)
    fields = body.basis(x, 700 + z).T
    fitted = fields @ np.linalg.lstsq(fields, truth, rcond=None)[0]
    assert fitted == pytest.approx(truth, abs=1e-6 * np.ptp(truth))
    contact = Body.long("contact", 0, 40, 1 + 1j)
    assert np.abs(np.diff(contact.field(x, z))).max() < 0.5


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(("model", "width"), [("contact", 0), ("dike", 40), ("cylinder", 0)])
def test_each_order_is_the_downward_derivative_of_the_last(model, width, order):
    body = Body.long(model, 30, 25, 3 - 2j, width)
    lower, upper = (body.signal(X, height, order - 1) for height in (9.999, 10.001))
    assert body.signal(X, 10, order) == pytest.approx((lower - upper) / 0.002, rel=1e-6)
