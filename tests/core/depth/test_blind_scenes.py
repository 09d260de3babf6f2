"""Recall, accuracy and error bars on finite, natural bodies in country rock."""

import functools

import numpy as np
import pytest

from maglens.tests.truth import depth_scores
from maglens.tests.truth.scenes import flown, scene


@functools.cache
def scenes():
    """The last has weak, deep dikes, which Euler's index takes for contacts."""
    return [scene(seed, natural=True) for seed in (2, 1, 6)]


@functools.cache
def points_of(method):
    return depth_scores.on_scenes(method, scenes())


@pytest.mark.parametrize("method", depth_scores.METHODS)
def test_error_bars_hold_the_truth_and_are_no_wider_than_they_need_be(method):
    score = depth_scores.score(points_of(method))
    assert score.coverage >= 0.85
    assert score.bar < 2.5


@pytest.mark.parametrize(
    ("method", "least", "astray"),
    [("Euler", 25, 0.1), ("SPI", 25, 0.1), ("Tilt-depth", 24, 0.1), ("Hilbert", 22, 0.15)],
)
def test_the_bodies_are_found_and_few_points_lie_on_none(method, least, astray):
    assert depth_scores.bodies_found(points_of(method)) >= least
    assert np.mean(np.isnan(points_of(method).true)) < astray


@pytest.mark.parametrize(("kind", "most"), [("dike", 0.08), ("pipe", 0.12), ("block", 0.2)])
def test_euler_reads_the_tops_of_finite_bodies(kind, most):
    points = points_of("Euler")
    assert depth_scores.score(points[points.kind == kind]).error < most


@pytest.mark.parametrize("method", ["Tilt-depth", "SPI"])
def test_the_edge_methods_give_the_depth_of_the_shape_that_they_find(method):
    assert depth_scores.score(points_of(method)).error < 0.1


def test_bodies_under_survey_lines_are_read_from_the_lines():
    points = depth_scores.on_scenes("Euler", [flown(scenes()[0])])
    assert depth_scores.score(points[points.kind == "pipe"]).error < 0.15
