import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate as quadrature
from scipy import stats

import growthrisk as gr
from growthrisk.numerics.chebyshev import basis_of
from growthrisk.numerics.forcing import reduce
from growthrisk.numerics.jets import Jet, log1m_exp
from growthrisk.numerics.means import mix
from growthrisk.numerics.quadratic import evaluate, integrate
from growthrisk.numerics.region import Polynomial, Region


@pytest.mark.parametrize("power", [-4, 0, 0.5])
def test_jets_match_finite_differences(power):
    def f(a, b):
        return 1 - log1m_exp(mix(a, 2 * b - a, 0.3, power) - 2)

    point, unit, step = np.array([0.2, -0.4]), np.eye(2), 1e-4
    jet = f(*(Jet(value, seed, np.zeros((2, 2))) for value, seed in zip(point, unit, strict=True)))

    def slope(g, x):
        return np.array([(g(x + step * e) - g(x - step * e)) / (2 * step) for e in unit])

    assert_allclose(jet.grad, slope(lambda x: f(*x), point), atol=1e-8)
    assert_allclose(jet.hess, slope(lambda y: slope(lambda x: f(*x), y), point), atol=1e-7)


@pytest.mark.parametrize("degrees", [(5,), (3, 6), (4, 3, 5), (3,) * 6])
def test_a_cubic_is_fitted_exactly(degrees):
    rng, d = np.random.default_rng(0), len(degrees)
    direction, points = rng.normal(size=d), rng.uniform(-1, 1, (5000, d))
    basis = basis_of(degrees)
    coefficients = basis.fit @ (1 + basis.points @ direction[:, None]) ** 3
    fitted = Polynomial(basis, Region(-np.ones(d), np.ones(d)), coefficients)
    assert_allclose(fitted(points, None)[0], (1 + points @ direction) ** 3, atol=1e-11)


def test_a_reduced_process_has_the_same_increments(random_model):
    s = random_model.matrices
    forcing, paths = reduce(s.A, s.B, s.D, s.F, s.nu), random_model.sample(9, paths=4, rng=0)
    W = np.random.default_rng(0).normal(size=(4, s.B.shape[1]))
    state, increments = forcing.step(paths.x @ forcing.P.T, W)
    assert_allclose(increments.T, s.nu + paths.x @ s.D.T + W @ s.F.T, atol=1e-12)
    assert_allclose(state, (paths.x @ s.A.T + W @ s.B.T) @ forcing.P.T, atol=1e-10)


def test_a_gaussian_quadratic_matches_numerical_integration():
    form = np.array([[0.1, 0.2, -0.3], [0.2, 0.4, 0.5], [-0.3, 0.5, 0.2]])

    def moment(power):
        def integrand(w):
            return w**power * np.exp(evaluate(form, np.array([2, 1, w]))) * stats.norm.pdf(w)

        return quadrature.quad(integrand, -20, 20)[0]

    result, mean = integrate(form, 2)
    assert_allclose(evaluate(result, np.array([2, 1])), np.log(moment(0)))
    assert_allclose(mean @ [2, 1], moment(1) / moment(0))
    with pytest.raises(gr.NoSolutionError, match="infinite"):
        integrate(6 * form, 2)
