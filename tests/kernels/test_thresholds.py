"""critical, backward and fold, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq, minimize_scalar

from kernels.epidemic.thresholds import thresholds
from sweep import InputError, Model, Study
from tests.helpers import central_elasticity

THREE = {"c": "critical(beta)", "b": "backward(beta)", "f": "fold(beta)"}


def sis(infection, recovery="g*I", states=None, **parameters):
    return Model.from_dict(
        {
            "states": states or {"S": 990, "I": 10},
            "parameters": {"g": 0.5, **parameters},
            "flows": {"S -> I": infection, "I -> S": recovery},
            "epidemic": {"infected": ["I"]},
        }
    )


@pytest.fixture(scope="module")
def saturated():
    return Study.load("saturated_treatment").model.with_values({"S": 150, "I": 10, "R": 0})


def closed_form(x):
    """On the branch, beta = d*k/(A - k*I) with k = mu + r/(1 + alpha*I)."""
    mu, pull = x["d"] + x["epsilon"] + x["gamma"], x["r"] * x["alpha"] * x["A"]
    infected = ((np.sqrt(pull) - x["r"]) / mu - 1) / x["alpha"]
    k, is_backward = mu + x["r"] / (1 + x["alpha"] * infected), pull > (mu + x["r"]) ** 2
    fold = np.where(is_backward, x["d"] * k / (x["A"] - k * infected), np.nan)
    return x["d"] * (mu + x["r"]) / x["A"], is_backward, fold


def test_biswas():
    outputs = {
        f"{f}_{x}": f"{f}({x})" for f in ("critical", "backward") for x in ("lambda_i", "delta_a")
    }
    found = Model.load("biswas").evaluate(None, outputs).iloc[0]
    assert found.tolist() == [pytest.approx(1.5), pytest.approx(0.0626316, abs=5e-8), 0, 0, "ok"]


def test_saturated_treatment_over_100000_sets(saturated):
    random = np.random.default_rng(1)
    sets = {
        x: q.value * 10 ** random.uniform(-1, 1, 100_000) for x, q in saturated.parameters.items()
    }
    # From a village to the world.
    sets["A"] *= (size := 10 ** random.uniform(0, 7, 100_000))
    sets["alpha"] /= 10 * size
    found, (critical, backward, fold) = saturated.evaluate(sets, THREE), closed_form(sets)
    assert 0.2 < backward.mean() < 0.8
    np.testing.assert_allclose(found.c, critical, rtol=1e-13)
    np.testing.assert_array_equal(found.b, backward)
    np.testing.assert_allclose(found.f, fold, rtol=1e-10)
    assert set(found.status[~backward]) == {"f: the endemic branch does not turn as beta changes"}
    alone = saturated.evaluate(pd.DataFrame(sets)[7::9001], THREE)
    np.testing.assert_array_equal(alone[["c", "f"]], found[["c", "f"]][7::9001])


def test_next_to_the_border_between_forward_and_backward(saturated):
    values = {name: x.value for name, x in saturated.parameters.items()}
    gaps = np.array([-1e-4, -1e-8, 1e-8, 1e-6, 1e-4, 0])
    alpha = 2.4**2 / 32 * (1 + gaps)
    found = saturated.evaluate({"alpha": alpha}, THREE)
    np.testing.assert_array_equal(found.b, [0, 0, 1, 1, 1, np.nan])
    np.testing.assert_allclose(
        found.f[:5], closed_form(values | {"alpha": alpha})[2][:5], rtol=1e-10
    )
    assert "the coefficient a is 0" in found.status[5]


def test_elasticities(saturated):
    values = {name: x.value for name, x in saturated.parameters.items()}
    found = saturated.evaluate(
        None, {"c": "elasticity(critical(beta))", "f": "elasticity(fold(beta))"}
    )
    for name in set(values) - {"beta"}:
        critical, fold = central_elasticity(lambda x: closed_form(x)[::2], values, name)
        assert found.get(f"c_{name}", [0])[0] == pytest.approx(critical, abs=1e-8)
        assert found[f"f_{name}"][0] == pytest.approx(fold, abs=1e-6)


def test_an_imperfect_vaccine_in_a_closed_population():
    """Kribs-Zaleta and Velasco-Hernández (2000), whose equilibria solve a quadratic."""
    model = Model.from_dict(
        {
            "states": {"S": 0.99, "I": 0.01, "V": 0},
            "parameters": {"beta": 1, "c": 1, "phi": 0.5, "theta": 0.01, "s": 0.1},
            "flows": {
                "S -> I": "beta*S*I",
                "V -> I": "s*beta*V*I",
                "I -> S": "c*I",
                "S -> V": "phi*S",
                "V -> S": "theta*V",
            },
            "epidemic": {"infected": ["I"]},
        }
    )
    s = np.array([0.02, 0.1, 0.9])
    found = model.evaluate({"s": s}, THREE)
    np.testing.assert_allclose(found.c, 0.51 / (0.01 + 0.5 * s))
    np.testing.assert_array_equal(found.b, (0.01 + 0.5 * s) ** 2 < s * (1 - s) * 0.5)

    def discriminant(beta, s):
        rest = 0.01 + 0.5 * s
        return (s * (beta - 1) - rest) ** 2 + 4 * s * (beta * rest - 0.51)

    folds = [brentq(discriminant, 1.5, c, (x,)) for x, c in zip(s[:2], found.c, strict=False)]
    np.testing.assert_allclose(found.f, [*folds, np.nan], rtol=1e-9)


def test_a_forward_branch_that_turns_later():
    """On the branch, beta = g/((1 - I)*(1 + k*I^2))."""
    model = sis("beta*S*I*(1 + k*I^2)", states={"S": 0.9, "I": 0.1}, beta=1, k=5)
    k = np.array([2.9, 3.01, 5, 500])
    found, at = model.evaluate({"k": k}, THREE), (1 - np.emath.sqrt(1 - 3 / k)) / 3
    assert not found.b.any()
    fold = np.where(k > 3, (0.5 / ((1 - at) * (1 + k * at**2))).real, np.nan)
    np.testing.assert_allclose(found.f, fold, rtol=1e-10)


def test_a_turn_at_a_corner():
    model = sis("beta*S*I", "g*I + min(r*I, cap)", beta=0.01, r=2, cap=20)
    assert model.evaluate(None, THREE).iloc[0, :3].tolist() == pytest.approx([2.5e-3, 0, 2.5 / 990])


@pytest.mark.parametrize("by_stages", [False, True])
def test_the_nearest_of_several_crossings(by_stages, monkeypatch):
    if by_stages:
        monkeypatch.setattr("kernels.bifurcation.critical._MOST_COMPILED", 0)
    model = sis("b*exp(-((T - 25)/w)^2)*S*I/1000", b=1, w=1, T=10 + by_stages)
    own, width = (x.ravel() for x in np.meshgrid([0, 3, 18, 24.9, 25.1, 26, 40, 900], [1, 3, 9.0]))
    found = model.evaluate({"T": own, "w": width}, {f"c{by_stages}": "critical(T)"}).iloc[:, 0]
    expected = 25 + np.where(own < 25, -1, 1) * width * np.sqrt(np.log(2))
    # Where R0 has underflowed to 0, nothing points to a narrow hump.
    seen = np.abs(own - 25) < 20 * width
    np.testing.assert_allclose(found[seen], expected[seen], rtol=1e-10)
    assert (found.isna() | np.isclose(found, expected)).all()


@pytest.mark.parametrize(
    ("factor", "own", "expected"),
    [
        ("(1 - p)", 0, 1 - 5e-5),
        ("(1 - p)", 0.3, 1 - 5e-5),
        ("1/(1 + p)", 0, 19999),
        ("exp(p)", -1, np.log(5e-5)),
        ("p", 1e6, 5e-5),
        ("(1 + p)", 1, "does not cross 1"),
        ("where(p > 2, 1, 0)", 1, "jumps across 1"),
        ("5e-5*(1 + (p - 1)^3)", 1.5, "degenerate"),
        ("(1 - p)", 2, "no value at the set's own p"),
    ],
)
def test_edges(factor, own, expected):
    found = sis(f"10*{factor}*S*I", p=0.5).evaluate({"p": [own]}, {"c": "critical(p)"}).iloc[0]
    if isinstance(expected, str):
        assert np.isnan(found.c) and expected in found.status
    else:
        assert found.c == pytest.approx(expected, rel=1e-12)


def test_age_groups_and_an_epidemic_with_no_endemic_state():
    model = Study.load("age_seir").model
    found = model.evaluate(None, {"R0": "R0", "c": "critical(beta)", "e": "elasticity(c, gamma)"})
    assert (found.c[0], found.e[0]) == pytest.approx((0.04 / found.R0[0], 1), rel=1e-9)
    closed = sis("beta*S*I", beta=1).table | {"flows": {"S -> I": "beta*S*I", "I ->": "g*I"}}
    found = Model.from_dict(closed).evaluate(None, THREE).iloc[0]
    assert np.isnan([found.b, found.f]).all() and "no simple eigenvalue" in found.status


def test_what_has_no_threshold_is_refused():
    model = sis("beta*S*I", beta=1, unused=1)
    for text, message in ("critical(unused)", "does not depend"), ("fold(2*g)", "must name"):
        with pytest.raises(InputError, match=message):
            model.evaluate(None, {"y": text})


def test_births_that_equal_deaths_conserve_a_total():
    """On the branch, beta = k/(1 - I) with k = g + mu + r/(1 + a*I). Backward if r*a > k(0)."""
    model = Model.from_dict(
        {
            "states": {"S": 0.9, "I": 0.1},
            "parameters": {"beta": 1, "g": 0.1, "r": 0.8, "a": 10, "b": 0.1, "mu": 0.1},
            "equations": {
                "S": "b*(S + I) - beta*S*I + g*I + r*I/(1 + a*I) - mu*S",
                "I": "beta*S*I - g*I - r*I/(1 + a*I) - mu*I",
            },
            "epidemic": {"infected": ["I"], "new_infections": {"I": "beta*S*I"}},
        }
    )

    def fold(x):
        def beta(I):
            return (x["g"] + 0.1 + 0.8 / (1 + x["a"] * I)) / (1 - I)

        return minimize_scalar(beta, bounds=(0, 0.99), options={"xatol": 1e-10}).fun

    slopes = {"by_g": "elasticity(fold(beta), g)", "by_mu": "elasticity(fold(beta), mu)"}
    a = np.array([10, 1.26, 1.24, 0.3])
    found = model.evaluate({"a": a}, {"back": "backward(beta)", "f": "fold(beta)"} | slopes)
    np.testing.assert_array_equal(found.back, 0.8 * a > 1)
    np.testing.assert_allclose(found.f[:2], [fold({"g": 0.1, "a": x}) for x in a[:2]], rtol=1e-10)
    assert found.by_g[0] == pytest.approx(central_elasticity(fold, {"g": 0.1, "a": 10}, "g"), 1e-5)
    assert found.status[0] == "by_mu: a total is conserved only at this value of mu"


def test_a_state_that_the_infection_leaves_as_it_is():
    """F follows S + I, in which the changes of S and I cancel."""
    model = Model.from_dict(
        {
            "states": {"S": 90, "I": 10, "F": 1},
            "parameters": {"L": 2.1, "mu": 0.02, "beta": 0.003, "g": 0.11},
            "equations": {
                "S": "L - beta*S*I*F/(10 + F) + g*I - mu*S",
                "I": "beta*S*I*F/(10 + F) - (g + mu)*I",
                "F": "0.3*(S + I) - 0.7*F",
            },
            "epidemic": {"infected": ["I"], "new_infections": {"I": "beta*S*I*F/(10 + F)"}},
        }
    )
    found = model.evaluate({"L": np.linspace(1, 3, 50)}, THREE)
    assert (found.b == 0).all() and found.status.str.contains("does not turn").all()


def test_a_jump_at_zero_is_no_threshold():
    model = sis("beta*S*I", "g*I + min(I, cap)", beta=1e-3, cap=5)
    assert "jumps across 1" in model.evaluate(None, {"c": "critical(cap)"}).status[0]
    found = thresholds(model.epidemic.usual_r0, model.point, ["cap", "beta"])
    assert found == {"cap": [], "beta": [pytest.approx(1.5e-3)]}
