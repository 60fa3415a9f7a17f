import numpy as np
import pandas as pd
import pytest
from scipy.special import lambertw

from sweep import InputError
from tests.helpers import central_elasticity, model

# Closed. With omega = 0 immunity lasts, and where the epidemic ends depends on how it began.
SIRS = model(
    {"S": "N - 1", "I": 1, "R": 0, "cases": 0},
    {"N": 1000, "beta": 0.5, "gamma": 0.2, "omega": 0.01},
    {"S": "omega*R - new", "I": "new - gamma*I", "R": "gamma*I - omega*R", "cases": "new"},
    definitions={"new": "beta*S*I/(S + I + R)"},
)
OUTPUTS = {f"{x}_star": f"equilibrium({x})" for x in "SIR"} | {"decay": "spectral_abscissa()"}
OUTPUTS |= {"e": "elasticity(I_star)", "d": "elasticity(decay, beta)"}
# In polar form r' = r*(mu + a*r^2 - b*r^4) about (3, 3), turning at the rate `spin`.
FOCUS = model(
    {"x": 3.5, "y": 3},
    {"mu": -0.1, "a": 0, "b": 1, "spin": 1},
    {"x": "g*(x - 3) - spin*(y - 3)", "y": "g*(y - 3) + spin*(x - 3)"},
    definitions={"r2": "(x - 3)^2 + (y - 3)^2", "g": "mu + a*r2 - b*r2^2"},
)
CUBIC = model(
    {"x": 0.5}, {"low": 0, "edge": 0.3, "sign": 1}, {"x": "sign*(x - low)*(x - edge)*(1 - x)"}
)


def endemic(p):
    N, beta, gamma, omega = (p[name] for name in ("N", "beta", "gamma", "omega"))
    S = N * min(gamma / beta, 1)
    I = (N - S) * omega / (gamma + omega)
    reduced = [[beta * (S - I) / N - gamma, -beta * I / N], [gamma, -omega]]
    return S, I, N - S - I, np.linalg.eigvals(reduced).real.max()


def test_a_conserved_total_on_both_sides_of_the_threshold_and_close_to_it():
    gaps = 10.0 ** -np.arange(0.1, 6, 0.5)
    sets = pd.DataFrame({"beta": 0.2 * np.concatenate([1 + gaps, 1 - gaps, [5, 50]])})
    got = SIRS.evaluate(sets, OUTPUTS)
    want = np.array([endemic(SIRS.values | {"beta": beta}) for beta in sets.beta])
    np.testing.assert_allclose(got[["S_star", "I_star", "R_star"]], want[:, :3], rtol=1e-9)
    np.testing.assert_allclose(got.decay, want[:, 3], rtol=1e-8)
    assert ((got.I_star == 0) == (sets.beta < 0.2)).all()


def test_elasticities_by_the_implicit_function_theorem():
    got = SIRS.evaluate(None, OUTPUTS).iloc[0]
    for name in SIRS.parameters:
        assert got[f"e_{name}"] == pytest.approx(
            central_elasticity(endemic, SIRS.values, name)[1], abs=1e-8
        )
    assert got.d == pytest.approx(central_elasticity(endemic, SIRS.values, "beta")[3], abs=1e-7)


def test_the_final_size_where_equilibria_are_not_isolated():
    r0 = np.array([0.5, 1.2, 2.5, 15])
    got = SIRS.evaluate({"beta": 0.2 * r0, "omega": 0.0}, OUTPUTS)
    want = -lambertw(-r0 * 0.999 * np.exp(-r0)).real / r0 * 1000
    np.testing.assert_allclose(got.S_star, want, rtol=1e-9)
    assert (got.I_star == 0).all()


def test_an_outbreak_comes_back_from_below_the_smallest_double():
    values = SIRS.values | {"beta": 1.0, "gamma": 0.5, "omega": 4e-5}
    got = SIRS.evaluate({name: values[name] for name in SIRS.parameters}, OUTPUTS)
    assert got.I_star[0] == pytest.approx(endemic(values)[1], rel=1e-9)


def test_two_stable_states_however_close_to_the_edge_the_run_starts():
    gaps = 10.0 ** -np.arange(1, 7)
    got = CUBIC.evaluate(
        {"x": np.concatenate([0.3 + gaps, 0.3 - gaps, [3]])}, {"y": "equilibrium(x)"}
    )
    np.testing.assert_allclose(got.y, [1] * 6 + [0] * 6 + [1], rtol=1e-12)


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ({"x": 0.3}, "unstable equilibrium"),
        ({"x": 2.0, "sign": -1}, "grows without bound"),
        ({"x": 0.1, "low": -1}, "negative state"),
    ],
)
def test_no_answer_is_nan_with_a_reason(values, reason):
    got = CUBIC.evaluate(values, {"y": "equilibrium(x)"})
    assert np.isnan(got.y[0])
    assert reason in got.status[0]


def test_cycles_are_not_equilibria():
    sets = pd.DataFrame(
        [(3.5, -0.1, 0), (3.5, 0.1, 0), (3.001, 0.01, 0), (3.09, -0.01, 1), (3.11, -0.01, 1)],
        columns=["x", "mu", "a"],
    )
    got = FOCUS.evaluate(sets, {"star": "equilibrium(x)", "decay": "spectral_abscissa()"})
    # The last two start on either side of an unstable cycle of radius 0.1005.
    np.testing.assert_allclose(got.star, [3, np.nan, np.nan, 3, np.nan], rtol=1e-12)
    np.testing.assert_allclose(got.decay, [-0.1, np.nan, np.nan, -0.01, np.nan], rtol=1e-9)
    assert all("keeps oscillating" in got.status[i] for i in (1, 2, 4))


def test_forced_equations_are_refused():
    with pytest.raises(InputError, match="depend on t"):
        model({"x": 1}, {}, {"x": "sin(t) - x"}).evaluate(None, {"y": "equilibrium(x)"})
