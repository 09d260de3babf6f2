import numpy as np
import pytest
from scipy.stats import multivariate_normal

from maglens.core.numerics.variance_components import likeliest_noise, whitener_ignoring

X = np.arange(200.0)
COMPONENTS = np.array([np.eye(len(X)), (1 + (np.subtract.outer(X, X) / 4) ** 2) ** -1.5])
FITTED = 100 * np.array([np.ones(len(X)), np.sin(X / 9)])


def test_the_variances_and_the_likelihood_allow_for_what_is_fitted():
    covariance = 0.25 * COMPONENTS[0] + 9 * COMPONENTS[1] + FITTED.T @ FITTED
    readings = np.linalg.cholesky(covariance) @ np.random.default_rng(0).normal(size=len(X))
    bounds = np.full(2, 1e-6), np.full(2, np.inf)
    noise = likeliest_noise(COMPONENTS, readings, FITTED, np.ones(2), bounds)
    assert noise.variances == pytest.approx([0.25, 9], rel=0.4)

    found = np.tensordot(noise.variances, COMPONENTS, 1) + FITTED.T @ FITTED
    exact = multivariate_normal(cov=found).logpdf(readings) + len(X) / 2 * np.log(2 * np.pi)
    assert noise.log_likelihood == pytest.approx(exact, abs=1e-4)
    matrix = whitener_ignoring(COMPONENTS, noise.variances, FITTED)[0]
    assert matrix.T @ matrix @ found == pytest.approx(np.eye(len(X)), abs=1e-6)
