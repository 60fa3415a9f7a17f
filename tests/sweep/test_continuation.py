"""Branches of equilibria, against closed forms and roots found by scipy."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import fsolve

from sweep import InputError, Results, Study
from sweep.cli import main
from tests.helpers import run


def table(equations, ends, starts=None, law="uniform", **parameters):
    states = starts or dict.fromkeys(equations, 1)
    return {
        "model": {
            "states": states,
            "parameters": {"p": ends[1], **parameters},
            "equations": equations,
        },
        "vary": {"p": {law: list(ends)}},
        "design": {"method": "continuation"},
    }


def points(*arguments, **options):
    study = Study.from_dict(table(*arguments, **options))
    design = study.design
    columns = dict(zip(design.names, design.sets, strict=True)) | design.labels(0, design.size)
    return pd.DataFrame(columns), study.warnings


def special(rows):
    marked = rows[rows.kind != ""]
    return sorted({(kind, round(p, 6)) for kind, p in zip(marked.kind, marked.p, strict=True)})


def crossing(rows, p, names):
    """The states of every branch at this value, by straight lines between its points."""
    found = []
    for _, branch in rows.groupby("branch"):
        x, y = branch.p.to_numpy(), branch[names].to_numpy()
        for i in np.flatnonzero((x[:-1] < p) != (x[1:] < p)):
            found.append(y[i] + (p - x[i]) / (x[i + 1] - x[i]) * (y[i + 1] - y[i]))
    return np.array(found).reshape(-1, len(names))


def test_the_brusselator():
    equations = {"x": "a - (p + 1)*x + x^2*y", "y": "p*x - x^2*y"}
    rows, warnings = points(equations, (0, 6), a=1.5)
    assert special(rows) == [("hopf", 3.25)] and not warnings
    assert rows.p[rows.kind == "hopf"].item() == pytest.approx(1 + 1.5**2, abs=1e-11)
    np.testing.assert_allclose(
        rows[["x", "y"]], np.column_stack([0 * rows.p + 1.5, rows.p / 1.5]), atol=1e-12
    )
    assert (rows.stable == (rows.p < 3.25 - 1e-9)).all() and rows.p.iloc[[0, -1]].tolist() == [0, 6]


@pytest.mark.parametrize(
    ("equations", "ends", "expected", "branches"),
    [
        ({"x": "p - (x - 3)^3 + 3*(x - 3)"}, (-4, 4), [("fold", -2), ("fold", 2)], 1),
        ({"x": "1 - (x - 2)^2 - p^2"}, (-3, 3), [("fold", -1), ("fold", 1)], 1),
        ({"x": "(x - 2)*(p - (x - 2)^2)"}, (-1, 1), [("branch point", 0)], 2),
        ({"x": "(x - 2)*(p - x)"}, (1, 4), [("branch point", 2)], 2),
        ({"x": "p - x"}, (-1, 1), [], 1),
        ({"x": "p - abs(x - 2)"}, (-1, 1), [("fold", 0)], 1),
        # A neutral saddle at p = 1 is no Hopf point.
        ({"x": "p*(x - 1)", "y": "1 - y"}, (0.5, 2), [], 1),
        ({"x": "x*(p - 1 - x)", "y": "y*(p - 1 - y)"}, (0, 2), [("branch point", 1)], 4),
        # Rosenzweig and MacArthur's prey and predator.
        (
            {"x": "x*(1 - x/p) - x*y/(1 + x)", "y": "y*(x/(1 + x) - 0.5)"},
            (0.2, 5),
            [("branch point", 1), ("hopf", 3)],
            3,
        ),
    ],
)
def test_the_usual_bifurcations(equations, ends, expected, branches):
    rows, warnings = points(equations, ends)
    assert (special(rows), rows.branch.nunique(), warnings) == (expected, branches, [])
    assert (rows[list(equations)] >= 0).all(axis=None)


def test_totals_are_kept_also_where_only_the_values_conserve_them():
    equations = {"S": "b*(S + I) - p*S*I/1e9 + I - m*S", "I": "p*S*I/1e9 - I - m*I"}
    rows, _ = points(equations, (0.01, 100), {"S": 1e9 - 1, "I": 1}, "loguniform", b=0.02, m=0.02)
    assert special(rows) == [("branch point", 1.02)]
    np.testing.assert_allclose(rows.S + rows.I, 1e9, rtol=1e-13)
    endemic = rows[rows.branch == 1]
    np.testing.assert_allclose(endemic.S, 1.02e9 / endemic.p, rtol=1e-9)


def test_a_branch_that_runs_off_is_warned_of():
    (warning,) = points({"x": "1 - p*x"}, (0, 1))[1]
    assert "grows without bound" in warning


@pytest.mark.parametrize("seed", range(3))
def test_generated_models_have_just_the_roots_that_scipy_finds(seed):
    """Two strains, with saturated treatment and reinfection."""
    random = np.random.default_rng(seed)
    a, b, c, d, e = (10 ** random.uniform([0, -0.5, 0.5, -0.5, -1], [1, 0.7, 2, 0.5, 0.3])).tolist()
    equations = {
        "S": "0.1*(1 - S) - p*S*I - b*S*J + 0.05*R",
        "I": "p*(S + d*R)*I - 0.4*I - a*I/(1 + c*I)",
        "J": "b*(S + e*R)*J - 0.5*J",
        "R": "0.3*I + a*I/(1 + c*I) + 0.3*J - (d*p*I + e*b*J + 0.15)*R",
    }
    values, names = {"a": a, "b": b, "c": c, "d": d, "e": e}, list(equations)
    rows, warnings = points(equations, (0.1, 15), dict.fromkeys(names, 0.1), **values)
    code = compile(",".join(equations.values()), "", "eval")

    def rates(x, p):
        return np.array(eval(code, values | dict(zip(names, x, strict=True)) | {"p": p}))

    assert not warnings
    assert np.abs(rates(rows[names].to_numpy().T, rows.p.to_numpy())).max() < 1e-9
    for row in rows[rows.kind == ""][::25].itertuples():
        x = np.array([getattr(row, name) for name in names])
        slopes = [rates(x + 1e-30j * way, row.p).imag / 1e-30 for way in np.eye(4)]
        assert row.stable == (np.linalg.eigvals(slopes).real.max() < 0)
    for p in random.uniform(0.1, 15, 4):
        starts = 10 ** random.uniform(-3, 0, (150, 4))
        solved = (fsolve(rates, x, (p,), xtol=1e-12, full_output=True)[0] for x in starts)
        roots = [x for x in solved if np.abs(rates(x, p)).max() < 1e-12 and x.min() > -1e-10]
        roots, ours = np.unique(np.round(roots, 6) + 0, axis=0), crossing(rows, p, names)
        gaps = np.abs(roots[:, None] - ours).max(axis=2)
        assert gaps.min(axis=1).max() < 5e-3 and len(set(gaps.argmin(axis=1))) == len(roots)


def test_the_study_with_saturated_treatment(tmp_path, capsys):
    out = tmp_path / "out"
    assert main(["run", "saturated_treatment", "--out", str(out)]) == 0
    assert "stable from 0.00434783 (a fold) to 0.02" in " ".join(capsys.readouterr().out.split())
    runs = Results.open(out).runs()
    assert list(runs) == ["run", "branch", "stable", "kind", "beta", "S", "I", "R", "R0", "status"]
    marked = runs[runs.kind != ""]
    assert marked.kind.tolist() == ["branch point", "branch point", "fold"]
    np.testing.assert_allclose(marked.beta, [0.015, 0.015, 0.1 / 23], rtol=1e-9)
    np.testing.assert_allclose(runs.R0, runs.beta / 0.015)
    assert (runs.stable == ((runs.R0 < 1) & (runs.I == 0) | (runs.I > 7)) & (runs.kind == "")).all()
    assert (out / "figures/bifurcation.svg").exists()
    page = (out / "report.html").read_text()
    assert "R0 is 1 where the transmission rate (beta) is 0.015." in page
    assert f"an endemic equilibrium is stable down to R0 = {0.1 / 23 / 0.015:.4g}," in page
    assert main(["run", "saturated_treatment", "--out", str(out), "--quiet"]) == 0
    assert main(["analyze", str(out), "--quiet", "--no-report"]) == 0
    assert Results.open(out).runs().equals(runs)


def test_outputs_are_taken_at_each_equilibrium(tmp_path):
    study = table({"x": "p - x^2"}, (1, 4)) | {"outputs": {"y": "x^2 + p"}}
    runs = run(study, tmp_path).runs()
    np.testing.assert_allclose(runs.y, 2 * runs.p)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"vary": {}}, "one parameter, not 0"),
        ({"vary": {"p": {"normal": {"mean": 1, "sd": 1}}}}, "both ends"),
        ({"vary": {"x": {"uniform": [0, 1]}}}, "is a state"),
        ({"scenarios": {"a": {"p": 1}}}, "branches of its own"),
        ({"outputs": {"x": "2*p"}}, "holds that state"),
        ({"vary": {"p": {"uniform": [-2, -1]}}}, "no isolated equilibrium"),
    ],
)
def test_what_cannot_be_followed_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        Study.from_dict(table({"x": "p - x"}, (1, 4)) | change)


def test_findings_of_thresholds(tmp_path):
    from sweep.report.data import ReportData
    from sweep.report.findings import findings

    study = Study.load("saturated_treatment").table | {
        "vary": {"alpha": {"values": [0.1, 2, 2, 2]}},
        "design": {"method": "grid"},
        "outputs": {
            "r": "critical(r)",
            "c": "critical(beta)",
            "b": "backward(beta)",
            "f": "fold(beta)",
        },
    }
    assert findings(ReportData(*run(study, tmp_path)._stored())) == [
        "R0 falls below 1 once the treatment rate (r) passes 1.2 per year.",
        "R0 is below 1 while the transmission rate (beta) stays under 0.015 per year.",
        "The bifurcation in the transmission rate (beta) is backward in 75% of the sets: "
        "there the disease can persist though R0 is below 1.",
        "The endemic branch first turns where the transmission rate (beta) is 0.00434783 per year, "
        "in the 75% of sets with a turn.",
    ]


@pytest.mark.parametrize(("name", "column"), [("b", "R0"), ("R0", "reproduction_number")])
def test_r0_comes_with_the_outputs_that_a_study_names(name, column, tmp_path):
    model = {
        "states": {"S": 0.9, "I": 0.1},
        "parameters": {name: 2},
        "flows": {"S -> I": f"{name}*S*I", "I -> S": "I"},
        "epidemic": {"infected": ["I"]},
    }
    study = {"model": model, "vary": {name: {"uniform": [0.5, 3]}}, "outputs": {"odds": "I/S"}}
    runs = run(study | {"design": {"method": "continuation"}}, tmp_path).runs()
    np.testing.assert_allclose(runs[column], runs[name])
    np.testing.assert_allclose(runs.odds[runs.I > 0], runs[name][runs.I > 0] - 1, atol=1e-9)


def test_r0_follows_initial_formulas_and_not_the_equilibrium(tmp_path):
    model = {
        "states": {"S": "N - 1", "I": 1},
        "parameters": {"N": 1000, "beta": 3},
        "flows": {"S -> I": "beta*S*I/N", "I -> S": "I"},
        "epidemic": {"infected": ["I"]},
    }
    study = {"model": model, "vary": {"N": {"uniform": [100, 5000]}}}
    study["design"] = {"method": "continuation"}
    runs = run(study | {"outputs": {"e": "elasticity(R0, N)"}}, tmp_path).runs()
    np.testing.assert_allclose(runs[["R0", "e"]] - [3, 0], 0, atol=1e-12)
    np.testing.assert_allclose(runs.I, runs.branch * runs.N * 2 / 3)
    with pytest.raises(InputError, match="have no elasticities"):
        Study.from_dict(study | {"outputs": {"e": "elasticity(I, beta)"}})


def test_a_loop_begins_at_a_fold():
    found = Study.from_dict(table({"x": "1 - (x - 2)^2 - p^2"}, (-2, 2))).design.diagram
    assert (found.kind[0], found.kind[-1], found.kind.count("fold")) == ("fold", "fold", 3)
    assert found.values[0] == pytest.approx(-1)


def test_thresholds_of_two_kinds_are_warned_of(tmp_path):
    model = {
        "states": {"S": 0.9, "I": 0.1},
        "parameters": {"T": 1},
        "flows": {"S -> I": "2*exp(-(T - 3)^2)*S*I", "I -> S": "I"},
        "epidemic": {"infected": ["I"]},
    }
    study = {"model": model, "design": {"method": "grid"}, "outputs": {"c": "critical(T)"}}
    assert not run(study | {"vary": {"T": {"values": [1, 2.9]}}}, tmp_path / "a").warnings
    (warning,) = run(study | {"vary": {"T": {"values": [1, 3.1]}}}, tmp_path / "b").warnings
    assert warning.startswith("c mixes two thresholds")
