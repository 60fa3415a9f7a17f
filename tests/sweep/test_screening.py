"""Morris and eFAST, against closed forms and enumeration."""

import numpy as np
import pytest
from scipy import stats

from sweep import Study
from sweep.analysis.dropped import BIASED
from sweep.analysis.rows import INDISTINCT, INERT
from sweep.analysis.screening.effects import Effects, intervals
from tests.coverage.cases import CASES
from tests.coverage.methods import efast, morris
from tests.coverage.trial import coverage
from tests.helpers import ishigami, pick, run

UNIT = {"uniform": [0, 1]}
LAWS = [
    ({"uniform": [2, 5]}, stats.uniform(2, 3)),
    ({"normal": {"mean": 1, "sd": 0.1}}, stats.norm(1, 0.1)),
    ({"normal": {"mean": 1, "sd": 0.1, "low": 0, "high": 50}}, stats.norm(1, 0.1)),
    ({"beta": {"a": 240, "b": 160}}, stats.beta(240, 160)),
    ({"beta": {"a": 0.3, "b": 0.5}}, stats.beta(0.3, 0.5)),
    ({"triangular": {"low": 0, "mode": 1, "high": 4}}, stats.triang(0.25, 0, 4)),
    ({"gamma": {"shape": 0.5, "scale": 2}}, stats.gamma(0.5, scale=2)),
    ({"loguniform": [1, 1000]}, stats.loguniform(1, 1000)),
    ({"lognormal": {"median": 1, "gsd": 3}}, stats.lognorm(np.log(3))),
    ({"integer": [1, 50]}, stats.randint(1, 51)),
    ({"values": [3, 1, 2]}, stats.randint(1, 4)),
    ({"values": [0, 1, 0, 0]}, stats.bernoulli(0.25)),
]


def study(method, n, vary, y, **design):
    return {
        "model": {"parameters": dict.fromkeys(vary, 1)},
        "seed": 1,
        "vary": vary,
        "design": {"method": method, "n": n, **design},
        "outputs": {"y": y},
    }


def holds(results, index, true, output="y"):
    low, high = (pick(results, index, output, end) for end in ("low", "high"))
    return bool(((low <= true) & (true <= high)).all())


def floors(results, index):
    return pick(results, index, column="note").str.extract(r"noise floor ([^;]+)")[0].astype(float)


@pytest.mark.parametrize("levels", [2, 4, 20])
def test_equal_spreads_give_equal_effects_whatever_the_law(levels, tmp_path):
    vary = {f"x{i}": written for i, (written, _) in enumerate(LAWS)}
    y = " + ".join(f"x{i}/{law.std()}" for i, (_, law) in enumerate(LAWS))
    results = run(study("morris", 20, vary, y, levels=levels), tmp_path)
    np.testing.assert_allclose(pick(results, "mu_star"), np.sqrt(12), rtol=1e-4)
    np.testing.assert_allclose(pick(results, "sigma", column="high"), 0, atol=1e-9)


def test_so_they_nearly_do_on_a_logarithmic_scale(tmp_path):
    vary = {"a": UNIT, "b": {"loguniform": [1, 1000]}, "c": {"lognormal": {"median": 1, "gsd": 2}}}
    y = "a + log(b)/log(1000) + log(c)/(sqrt(12)*log(2))"
    sizes = pick(run(study("morris", 300, vary, y), tmp_path), "mu_star")
    np.testing.assert_allclose(sizes, 1, rtol=0.25)


def test_far_ends_do_not_reverse_a_ranking(tmp_path):
    vary = {"beta": {"normal": {"mean": 0.5, "sd": 0.075}}, "eff": LAWS[3][0]}
    results = run(study("morris", 200, vary, "beta*(1 - eff)/0.2"), tmp_path)
    slopes_by_spreads = np.array([0.4 * 0.075, 0.5 * LAWS[3][1].std()]) / 0.2
    np.testing.assert_allclose(pick(results, "mu_star"), 12**0.5 * slopes_by_spreads, rtol=0.05)


def test_levels_span_the_central_interval_of_a_uniform_with_that_spread():
    rows = Study.from_dict(study("morris", 40, {"a": LAWS[2][0]}, "a")).design.rows(0, 80)
    tail = stats.norm.sf(np.sqrt(3))
    np.testing.assert_allclose(np.unique(rows), LAWS[2][1].ppf(np.linspace(tail, 1 - tail, 4)))


