"""The R0 of periodic models, and Rt."""

import numpy as np
import pytest
from scipy.optimize import brentq

from tests.helpers import central_elasticity, model, tight


def test_pulse_vaccination_has_the_r0_of_the_mean_susceptibles():
    def exact(x):
        span, p = x["mu"] * x["gap"], x["p"]
        mean = 1 - p * np.expm1(span) / (span * (np.expm1(span) + p))
        return x["beta"] / (x["gamma"] + x["mu"]) * mean

    values = {"beta": 260.2, "gamma": 26, "mu": 0.02, "p": 0.5312867, "gap": 4}
    sir = model(
        {"S": 0.99, "I": 0.01},
        values,
        {"S": "mu - beta*S*I - mu*S", "I": "beta*S*I - (gamma + mu)*I"},
        events={"pulse": {"at": 1, "every": "gap", "set": {"S": "(1 - p)*S"}}},
        epidemic={"infected": ["I"], "new_infections": {"I": "beta*S*I"}, "period": "gap"},
    )
    shares = [0.5312867, 0, 0.1, 1]
    found = sir.evaluate({"p": shares}, {"R0": "R0", "by": "elasticity(R0)"})
    assert found.R0[0] == pytest.approx(1, abs=2e-7)
    np.testing.assert_allclose(found.R0, [exact(values | {"p": p}) for p in shares], 1e-7)
    for name in values:
        expected = central_elasticity(exact, values, name)
        assert found[f"by_{name}"][0] == pytest.approx(expected, abs=1e-6)


def _monodromy_r0(x):
    def growth(r0):
        def rates(t, y):
            beta = x["beta"] * (1 + x["swing"] * np.cos(2 * np.pi * t)) / r0
            rows = [[-x["sigma"] - 0.02, beta], [x["sigma"], -x["gamma"] - 0.02]]
            return (rows @ y.reshape(2, 2)).ravel()

        end = tight(rates, 1, np.eye(2).ravel(), atol=1e-14, dense_output=False).y[:, -1]
        return np.log(np.abs(np.linalg.eigvals(end.reshape(2, 2))).max())

    return brentq(growth, 1, 3, xtol=1e-13)


def test_a_seasonal_seir_against_its_monodromy_matrix():
    values = {"beta": 12.0, "swing": 0.8, "sigma": 4.0, "gamma": 6.0}
    new = "beta*(1 + swing*cos(2*pi*t))*S*I"
    seir = model(
        {"S": 0.99, "E": 0, "I": 0.01},
        values,
        {
            "S": f"0.02 - {new} - 0.02*S",
            "E": f"{new} - (sigma + 0.02)*E",
            "I": "sigma*E - (gamma + 0.02)*I",
        },
        epidemic={"infected": ["E", "I"], "new_infections": {"E": new}, "period": 1},
    )
    found = seir.evaluate({"swing": [0.8, 0]}, {"R0": "R0", "by": "elasticity(R0)"})
    np.testing.assert_allclose(found.R0, [_monodromy_r0(values), 12 * 4 / 4.02 / 6.02], 1e-7)
    for name in values:
        expected = central_elasticity(_monodromy_r0, values, name)
        assert found[f"by_{name}"][0] == pytest.approx(expected, abs=1e-6)


def test_rt_follows_the_susceptibles_the_inputs_and_the_events():
    def contact(t):
        return 0.6 * np.interp(t, [0, 100], [1, 0.6])

    def rates(gamma):
        def slopes(t, y):
            S, E, I, R = y
            new = contact(t) * S * I / sum(y)
            return [-new, new - 0.3 * E, 0.3 * E - (gamma + 0.02) * I, gamma * I]

        return slopes

    def rt(t, y, gamma):
        return contact(t) * y[0] / sum(y) / (gamma + 0.02)

    seir = model(
        {"S": 990, "E": 0, "I": 10, "R": 0},
        {"gamma": 0.1},
        {"S": "-new", "E": "new - 0.3*E", "I": "0.3*E - (gamma + 0.02)*I", "R": "gamma*I"},
        definitions={"new": "0.6*mobility*S*I/(S + E + I + R)"},
        inputs={"mobility": {"times": [0, 100], "values": [1, 0.6]}},
        events={"tracing": {"at": 10, "set": {"gamma": 0.15}}},
        epidemic={"infected": ["E", "I"], "new_infections": {"E": "new"}},
    )
    outputs = {"Rt": "series(Rt, 11)", "top": "peak(Rt)", "under": "first_time(Rt < 1)"}
    found = seir.evaluate(None, outputs, t_end=100, tolerance=1e-9).iloc[0]
    at_ten = tight(rates(0.1), 10, [990, 0, 10, 0]).y[:, -1]
    later = tight(lambda t, y: rates(0.15)(t + 10, y), 90, at_ten).sol
    expected = [0.6 * 0.99 / 0.12, *(rt(t, later(t - 10), 0.15) for t in range(10, 101, 10))]
    np.testing.assert_allclose(found.Rt, expected, 1e-7)
    under = brentq(lambda t: rt(t, later(t - 10), 0.15) - 1, 10, 100)
    np.testing.assert_allclose([found.top, found.under], [expected[0], under], 1e-7)
