"""The Taylor method, on what a series is known to miss, and on models too large to write out."""

import numpy as np
import pytest
from scipy.linalg import expm

from kernels.ode.schemes.taylor import TAYLOR
from kernels.ode.writers.taylor import suits_taylor
from kernels.outputs.evaluator import Evaluator
from kernels.outputs.language import read_outputs
from kernels.solver import Solver
from kernels.text.entry import Entry
from tests.helpers import model, run, tight


@pytest.mark.parametrize(
    ("rate", "suits"),
    [
        ("-k*x*y/(1 + x^2)", True),
        ("-k*x*(1 + cos(2*t + k))*sin(t/k)", True),
        ("-k^1.5*exp(k)*x", True),
        ("-x*exp(-(t - 5)^2)*tanh(y)*log(1 + x)", True),
        ("-x/(1 + exp(5 - t))", False),
        ("-x^20/(1 + x^20)", False),
        ("-sqrt(x)", False),
        ("sin(y)", False),
        ("cos(t^2)", False),
    ],
)
def test_which_rates_get_a_series(rate, suits):
    equations = model({"x": 1, "y": 1}, {"k": 1}, {"x": rate, "y": "-y"})
    assert suits_taylor(equations.system, TAYLOR) == suits


@pytest.mark.parametrize(
    ("rate", "exact"),
    [("(t^4)^4", lambda t: t**17 / 17), ("4*t^3/(1 + t^4)", lambda t: np.log1p(t**4))],
)
def test_a_series_whose_last_terms_vanish_at_the_start(rate, exact):
    """The first has no term up to order 16, and the second only every fourth."""
    gaps = model(dict.fromkeys("xyz", 1), {"k": 1}, {"x": rate, "y": "-y/200", "z": "-z/200"})
    assert suits_taylor(gaps.system, TAYLOR)
    for t_end in (2.0, 64.0):
        found = gaps.evaluate(None, {"end": "final(x*y*z)"}, t_end=t_end).end[0]
        assert found == pytest.approx((1 + exact(t_end)) * np.exp(-t_end / 100), rel=1e-6)


@pytest.mark.parametrize(("rate", "scheme"), [("-k*x", "taylor"), ("-k*x^1.5", "dop853")])
def test_the_manifest_names_the_scheme(rate, scheme, tmp_path):
    equations = {"states": {"x": 1}, "parameters": {"k": 1}, "equations": {"x": rate}}
    results = run({"model": equations, "solver": {"t_end": 1}}, tmp_path)
    assert results.manifest["schemes"] == [scheme]


def test_steps_at_the_limit_of_stability_keep_the_total_and_the_slow_mode():
    """The exchange is 300 times as fast as the loss, so the series' tail decides most steps."""
    rates = {"x": "k*(y - x)", "y": "k*(x - y) - y/100", "z": "y/100"}
    k = np.linspace(1, 2, 9)
    found = model({"x": 1, "y": 0, "z": 0}, {"k": 1}, rates).evaluate({"k": k}, t_end=400)
    exact = [expm(400 * np.array([[-a, a, 0], [a, -a - 0.01, 0], [0, 0.01, 0]]))[:, 0] for a in k]
    ends = found[["x_end", "y_end", "z_end"]].to_numpy()
    np.testing.assert_allclose(ends, exact, 1e-6)
    np.testing.assert_allclose(ends.sum(axis=1), 1, 1e-13)


def test_a_matrix_times_states_that_lie_in_no_order():
    """Migration between patches, among which stands a state that takes no part in it."""
    names, moves = [f"x{i}" for i in range(9)], np.random.default_rng(1).uniform(0, 0.1, (9, 9))
    moves -= np.diag(moves.sum(axis=0))
    start = dict(zip(names, np.arange(9.0), strict=True))
    rates = {
        x: " + ".join(f"({weight})*{y}" for weight, y in zip(row, names, strict=True))
        for x, row in zip(names, moves, strict=True)
    }
    patches = model({"x4": 4, "w": 1} | start, {"k": 1}, rates | {"w": "-k*w*x0"})
    found = patches.evaluate(None, t_end=5)[[f"{x}_end" for x in names]]
    np.testing.assert_allclose(found.iloc[0], expm(5 * moves) @ np.arange(9), 1e-6)