def test_groups_of_uniform_inputs_are_salibs(tmp_path):
    from SALib.analyze.morris import analyze

    vary = {"a": UNIT | {"group": "g"}, "b": UNIT, "c": UNIT | {"group": "g"}}
    results = run(study("morris", 20, vary, "a*b - c^2"), tmp_path)
    problem = {"num_vars": 3, "names": list(vary), "groups": ["g", "b", "g"]}
    want = analyze(
        problem, results.runs(list(vary)).to_numpy(), results.runs().y.to_numpy(), seed=1
    )
    np.testing.assert_allclose(pick(results, "mu_star"), want["mu_star"], rtol=1e-12)


def test_listed_values_that_are_not_run_are_named(tmp_path):
    vary = {"a": UNIT, "b": {"integer": [1, 5]}, "c": {"values": [2, 2]}}
    results = run(study("morris", 30, vary, "a*c + where(b == 3, 9, 0)"), tmp_path / "four")
    notes = pick(results, "mu_star", column="note")
    assert "4 of its 5 values" in notes.b and "no step changed its value" in notes.c
    assert np.isnan(pick(results, "mu_star").c)
    assert any("never at 3" in text and "levels = 6" in text for text in results.warnings)
    results = run(
        study("morris", 30, vary, "a*c + where(b == 3, 9, 0)", levels=6), tmp_path / "six"
    )
    assert pick(results, "mu_star").idxmax() == "b" and not results.warnings


def test_effects_that_are_all_zero_leave_room_for_a_rare_one(tmp_path):
    vary = dict.fromkeys(["a", "b", "c", "unused"], UNIT)
    results = run(study("morris", 10, vary, "a + 0.3*b + 0.001*c > 0.76"), tmp_path)
    assert pick(results, "mu_star").c == 0
    assert pick(results, "mu_star", column="note").c.startswith(INDISTINCT)
    highs = pick(results, "mu_star", column="high")
    # An effect is 0 or 1.5, and the chance of one is bounded as a binomial's is.
    assert highs.c == pytest.approx(1.5 * stats.beta(1, 10).ppf(0.975), rel=0.25)
    assert highs.unused == 0


@pytest.mark.parametrize("n", [10, 40])
@pytest.mark.parametrize(
    "law", [stats.bernoulli(0.08), stats.bernoulli(0.5), stats.lognorm(0.8), stats.uniform(1, 2)]
)
def test_morris_intervals_cover_without_needless_width(law, n):
    changes = law.rvs((600, n), random_state=1).astype(float)
    effects, two_valued = Effects(changes, np.ones_like(changes)), law.dist.name == "bernoulli"
    ends = intervals(effects, law.ppf(0.999), two_valued)
    for index, true in {"mu": law.mean(), "mu_star": law.mean(), "sigma": law.std()}.items():
        low, high = ends[index]
        assert np.mean((low <= true) & (true <= high)) >= 0.92
    low, high = ends["mu_star"]
    assert np.median(high - low) / 2 < 4 * law.std() / np.sqrt(n)


def test_dropped_trajectories_widen_what_they_could_move(tmp_path):
    # Every step to a's top level fails, and it is the steeper of a's two steps.
    table = study("morris", 200, {"a": UNIT, "b": UNIT}, "a^3 + b + 1e-9*sqrt(0.9 - a)")
    results = run(table | {"analysis": {"max_failed": 1}}, tmp_path)
    true = np.array([(8 / 27 + 26 / 27) / 2 * 1.5, 1])
    assert pick(results, "mu_star").a < 0.5 and holds(results, "mu_star", true)
    assert BIASED in pick(results, "mu_star", column="note").a
    assert any("may bias" in text for text in results.warnings)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_whole_studies_hold_the_true_values(case):
    assert coverage(morris.TRIALS[0], case, range(2)).held.mean() >= 0.85
    found = coverage(efast.TRIALS[0], case, range(1))
    assert found.held.all() and found.half.max() < (0.15 if case.name == "threshold" else 0.07)


