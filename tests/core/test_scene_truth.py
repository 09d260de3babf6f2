"""The blind scenes may judge the depth methods only if their own fields are right."""

import numpy as np

from maglens.tests.truth import geology, prisms, scenes


def test_a_dipping_remanent_box_has_the_field_of_a_stack_of_exact_prisms():
    body = scenes.TrueBody("dike", 130, -70, 700, 30, 35, 100, 300, 60, 2.0, (-20, 110))
    depths = np.linspace(0, body.extent, 61)
    runs = (depths[1:] + depths[:-1]) / 2 / np.tan(np.radians(body.dip))
    east, north = np.sin(np.radians(125)), np.cos(np.radians(125))
    stack = [
        prisms.Prism(130 + run * east, -70 + run * north, 30, 700, 100 + top, 105 + top, 2, 35)
        for run, top in zip(runs, depths)
    ]
    places = (axis[::3, ::3] for axis in prisms.mesh(112, 112, scenes.CELL))
    exact = prisms.anomaly(stack, *places, (55, 8), body.direction)
    error = scenes.body_anomaly(body, 112, (55, 8))[::3, ::3] - exact
    assert np.ptp(error) < 0.003 * np.ptp(exact)


def test_slices_of_rock_have_the_field_of_an_exact_prism():
    east, north = geology.places(64)
    rock = 1.0 * ((abs(east - 100) < 200) & (abs(north + 50) < 150))
    scene = geology.surveyed(np.random.default_rng(0), 64, [120, 200, 400], [rock, rock])
    field = scene.field.inclination, scene.field.declination
    box = prisms.Prism(100, -50, 400, 300, 120, 400, 1)
    exact = prisms.anomaly([box], *prisms.mesh(64, 64, scenes.CELL), field)
    assert np.corrcoef(exact.ravel(), scene.grid.values.ravel())[0, 1] > 0.9999