@pytest.mark.parametrize("copies", [1, 9], ids=["written out", "looped"])
def test_exponentials_logarithms_and_tanh_against_scipy(copies):
    rates = {}
    for i in range(copies):
        rates[f"x{i}"] = f"x{i}*log({i + 2}/x{i}) - x{i}*y{i}*exp(-k*y{i})"
        rates[f"y{i}"] = f"tanh(x{i} - 1) + 2 - y{i}*(1 + tanh(sin(t)))"
    functions = model(dict.fromkeys(rates, 0.5), {"k": 1}, rates)
    assert suits_taylor(functions.system, TAYLOR)
    found = functions.evaluate(None, t_end=12, tolerance=1e-9).iloc[0]
    for i in range(copies):

        def by_hand(t, state, capacity=i + 2):
            x, y = state
            growth = x * np.log(capacity / x) - x * y * np.exp(-y)
            return growth, np.tanh(x - 1) + 2 - y * (1 + np.tanh(np.sin(t)))

        exact = tight(by_hand, 12, [0.5, 0.5]).y[:, -1]
        np.testing.assert_allclose([found[f"x{i}_end"], found[f"y{i}_end"]], exact, 1e-9)


def test_a_series_does_not_pass_over_a_bell_of_a_state():
    rates = {"x": "1", "y": "exp(-((x - centre)/width)^2)/width"}
    passing = model({"x": 0, "y": 1}, {"centre": 1, "width": 1}, rates)
    for width in (0.1, 1e-5):
        found = passing.evaluate({"centre": np.linspace(5, 95, 31), "width": width}, t_end=100)
        np.testing.assert_allclose(found.y_end, 1 + np.sqrt(np.pi), 1e-6)


GROUPS = 11
CONTACTS = np.random.default_rng(0).uniform(0.2, 1, (GROUPS, GROUPS)) / GROUPS


def by_age(groups=GROUPS):
    """The susceptibles stand inside the sum, which is subtracted term by term for one state."""
    ages, states, equations = range(groups), {}, {}
    contacts = {f"C{a}_{b}": CONTACTS[a % GROUPS, b % GROUPS] for a in ages for b in ages}
    for a in ages:
        terms = [f"C{a}_{b}*beta*season*S{a}*I{b}/(S{b} + I{b} + 1)" for b in ages]
        states |= {f"S{a}": 1 + a / 10, f"I{a}": 0.01 * (a == 0)}
        equations[f"S{a}"] = f"0.02 - {' - '.join(terms)} - 0.02*S{a}"
        equations[f"I{a}"] = f"{' + '.join(terms)} - where(t < 20, gamma, 2*gamma)*I{a}"
    definitions = {"season": "1 + 0.3*cos(t/4)"}
    return model(states, {"beta": 2, "gamma": 0.2, **contacts}, equations, definitions=definitions)


def by_scipy(beta, first_contact):
    contacts = CONTACTS.copy()
    contacts[0, 0] = first_contact

    def rates(t, y, gamma):
        s, i = y[::2], y[1::2]
        new = beta * (1 + 0.3 * np.cos(t / 4)) * s * (contacts @ (i / (s + i + 1)))
        return np.column_stack([0.02 - new - 0.02 * s, new - gamma * i]).ravel()

    start = np.column_stack([1 + np.arange(GROUPS) / 10, 0.01 * (np.arange(GROUPS) == 0)]).ravel()
    before = tight(lambda t, y: rates(t, y, 0.2), 20, start, atol=1e-18)
    after = tight(lambda t, y: rates(t + 20, y, 0.4), 20, before.y[:, -1])
    top = max(part.sol(np.linspace(0, 20, 40001))[7].max() for part in (before, after))
    return [after.y[-1, -1], before.sol(7.3)[2], top]


@pytest.mark.parametrize(
    "solver", [{"tolerance": 1e-8}, {"dt": 0.02}, {"method": "stiff", "tolerance": 1e-8}], ids=str
)
def test_a_contact_matrix_against_scipy(solver):
    outputs = {"end": f"final(I{GROUPS - 1})", "early": "at(S1, 7.3)", "top": "peak(I3)"}
    ages, beta, contact = by_age(), [1.5, 2.5], CONTACTS[0, 0]
    fixed = ages.evaluate({"beta": beta}, outputs, t_end=40, **solver)
    np.testing.assert_allclose(fixed[list(outputs)], [by_scipy(x, contact) for x in beta], 2e-7)
    # A matrix that differs between sets has another kernel.
    if solver == {"tolerance": 1e-8}:
        sets = {"beta": beta, "C0_0": [contact, 0.3]}
        varied = ages.evaluate(sets, outputs, t_end=40, **solver)[list(outputs)]
        np.testing.assert_array_equal(varied.iloc[0], fixed[list(outputs)].iloc[0])
        np.testing.assert_allclose(varied.iloc[1], by_scipy(beta[1], 0.3), 2e-7)


def test_a_kernel_grows_with_the_groups_and_not_with_their_square():
    def length(groups):
        ages = by_age(groups)
        outputs = read_outputs(Entry.of({"y": "final(I0)"}, "outputs"), ages, Solver(1.0))
        return max(len(x.source) for x in Evaluator(outputs.columns).kernels(Solver(1.0)))

    assert length(24) < 2.3 * length(12)
