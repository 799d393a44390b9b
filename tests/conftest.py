"""The book's examples, and random models of every shape."""

import numpy as np
import pytest

import growthrisk as gr


@pytest.fixture
def scalar():
    return gr.AdditiveFunctional(A=0.8, B=0.001, D=1.0, F=0.01, nu=0.005)


@pytest.fixture
def ar4():
    return gr.AdditiveFunctional.from_arma(ar=[0.5, -0.2, 0, 0.5], sigma=0.01, nu=0.01)


@pytest.fixture(params=[(1, 1, 1), (3, 1, 1), (1, 3, 2), (2, 4, 3), (4, 2, 2), (3, 3, 3)], ids=str)
def random_model(request):
    """A stable model with (n, m, k) as given and every axis kept."""
    n, m, k = request.param
    rng = np.random.default_rng(request.param)
    A = rng.normal(size=(n, n))
    A *= rng.uniform(0.5, 0.9) / np.abs(np.linalg.eigvals(A)).max()
    B, D, F = (0.2 * rng.normal(size=shape) for shape in [(n, m), (k, n), (k, m)])
    return gr.AdditiveFunctional(A, B, D, F, nu=0.01 * rng.normal(size=k))


@pytest.fixture
def random_start(random_model):
    """Gaussian x0 and y0 that suit random_model."""
    rng = np.random.default_rng(1)
    k, n = random_model.D.shape
    roots = {"x0": rng.normal(size=(n, n)), "y0": rng.normal(size=(k, k))}
    return {name: gr.Gaussian(rng.normal(size=len(s)), s @ s.T) for name, s in roots.items()}
