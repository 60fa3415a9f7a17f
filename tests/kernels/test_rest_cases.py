"""Equilibria at the edges: dying infections, empty starts, and totals that only some sets keep."""

import numpy as np

from sweep import Model
from tests.helpers import model, tight

BALANCED = Model.from_dict(
    {
        "states": {"S": 990, "I": 10, "R": 0},
        "parameters": {"beta": 0.5, "g": 0.2, "b": 0.01, "mu": 0.01, "w": 0, "d": 0},
        "definitions": {"N": "S + I + R"},
        "flows": {
            "-> S": "b*N",
            "S -> I": "beta*S*I/N",
            "I -> R": "g*I",
            "R -> S": "w*R",
            "S ->": "mu*S",
            "I ->": "(mu + d)*I",
            "R ->": "mu*R",
        },
    }
)
OUTPUTS = {
    "S_eq": "equilibrium(S)",
    "abscissa": "spectral_abscissa()",
    "by_beta": "elasticity(S_eq, beta)",
    "by_start": "elasticity(S_eq, S)",
    "by_b": "elasticity(S_eq, b)",
}


def test_the_infection_ends_at_zero_below_threshold():
    beta = np.linspace(0.001, 0.4, 200)
    got = Model.load("seir").evaluate({"beta": beta}, {"R0": "R0", "I_eq": "equilibrium(I)"})
    assert set(got.status) == {"ok"}
    assert ((got.I_eq == 0) == (got.R0 < 1)).all() and 20 < (got.R0 < 1).sum() < 180


def test_a_total_that_only_these_values_conserve():
    beta = np.linspace(0.3, 0.9, 7)
    got = BALANCED.evaluate({"beta": beta}, OUTPUTS)
    np.testing.assert_allclose(got.S_eq, 210 / beta, rtol=1e-10)
    np.testing.assert_allclose(got.abscissa, -0.005 * beta / 0.21, rtol=1e-8)
    np.testing.assert_allclose(got[["by_beta", "by_start"]], [[-1, 0.99]] * 7, rtol=1e-8)
    assert got.status.str.contains("conserved only at this value of b").all()


def test_sets_with_and_without_that_total_in_one_batch():
    sets = {"b": [0.01, 0, 0, 0.02], "mu": [0.01, 0, 0, 0.01], "w": 0.01, "d": [0, 0, 0.002, 0]}
    got = BALANCED.evaluate(sets | {"beta": [0.5, 0.5, 0.15, 0.5]}, OUTPUTS)

    def dying_out(t, y):
        new = 0.15 * y[0] * y[1] / y.sum()
        return [0.01 * y[2] - new, new - 0.202 * y[1], 0.2 * y[1] - 0.01 * y[2]]

    survivors = tight(dying_out, 4000, [990, 10, 0]).y[0, -1]
    np.testing.assert_allclose(got.S_eq[:3], [420, 400, survivors], rtol=1e-9)
    assert (got.abscissa[:2] < -1e-3).all() and got.abscissa[2] == 0
    assert "grows without bound" in got.status[3]


def test_fractional_powers_from_nothing_and_a_double_root():
    chain = model(
        {"a": 0, "b": 0, "c": 0, "A": 1, "B": 0},
        {"n": 2.5},
        {"a": "1 - a", "b": "a^n/2 - b", "c": "b^n - c", "A": "-A^2", "B": "A^2"},
    )
    n = np.linspace(1, 4, 32)
    got = chain.evaluate(
        {"n": n}, {"end": "equilibrium(c + A + B)", "left": "equilibrium(A + 0.1*B)"}
    )
    np.testing.assert_allclose(got.end, 1 + 0.5**n, rtol=1e-9)
    np.testing.assert_allclose(got.left, 0.1, rtol=1e-9)


def test_a_double_root_has_the_abscissa_zero():
    dimer = model({"A": 10}, {"k": 0.1}, {"A": "-2*k*A^2"})
    got = dimer.evaluate(None, {"left": "equilibrium(A)", "decay": "spectral_abscissa()"})
    assert got.iloc[0].tolist() == [0, 0, "ok"]
