"""Every kind of output under every method, against closed forms."""

import numpy as np
import pandas as pd
import pytest

from kernels.ode import integrator
from kernels.outputs.evaluator import Evaluator
from kernels.outputs.language import read_outputs
from kernels.solver import Solver
from kernels.text.entry import Entry
from tests.helpers import central_elasticity, model

# A dose u is absorbed into x and cleared from it; z is nonlinear and forced.
CHAIN = model(
    {"u": "2*dose", "x": 0, "z": 1},
    {"a": 1.0, "b": 0.3, "dose": 1.5},
    {"u": "-a*u", "x": "a*u - b*x", "z": "a*cos(t)*z^2/3"},
)
T_END = 7.77
READINGS = {
    "end": "final(x)",
    "z_end": "final(z)",
    "top": "peak(x)",
    "when": "peak_time(x)",
    "low": "trough(u)",
    "early": "at(x, 1.234*b)",
    "area": "integral(b*x)",
    "half": "first_time(u < 1)",
    "brief": "first_time(x >= 0.9999*peak(x))",
    "curve": "series(x + u, 6)",
}
SLOPES = [name for name in READINGS if name != "brief"]
OUTPUTS = READINGS | {
    f"{n}_by_{p}": f"elasticity({n}, {p})" for n in SLOPES for p in ("a", "b", "dose", "u")
}
METHODS = {"rk4": {"dt": 0.007}, "adaptive": {"tolerance": 1e-9}, "stiff": {"tolerance": 1e-9}}


def exact(p):
    from scipy.optimize import brentq

    a, b, start = p["a"], p["b"], 2 * p["dose"] * p.get("u", 1)

    def u(t):
        return start * np.exp(-a * t)

    def x(t):
        return start * a / (b - a) * (np.exp(-a * t) - np.exp(-b * t))

    when, times = np.log(a / b) / (a - b), np.linspace(0, T_END, 6)
    return {
        "end": x(T_END),
        "z_end": 1 / (1 - a * np.sin(T_END) / 3),
        "top": x(when),
        "when": when,
        "low": u(T_END),
        "early": x(1.234 * b),
        "area": start - u(T_END) - x(T_END),
        "half": np.log(start) / a,
        "brief": brentq(lambda t: x(t) - 0.9999 * x(when), 0, when, xtol=1e-14),
        "curve": x(times) + u(times),
    }


@pytest.fixture(scope="module")
def sets():
    factors = np.random.default_rng(1).uniform(0.7, 1.4, (37, 3))
    return pd.DataFrame(factors * [1, 0.3, 1.5], columns=["a", "b", "dose"], index=range(100, 137))


def solve(sets, method):
    return CHAIN.evaluate(sets, OUTPUTS, t_end=T_END, method=method, **METHODS[method])


@pytest.mark.parametrize("method", METHODS)
def test_readings(sets, method):
    got = solve(sets, method)
    assert got.index.equals(sets.index)
    assert set(got.status) == {"ok"}
    want = pd.DataFrame(map(exact, sets.to_dict("records")))
    for name in READINGS:
        np.testing.assert_allclose(
            np.stack(got[name]), np.stack(want[name]), rtol=1e-7, err_msg=name
        )


@pytest.mark.parametrize("method", METHODS)
def test_elasticities(sets, method):
    got = solve(sets[:5], method)
    for name in SLOPES:
        for parameter in ("a", "b", "dose", "u"):
            want = [
                central_elasticity(lambda p, name=name: exact(p)[name], p | {"u": 1}, parameter)
                for p in sets[:5].to_dict("records")
            ]
            np.testing.assert_allclose(
                np.stack(got[f"{name}_by_{parameter}"]), want, atol=1e-6, err_msg=name
            )


@pytest.mark.parametrize("method", METHODS)
def test_a_set_does_not_depend_on_its_neighbours(sets, method):
    whole = solve(sets, method)
    others = pd.DataFrame({"a": [np.nan, 5.0], "b": [1, 1e-3], "dose": [1, 1e9]})
    mixed = solve(pd.concat([others, sets.sample(frac=1, random_state=1)]), method)
    pd.testing.assert_frame_equal(mixed.loc[sets.index], whole, check_exact=True)
    pd.testing.assert_frame_equal(solve(sets[11:12], method), whole[11:12], check_exact=True)
    assert "overflowed or became undefined" in mixed.status[0]
    assert mixed.loc[0, ["end", "top", "early", "area"]].isna().all()


@pytest.mark.parametrize(
    ("method", "order", "steps"),
    [("rk4", 4, 256), ("adaptive", 8, 16), ("stiff", 5, 128), ("taylor", 12, 3)],
)
def test_order(method, order, steps, monkeypatch):
    if method == "taylor":
        # Its error falls to rounding before the leading term is all of it.
        method, slack = "adaptive", 0.8
    else:
        slack = 0.3
        monkeypatch.setitem(integrator.METHODS, "taylor", integrator.METHODS["adaptive"])
    outputs = read_outputs(Entry.of(OUTPUTS, "outputs"), CHAIN, Solver(T_END))
    evaluator, a = Evaluator(outputs.columns), np.linspace(0.8, 1.2, 5)
    want = pd.DataFrame(exact({"a": x, "b": 0.3, "dose": 1.5}) for x in a)

    def error(count):
        # With no error ever too large, the longest step allowed is the one taken.
        solver = Solver(
            T_END, method, T_END / count if method == "rk4" else None, 1e12, 10**6, count
        )
        values = evaluator(CHAIN.point, {"a": a}, len(a), solver).values
        return np.array([np.abs(values[name] - want[name]).max() for name in ("low", "z_end")])

    measured = np.log2(error(steps) / error(2 * steps))
    assert abs(measured[0] - order) < slack
    assert measured[1] > order - 0.5


def test_what_has_no_value_is_nan_with_a_reason():
    sets = {"a": [1, 1, 4, 1], "b": [0.3, 7, 0.3, 0.3], "dose": [0.1, 1.5, 1.5, 0]}
    got = solve(sets, "adaptive")
    assert "half_by_a: the elasticity of 0 is not defined" in got.status[0]
    assert "early: the time given to at() is outside 0 to t_end" in got.status[1]
    assert "blows up" in got.status[2]
    assert got.half[0] == 0
    assert got.early.isna().tolist() == [False, True, True, False]
    assert got.end[3] == 0
    assert np.isnan(got.end_by_a[3])
    never = CHAIN.evaluate({"a": 0.01}, OUTPUTS, t_end=T_END)
    assert np.isnan(never.half[0])
    assert "half: the condition never holds up to t_end" in never.status[0]


def test_rk4_without_dt_meets_the_tolerance(sets):
    want = pd.DataFrame(map(exact, sets.to_dict("records")))
    errors = []
    for tolerance in (1e-4, 1e-7):
        got = CHAIN.evaluate(sets, OUTPUTS, t_end=T_END, method="rk4", tolerance=tolerance)
        errors.append(
            max(np.abs(got[name] / want[name].to_numpy() - 1).max() for name in ("low", "when"))
        )
        assert errors[-1] < tolerance
    assert errors[1] < errors[0]


def test_an_unstable_step_gives_no_number():
    got = CHAIN.evaluate({"b": [0.3, 6.0]}, OUTPUTS, t_end=T_END, dt=0.5)
    assert got.end.isna().tolist() == [False, True]
    assert "rk4 is unstable" in got.status[1]