def test_efast_intervals_allow_for_its_bias_and_narrow_with_n(tmp_path):
    first, total = np.array([0.3139, 0.4424, 0]), np.array([0.5576, 0.4424, 0.2437])
    widths = []
    for n in (65, 500):
        results = run(ishigami({"method": "efast", "n": n}), tmp_path / str(n))
        assert holds(results, "S1", first) and holds(results, "ST", total)
        widths.append(pick(results, "ST", column="high") - pick(results, "ST", column="low"))
    assert (widths[1] < np.minimum(widths[0], 0.06)).all()
    assert (floors(results, "ST") < 0.05).all() and not results.warnings
    notes = pick(results, "S1", column="note")
    assert notes.x1.startswith("noise floor") and notes.x3.startswith(INDISTINCT)


def test_efast_on_a_product_of_many_inputs(tmp_path):
    gsds = 1.05 + 0.04 * np.arange(6)
    vary = {f"x{i}": {"lognormal": {"median": 1, "gsd": gsd}} for i, gsd in enumerate(gsds)}
    results = run(study("efast", 400, vary, "*".join(vary)), tmp_path)
    squares = np.exp(np.log(gsds) ** 2)
    first = (squares - 1) / (squares.prod() - 1)
    assert holds(results, "S1", first) and holds(results, "ST", first * squares.prod() / squares)


def test_efast_on_a_jump_in_a_tail(tmp_path):
    # With this seed no row goes far into the tail, where a polynomial is then free to swing.
    vary = {"a": {"gamma": {"shape": 2, "scale": 1}}, "b": UNIT}
    results = run(study("efast", 1000, vary, "a > 3") | {"seed": 515}, tmp_path)
    assert holds(results, "S1", np.array([1, 0])) and holds(results, "ST", np.array([1, 0]))


def test_efast_on_a_narrow_spike(tmp_path):
    vary = dict.fromkeys("abc", {"uniform": [0, 1]})
    for seed in range(6):
        table = study("efast", 257, vary, "a + b + 10*(c > 0.99)") | {"seed": seed}
        high = pick(run(table, tmp_path / str(seed)), "S1", column="high")
        assert high["c"] >= 0.99 / (0.99 + 1 / 6)


def test_efast_with_a_lone_input_a_constant_curve_or_a_failed_one(tmp_path):
    lone = run(study("efast", 65, {"a": UNIT}, "a > 0.3"), tmp_path / "lone")
    assert pick(lone, "S1").a < 0.9 and holds(lone, "S1", 1)
    # At this n the two slow inputs of a curve are equal, so b - c is 0 on a's.
    table = study("efast", 65, dict.fromkeys("abc", UNIT), "a*(b - c)")
    table["outputs"]["z"] = "a + sqrt(0.5 - abs(b - c))"
    results = run(table | {"analysis": {"max_failed": 1}}, tmp_path / "three")
    assert np.isnan(pick(results, "ST").a) and "constant" in pick(results, "ST", column="note").a
    assert pick(results, "ST", "z").isna().tolist() == [False, True, True]
    assert pick(results, "ST", "z", "low").a < 0.5 < pick(results, "ST", "z").a


def test_efast_calls_leaked_power_noise(tmp_path):
    hiv = {
        "states": {"T": 1000, "I": 0, "V": 1e-3},
        "parameters": {"s": 10, "d": 0.01, "k": 2e-5, "delta": 0.5, "p": 100, "c": 3, "unused": 1},
        "equations": {"T": "s - d*T - k*T*V", "I": "k*T*V - delta*I", "V": "p*I - c*V"},
    }
    vary = {
        "k": {"loguniform": [2e-6, 1e-4]},
        "p": {"loguniform": [20, 500]},
        "delta": {"uniform": [0.3, 1]},
        "c": {"uniform": [2, 6]},
        "d": {"relative": 0.01},
        "unused": UNIT,
    }
    table = study("efast", 257, vary, "final(V)") | {"model": hiv, "solver": {"t_end": 30}}
    results = run(table, tmp_path / "short")
    totals, notes = pick(results, "ST"), pick(results, "ST", column="note")
    # Moving d by 1% moves T by at most 0.3% in 30 days, so its true index is next to 0.
    assert totals.d > 0.3 and notes.d.startswith(f"{INDISTINCT}; under the noise floor")
    assert pick(results, "ST", column="low").d == 0
    assert notes.unused.startswith(INERT) and floors(results, "ST").notna().all()
    assert any("say little" in text and "sobol" in text for text in results.warnings)
    longer = run(table | {"design": {"method": "efast", "n": 1025}}, tmp_path / "longer")
    noise = pick(longer, "ST", column="note").str.startswith(INDISTINCT)
    assert noise.d and not noise.k and not noise.p
