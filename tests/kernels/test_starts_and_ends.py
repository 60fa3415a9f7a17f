"""States that are born from 0, reach it, or fall below the range of a double."""

import numpy as np
import pytest
from scipy.special import erf

from sweep import InputError, Model
from tests.helpers import ROOT, model, tight

METHODS = ["adaptive", "stiff"]
CASCADE = model(
    {f"x{i}": 0 for i in range(6)},
    {"n": 4, "K": 0.5},
    {"x0": "1 - x0"} | {f"x{i}": f"2*x{i - 1}^n/(K^n + x{i - 1}^n) - x{i}" for i in range(1, 6)},
)
# Independent states, so that one kernel serves them all.
AWKWARD = model(
    {"ramp": 0, "late": 0, "fed": 0, "gone": 1, "kept": 0, "seeded": 0, "bell": 0},
    {"t0": 6.0, "width": 0.2},
    {
        "ramp": "(1 + tanh((t - t0)/width))/2",
        "late": "max(0, t - t0)^2.5",
        "fed": "late^1.7 + t^0.3",
        "gone": "-sqrt(gone)",
        "kept": "sqrt(gone)",
        "seeded": "1e-45 + 10*seeded",
        "bell": "exp(-((t - t0)/width)^2)",
    },
)


def finals(frame):
    assert set(frame.status) == {"ok"}
    return frame.drop(columns="status").to_numpy()


@pytest.mark.parametrize("method", METHODS)
def test_a_cascade_of_hill_terms_from_nothing(method):
    powers = [0.5, 1, 2.5, 4, 8]
    got = CASCADE.evaluate({"n": powers}, t_end=4, method=method, tolerance=1e-10, max_steps=50_000)
    for n, found in zip(powers, finals(got), strict=True):

        def rates(t, x, n=n):
            hill = np.maximum(x[:-1], 0) ** n
            return np.concatenate([[1], 2 * hill / (0.5**n + hill)]) - x

        want = tight(rates, 4, np.zeros(6), atol=1e-25).y[:, -1]
        np.testing.assert_allclose(found, want, rtol=1e-8, atol=1e-20)


@pytest.mark.parametrize("method", METHODS)
def test_ramps_roots_and_tiny_inflows_against_closed_forms(method):
    t0 = np.linspace(3, 9, 25)
    rest, power = 10 - t0, 3.5 * 1.7 + 1
    want = [
        5 + 0.1 * np.log(np.cosh(rest / 0.2) / np.cosh(t0 / 0.2)),
        rest**3.5 / 3.5,
        rest**power / power / 3.5**1.7 + 10**1.3 / 1.3,
        0 * t0,
        1 + 0 * t0,
        1e-46 * np.expm1(100) + 0 * t0,
        0.1 * np.sqrt(np.pi) * (erf(rest / 0.2) + erf(t0 / 0.2)),
    ]
    got = finals(AWKWARD.evaluate({"t0": t0}, t_end=10, method=method))
    np.testing.assert_allclose(got.T, want, rtol=1e-5, atol=1e-15)


def test_a_stiff_start_where_the_jacobian_is_infinite():
    rooted = model({"x": 0, "y": 1}, {"k": 1e5}, {"x": "y - x^0.5", "y": "k*(1 - y) + x^0.5"})

    def rates(t, z):
        return [z[1] - abs(z[0]) ** 0.5, 1e5 * (1 - z[1]) + abs(z[0]) ** 0.5]

    want = tight(rates, 5, [1e-30, 1], "LSODA", rtol=1e-11, atol=1e-14).y[:, -1]
    np.testing.assert_allclose(finals(rooted.evaluate(t_end=5))[0], want, rtol=1e-6)


@pytest.mark.filterwarnings("ignore:states went below zero")
def test_biomodels_466_against_roadrunner():
    file = ROOT.parent / "shared/sbml/biomodels/466.xml"
    roadrunner = pytest.importorskip("roadrunner")
    if not file.exists():
        pytest.skip("needs the BioModels files")
    runner, imported = roadrunner.RoadRunner(str(file)), Model.load(file)
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-11, 1e-14
    names = [x if runner.getHasOnlySubstanceUnits(x) else f"[{x}]" for x in imported.states]
    want = runner.simulate(0, 1000, 2, names)[-1]
    got = finals(imported.evaluate(t_end=1000, method="stiff"))[0]
    np.testing.assert_allclose(got, want, rtol=1e-5, atol=1e-11)


@pytest.mark.parametrize("solver", [{}, {"method": "stiff"}, {"dt": 0.1}], ids=str)
def test_an_underflow_matters_only_if_the_state_could_grow_back(solver):
    # An outbreak that returns from 1e-840; one that never starts; one with no births to return for.
    sets = {"beta": [1.5, 0.3, 1.5], "gamma": 0.5, "mu": [1 / 29200, 1 / 29200, 0]}
    outputs = {"S_end": "final(S)", "I_end": "final(I)"}
    got = Model.load("sir").evaluate(sets, outputs, t_end=36_500, **solver)
    assert got.loc[0, list(outputs)].isna().all()
    assert "I underflows (below 1e-280) soon after t = 1700" in got.status[0]
    assert got.status[1:].tolist() == ["ok", "ok"]
    assert got.I_end[1:].tolist() == [0, 0]
    left = got.S_end[2] / 1e6
    assert np.log(left / (1 - 1e-5)) == pytest.approx(-3 * (1 - left), rel=1e-5)
    assert Model.load("sir").evaluate(sets, outputs, t_end=1700, **solver).status[0] == "ok"


