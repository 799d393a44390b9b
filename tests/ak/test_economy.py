import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import growthrisk as gr

from .economies import VARIANTS, baseline

STEADY = {
    2 / 3: (-4.95073465, 0.00642825, -5.01323009),
    1: (-4.52114627, 0.00478997, -4.56804382),
    1.5: (-4.31258772, 0.00356991, -4.34772600),
}


@pytest.mark.parametrize("rho", STEADY)
@pytest.mark.parametrize("variant", VARIANTS)
def test_reference_steady_states(variant, rho):
    economy = baseline(variant, rho)
    state, (log_ck, growth, log_hk) = economy.steady_state(), STEADY[rho]
    assert_allclose([state.log_ck, state.growth], [log_ck, growth], atol=5e-9, rtol=0)
    assert state.log_hk == (pytest.approx(log_hk, abs=5e-9) if economy.household else None)
    assert abs(state.euler_error) < 1e-14
    assert state.risk_free_rate == pytest.approx(0.005 + rho * state.growth)


def test_economies_are_values_that_pickle():
    economy = baseline("both")
    assert pickle.loads(pickle.dumps(economy)) == economy
    assert len({economy, replace(economy), replace(economy, shifter=None)}) == 2


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: gr.Technology(phi1=2), r"phi1 must lie in \(0, 1\]"),
        (lambda: gr.Technology(a=np.nan), "a must be finite"),
        (lambda: gr.Technology(A=np.eye(2)), "root 1"),
        (lambda: gr.Technology(U_k=[1, 0, 0]), r"U_k must have shape \(1, 2\)"),
        (lambda: gr.Technology(sigma_k=0.01), r"sigma_k must have shape \(1, 3\)"),
        (lambda: gr.HouseholdCapital(alpha=1), r"alpha must lie in \[0, 1\)"),
        (lambda: gr.AKEconomy(10), "preferences must be of type Preferences"),
        (lambda: replace(baseline(), shifter=gr.PreferenceShifter(U_d=[1])), "U_d must have shape"),
        (lambda: baseline().expand(order=3), "order must be a whole number from 1 to 2"),
        (lambda: baseline().solve(tol=0), "tol must"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(gr.ModelError, match=message):
        build()


def test_sizes_past_the_limits_are_refused():
    def economy(n):
        A = np.diag(np.linspace(0.1, 0.9, n))
        technology = gr.Technology(A=A, B=np.full(n, 1e-4), U_k=np.ones(n), sigma_k=0.005)
        return replace(baseline(), technology=technology)

    with pytest.raises(gr.ModelError, match=r"at most 4 states.*has 5 and 1"):
        economy(5).solve()
    assert economy(5).expand().max_euler_error < 1e-4
    with pytest.raises(gr.ModelError, match="at most 20 entries of Z"):
        economy(21).expand()


@pytest.mark.parametrize("method", ["solve", "expand", "steady_state"])
def test_infinite_utility_is_reported(method):
    with pytest.raises(gr.NoSolutionError, match="utility is infinite") as caught:
        getattr(baseline(rho=0.2, gamma=2), method)()
    assert caught.value.Lambda > 1


def test_risk_can_make_utility_finite_where_there_is_no_steady_state():
    economy = baseline("household", rho=0.4, gamma=15, epsilon=1)
    with pytest.raises(gr.NoSolutionError, match="no steady state"):
        economy.expand()
    solution = economy.solve()
    assert solution.at().log_hk == solution.resting_log_hk
    assert abs(solution.at().euler_error) < 1e-7


def test_capital_that_shrinks_faster_than_H_has_no_steady_state():
    economy = replace(
        baseline("household", rho=1, chi=0.99), technology=gr.Technology(alpha_k=0.06)
    )
    with pytest.raises(gr.NoSolutionError, match="H/K grows without bound"):
        economy.solve()
