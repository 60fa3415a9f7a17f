"""What the audit and the exit code say, also when a route is made to give a wrong number."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from kernels.epidemic import derivation
from kernels.epidemic.epidemic import Epidemic
from kernels.equilibrium import rest
from sweep import Model
from tests.helpers import run

SIS = {
    "states": {"S": "N - 1", "I": 1},
    "parameters": {"N": 100, "beta": 0.5, "gamma": 0.25},
    "flows": {"S -> I": "beta*S*I/N", "I -> S": "gamma*I"},
    "epidemic": {"infected": ["I"]},
}
OUTPUTS = {"R0": "R0", "level": "equilibrium(I)/N", "last": "final(I)"}
STUDY = {
    "model": SIS,
    "vary": {"beta": {"uniform": [0.1, 0.6]}},
    "design": {"method": "lhs", "n": 100},
    "solver": {"t_end": 10},
    "outputs": OUTPUTS,
    "analysis": {"methods": []},
}


@pytest.fixture
def halved_r0(monkeypatch):
    right = Epidemic.r0.func
    monkeypatch.setattr(Epidemic, "r0", property(lambda self: right(self) / 2))


def test_right_values_pass_both_routes(tmp_path):
    results = run(STUDY, tmp_path)
    checks = {check["quantity"]: check for check in results.manifest["crosschecks"]}
    assert checks["R0"]["outputs"] == ["R0"] and checks["equilibrium"]["outputs"] == ["level"]
    assert all(check["checked"] >= 16 and not check["wrong"] for check in checks.values())
    assert results.trusted and results.manifest["audit"]["verdict"] == "sound"


def test_a_wrong_r0_is_caught_by_the_eigenvalues(tmp_path, halved_r0):
    results = run(STUDY, tmp_path)
    assert "disagrees with the eigenvalues of the whole system" in results.problems[0]
    assert results.manifest["audit"]["verdict"] == "untrusted"
    wrong = results.manifest["crosschecks"][0]["wrong"]
    assert results.runs().beta[wrong].between(0.25, 0.5).all()


def test_a_disease_free_state_that_lost_its_people_is_caught(tmp_path, monkeypatch):
    def emptied(moves, empty, given):
        return [
            {x: 0.01 * start for x, start in state.items()} for state in starts(moves, empty, given)
        ]

    starts = derivation.starts_without_disease
    monkeypatch.setattr(derivation, "starts_without_disease", emptied)
    assert "R0 behind R0 disagrees" in run(STUDY, tmp_path).problems[0]


def test_a_wrong_equilibrium_is_caught_by_a_long_run(tmp_path, monkeypatch):
    search = rest.Search.__call__

    def one_percent_off(*arguments):
        found = search(*arguments)
        return replace(found, state=1.01 * found.state)

    monkeypatch.setattr(rest.Search, "__call__", one_percent_off)
    assert "behind level disagrees with a long integration" in run(STUDY, tmp_path).problems[0]


def test_evaluate_audits_when_asked(halved_r0):
    model, sets = Model.from_dict(SIS), {"beta": [0.1, 0.4, 0.9]}
    assert not model.evaluate(sets, OUTPUTS, t_end=10).attrs
    with pytest.warns(RuntimeWarning) as caught:
        audit = model.evaluate(sets, OUTPUTS, t_end=10, dt=1, audit=True).attrs["audit"]
    assert "In 1 of 3 audited sets, the R0" in str(caught[0].message)
    assert "error in last" in str(caught[1].message)
    assert [check["wrong"] for check in audit["crosschecks"]] == [1, 0]
    growth = np.array(sets["beta"]) - 0.25
    level = 100 * growth / sets["beta"]
    exact = level / (1 + (level - 1) * np.exp(-10 * growth))
    got = model.evaluate(sets, OUTPUTS, t_end=10, dt=1)["last"]
    assert audit["errors"]["last"] == pytest.approx(np.max(np.abs(got / exact - 1)), rel=0.1)


def test_wrong_values_from_an_earlier_version_are_not_passed_on(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        right = Epidemic.r0.func
        patch.setattr(Epidemic, "r0", property(lambda self: right(self) * 1.1))
        run(STUDY, tmp_path)
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    del manifest["crosschecks"], manifest["outdated"]
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    assert "other values of R0 than" in run(STUDY, tmp_path).problems[0]
    assert run(STUDY, tmp_path, fresh=True).trusted


def test_an_output_with_no_value_is_not_trusted_and_has_no_error(tmp_path):
    point = {key: STUDY[key] for key in ("model", "solver", "analysis")}
    outputs = {"last": "final(I)", "never": "sqrt(-last)"}
    results = run(point | {"outputs": outputs}, tmp_path, report=True)
    assert results.problems == ["No run gave never a value; `status` says why."]
    audited = results.manifest["audit"]["outputs"]
    assert audited["never"] == {"error": None, "run": None, "verdict": "unchecked"}
    assert audited["last"]["verdict"] == "sound"
    assert (tmp_path / "report.html").exists()


def test_failures_are_placed_in_one_short_line(tmp_path):
    names = "abcdefgh"
    outputs = {"y": f"sqrt(5 - {' - '.join(names)})", "z": "sqrt(0.999 - a)", "w": "2*y"}
    table = {
        "model": {"parameters": dict.fromkeys(names, 0.5)},
        "vary": {"all": {"uniform": [0, 1]}},
        "design": {"method": "lhs", "n": 2000},
        "outputs": outputs | {"y": outputs["y"].replace("5", "5.8")},
    }
    (line,) = [text for text in run(table, tmp_path).warnings if "failed to give" in text]
    assert line.count(" and ") == 1 and line.endswith("Some also lack z.") and len(line) < 120


def test_a_scenario_replaces_the_formula_of_a_state(tmp_path):
    model = {
        "states": {"S": "N*(1 - p) - 10", "I": 10, "R": "N*p"},
        "parameters": {"N": 1e6, "p": 0, "beta": 0.5, "g": 0.2},
        "flows": {"S -> I": "beta*S*I/(S + I + R)", "I -> R": "g*I"},
    }
    scenarios = {
        "immune": {"R": "0.3*N", "S": "0.7*N - 10"},
        "moved": {"N": "2*N", "R": "0.3*S", "S": "0.7*S"},
    }
    table = {"model": model, "solver": {"t_end": 365}, "scenarios": scenarios}
    table |= {"outputs": {"pk": "peak(I)", "e": "elasticity(pk, N)"}, "analysis": {"methods": []}}
    runs = run(table, tmp_path).runs().set_index("scenario")
    start = pd.Series({"baseline": 1e6 - 10, "immune": 7e5 - 10, "moved": 0.7 * (1e6 - 10)})
    peak = start + 10 - 4e5 * (1 + np.log(start / 4e5))
    np.testing.assert_allclose(runs.pk, peak, rtol=2e-6)
    assert runs.pk["immune"] == pytest.approx(76159.4, abs=0.1)
    np.testing.assert_allclose(runs.e[["baseline", "immune"]], 1, atol=1e-4)


def test_the_absolute_tolerance_is_part_of_the_study(tmp_path):
    run(STUDY, tmp_path)
    with pytest.raises(ValueError, match="absolute_tolerance was absent"):
        run(STUDY | {"solver": {"t_end": 10, "absolute_tolerance": 1e-9}}, tmp_path)