def test_a_cascade_wastes_no_steps_at_the_edge_of_its_allowance():
    got = CASCADE.evaluate({"n": [8]}, t_end=4, method="stiff", max_steps=3500)
    want = CASCADE.evaluate({"n": [8]}, t_end=4, tolerance=1e-10)
    np.testing.assert_allclose(finals(got), finals(want), rtol=1e-5, atol=1e-20)


def test_an_absolute_tolerance_saves_the_steps_below_it():
    options = {"t_end": 4, "method": "stiff", "max_steps": 300}
    assert "raise max_steps" in CASCADE.evaluate(**options).status[0]
    got = finals(CASCADE.evaluate(**options, absolute_tolerance=1e-9))
    np.testing.assert_allclose(got, finals(CASCADE.evaluate(t_end=4)), rtol=1e-5, atol=1e-8)
    with pytest.raises(InputError, match="would be ignored"):
        CASCADE.evaluate(t_end=4, dt=0.1, absolute_tolerance=1e-9)


@pytest.mark.filterwarnings("ignore:states went below zero")
@pytest.mark.parametrize("solver", [{}, {"method": "stiff"}, {"dt": 0.001}], ids=str)
def test_a_status_names_the_state_and_the_time_and_its_fix_works(solver):
    faulty = model(
        {"calm": 1, "x": 1, "w": 1, "stock": 1, "z": 0},
        {"square": 0, "growth": 0, "use": 0},
        {"calm": "-calm", "x": "square*x^2", "w": "growth*w", "stock": "-use", "z": "stock^0.5"},
    )
    sets = {"square": [0.8, 0, 0], "growth": [0, 520, 0], "use": [0, 0, 0.6]}
    status = faulty.evaluate(sets, t_end=2, **solver).status
    assert "x blows up soon after t = 1.2 " in status[0]
    assert "w overflows soon after t = 1.3 " in status[1]
    assert "the rate of z overflowed or became undefined soon after t = 1.6 " in status[2]
    assert set(faulty.evaluate(sets, t_end=1.2, **solver).status) == {"ok"}


def test_a_campaign_that_ramps_up_smoothly():
    ramp = "v*(1 + tanh((t - t0)/2))/2*S"
    campaign = model({"S": 1e6, "V": 0}, {"v": 0.01, "t0": 60}, {"S": f"-{ramp}", "V": ramp})
    t0 = np.linspace(20, 120, 100)
    got = finals(campaign.evaluate({"t0": t0}, {"V_end": "final(V)"}, t_end=365))
    np.testing.assert_allclose(got[:, 0], -1e6 * np.expm1(-0.01 * (365 - t0)), rtol=1e-6)


def test_a_logistic_ramp_whose_exponential_overflows():
    ramp = model({"V": 0}, {"t0": 100}, {"V": "1/(1 + exp(-(t - t0)/0.1))"})
    outputs = {"end": "final(V)", "e": "elasticity(end, t0)"}
    got = finals(ramp.evaluate(None, outputs, t_end=150, method="stiff"))
    np.testing.assert_allclose(got[0], [50, -2], rtol=1e-6)


def test_the_logarithm_of_a_state_that_underflows():
    virus = model({"I": 1, "V": 1e-3}, {}, {"I": "-4*I", "V": "I - 3*V"})
    got = virus.evaluate(None, {"top": "peak(log10(V))", "end": "final(log10(V))"}, t_end=400)
    assert got.top[0] == pytest.approx(np.log10((0.75 * 1.001) ** 4 / 3), rel=1e-6)
    assert np.isnan(got.end[0]) and "below 1e-280" in got.status[0]


def test_elasticities_from_a_hill_term_at_zero_and_of_a_state_that_runs_out():
    rates = {"a": "1", "x": "1/(1 + (K/a)^2)", "A": "-k*A^0.5"}
    both = model({"a": 0, "x": 0, "A": 4}, {"K": 2, "k": 0.5}, rates)
    outputs = {"by_K": "elasticity(final(x), K)", "by_k": "elasticity(integral(A), k)"}
    got = both.evaluate(None, outputs, t_end=20)
    expected = 2 * (10 / 101 - np.arctan(10)) / (20 - 2 * np.arctan(10))
    np.testing.assert_allclose(got[["by_K", "by_k"]], [[expected, -1]], rtol=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_a_saturating_rate_stops_when_nothing_is_left(method):
    emptied = model({"x": 1, "y": 0}, {"K": 1}, {"x": "-x/(K + x)", "y": "x/(K + x)"})
    found = emptied.evaluate({"K": [1e-5, 1e-8]}, {"y": "final(y)"}, t_end=2, method=method)
    np.testing.assert_allclose(found.y, 1, rtol=1e-6)


def test_a_transient_at_the_start_of_a_very_long_run():
    """Robertson's reactions, which are over their first peak after 1e-13 of the run."""
    from scipy.integrate import solve_ivp

    def rates(t, y):
        back, on = 1e4 * y[1] * y[2] - 0.04 * y[0], 3e7 * y[1] ** 2
        return [back, -back - on, on]

    equations = {"a": "1e4*b*c - k*a", "b": "k*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"}
    robertson = model({"a": 1, "b": 0, "c": 0}, {"k": 0.04}, equations)
    for t_end in (1e9, 4e10):
        want = solve_ivp(
            rates, (0, t_end), [1, 0, 0], "Radau", [1e-3, t_end], rtol=1e-9, atol=1e-22
        )
        outputs = {"early": "at(b, 0.001)", "end": "final(a)"}
        found = robertson.evaluate(None, outputs, t_end=t_end, method="stiff").iloc[0]
        np.testing.assert_allclose(
            [found.early, found.end], [want.y[1, 0], want.y[0, 1]], rtol=1e-5
        )
