import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

from maglens.core.gridding.equations import PATCH, Equations, spreading
from maglens.core.gridding.multigrid import solve


def random_equations(shape):
    taps = np.random.default_rng(0).normal(size=(12, 9, shape[0] - 2, shape[1] - 2))
    equations = Equations.empty(shape)
    equations.add_squares(taps, 1)
    return equations, taps


def test_the_matrix_is_the_sum_of_squares():
    equations, taps = random_equations((7, 9))
    u = np.random.default_rng(1).normal(size=(7, 9))
    patches = np.array([u[1 + i : 6 + i, 1 + j : 8 + j] for i, j in PATCH])
    energy = ((taps * patches).sum(axis=1) ** 2).sum()
    assert u.ravel() @ (equations.matrix() @ u.ravel()) == pytest.approx(energy)


@pytest.mark.parametrize("shape", [(8, 11), (13, 10)])
def test_coarser_equations_keep_the_energy(shape):
    equations, _ = random_equations(shape)
    spread = sparse.kron(*map(spreading, shape))
    expected = (spread.T @ equations.matrix() @ spread).toarray()
    np.testing.assert_allclose(equations.coarser().matrix().toarray(), expected, atol=1e-10)


def test_the_answer_is_that_of_a_direct_solve():
    shape = (45, 62)
    equations, _ = random_equations(shape)
    load = np.random.default_rng(1).normal(size=shape)
    found = solve(equations, load, np.zeros(shape), np.ones(shape, bool), 1e-10)
    expected = spsolve(equations.matrix().tocsc(), load.ravel())
    np.testing.assert_allclose(found.ravel(), expected, atol=1e-9)
