"""The report's part on the model: its numbers, its arrows, and models that it was not made for."""

import multiprocessing
import os
import shutil
import subprocess
from html import escape
from itertools import combinations

import numpy as np
import pytest
from matplotlib.figure import Figure

from kernels.compile.source import Source
from kernels.symbolic.latex_text import portable
from kernels.symbolic.numeric import anywhere, evaluate
from kernels.symbolic.text import in_words
from sweep import InputError, Model
from sweep.cli import main
from sweep.plan.reader import load_plan
from sweep.report import model_analysis
from sweep.report.aside import aside
from sweep.report.flows.arrows import arrows_of
from sweep.report.flows.chart import chart_of
from sweep.report.flows.diagram import flow_diagram
from sweep.report.flows.layout import Rectangle, lay_out
from sweep.report.model_analysis import analysis
from sweep.report.model_latex import model_latex
from tests.helpers import model, run
from tests.sbml_files import sbml

HOSTILE = r"<script>alert(1)</script> $\bad{$ \input{x} 100% & #1"
SIRS = {
    "states": {"S": "N - 1", "I": 1, "R": 0},
    "parameters": {"beta": 0.6, "gamma": 0.2, "w": 0.1, "N": 1000},
    "flows": {"S -> I": "beta*S*I/N", "I -> R": "gamma*I", "R -> S": "w*R"},
    "epidemic": {"infected": ["I"]},
}
MATRICES, R0 = "Next-generation matrices", "Basic reproduction number"


def sirs(**changes):
    return Model.from_dict({k: x | changes.pop(k, {}) for k, x in SIRS.items()} | changes)


def sections(of, *varied):
    return {x.title: x for x in analysis(of, varied)}


def rows(section):
    return {row[0].text: [x.text for x in row[1:]] for row in section.table}


def value(text, values):
    return eval(text.replace("^", "**"), {"max": max, "sqrt": np.sqrt}, dict(values))


def matrix(cell, values):
    lines = (filter(None, x.strip("[]").split("  ")) for x in cell.text.split("\n"))
    return np.array([[value(x.strip(), values) for x in line] for line in lines], float)


def rates(chart):
    return {k: x if isinstance(x, str) else in_words(x) for k, x in chart.arrows.items()}


def test_biswas_against_hand_algebra_and_with_no_kernel(monkeypatch):
    monkeypatch.delattr(Source, "kernel")
    found = sections(Model.load("biswas"), "lambda_i")
    p = {"Rs": 3, "beta": 5, "d": 7, "delta_a": 11, "lambda_i": 13, "theta_i": 17}
    p |= {"sigma_a": 19, "alpha": 23}
    f, _, v, numbers = (right for _, right in found[MATRICES].equations)
    np.testing.assert_allclose(matrix(f, p), np.diag([15 / 18, 0, 0]))
    np.testing.assert_allclose(matrix(v, p), [[37, 0, 0], [-17, 26, 0], [-13, -19, 30]])
    np.testing.assert_allclose(matrix(numbers, {}).diagonal(), [0.76, 0.14, 0.64])
    assert list(rows(found["Thresholds"]).items())[1] == (
        "lambda_i",
        ["0.7", "1.5", "treatment rate of the infected"],
    )
    assert rows(found["Thresholds"])["delta_a"][1] == "0.0626316"
    equilibria = rows(found["Equilibria"])
    assert equilibria[""][:2] == ["disease-free", "endemic"]
    assert equilibria["stability"][:2] == ["unstable", "stable"]
    s, i = (float(equilibria[x][1]) for x in "SI")
    assert 0.1 * s / (1 + 0.01 * i + 0.02 * i**2) == pytest.approx(0.76, rel=1e-5)
    assert 0.05 * s + 0.76 * i == pytest.approx(0.78, rel=1e-5)


@pytest.mark.parametrize("name", ["shah", "bhattacharjee", "lalawmpuii", "seir"])
def test_the_formula_of_r0_is_the_radius_of_the_matrices_shown(name):
    own = Model.load(name)
    found, random = sections(own), np.random.default_rng(0)
    f, f_here, v, v_here = (right for _, right in found[MATRICES].equations)
    formula, number = found[R0].equations[0][1].text.split(" = ")

    def radius(f, v, p):
        return np.abs(np.linalg.eigvals(matrix(f, p) @ np.linalg.inv(matrix(v, p)))).max()

    assert float(number) == pytest.approx(radius(f_here, v_here, {}), rel=1e-5)
    for _ in range(5):
        p = {k: random.uniform(0.1, 1) for k in own.parameters}
        assert value(formula, p) == pytest.approx(radius(f, v, p))


def test_a_conserved_total_and_an_initial_formula():
    found = sections(sirs())
    formula, number = found[R0].equations[0][1].text.split(" = ")
    assert float(number) == 3 == pytest.approx(value(formula, sirs().values))
    equilibria = rows(found["Equilibria"])
    assert [equilibria[x][1] for x in "SIR"] == ["333.333", "222.222", "444.444"]
    assert equilibria["stability"][:2] == ["unstable", "stable"]
    assert "Conserved totals" in found["Equilibria"].remark


def test_an_equilibrium_far_from_the_start_is_found():
    found = sections(model({"x": 1}, {"K": 1e7}, {"x": "x*(1 - x/K)"}))
    assert "no [epidemic]" in found["Reproduction number"].remark
    assert rows(found["Equilibria"])["x"][:2] == ["1e+07", "0"]


@pytest.mark.parametrize(
    ("changes", "of_r0", "of_equilibria"),
    [
        ({"flows": {"S -> I": "beta*(1 + sin(t))*S*I/N"}}, "changes over time", "depend on t"),
        ({"inputs": {"beta": {"times": [0, 1], "values": [1, 2]}}}, "over time", "depend on t"),
        ({"events": {"e": {"at": 5, "set": {"beta": 0}}}}, "over time", "with events"),
        ({"epidemic": {"period": 4}}, "period 4", "Newton"),
        ({"flows": {"S -> I": "beta*S*I^2"}}, "does not grow", "Newton"),
    ],
)
def test_what_does_not_apply_says_so(changes, of_r0, of_equilibria):
    found = sections(sirs(**changes))
    assert list(found) == ["Reproduction number", "Equilibria"]
    assert of_r0 in found["Reproduction number"].remark
    assert of_equilibria in found["Equilibria"].remark


def test_set_values_with_no_r0_give_the_reason():
    found = sections(sirs().with_values({"gamma": 0}))
    assert "infections never end" in found["Reproduction number"].remark


def test_a_failure_costs_only_its_own_part(monkeypatch):
    monkeypatch.setattr(model_analysis, "uncompiled_thresholds", lambda *_: 1 / 0)
    found = sections(sirs())
    assert "could not be worked out" in found["Thresholds"].remark
    assert found[R0].equations and found["Equilibria"].table


def test_a_stratified_model_is_drawn_once_and_bounded():
    own = load_plan("age_seir").model
    chart, found = chart_of(own, True), sections(own, "gamma")
    assert chart.boxes == {"S_age": False, "E_age": True, "I_age": True, "R_age": False}
    assert list(rates(chart).values()) == ["force_age*S_age", "sigma*E_age", "gamma*I_age"]
    r0 = float(found[R0].equations[0][1].text)
    assert float(rows(found["Thresholds"])["gamma"][1]) == pytest.approx(0.2 * r0, rel=1e-5)
    assert "other 272 parameters" in found["Thresholds"].remark
    assert "too large" in found[MATRICES].remark


def test_groups_that_differ_say_so():
    flows = {"x[k] -> y[k]": "k*x[k]", "x[k] -> x[k + 1]": "x[k]", "y[1] ->": "y[1]"}
    table = {"strata": {"k": 150}, "states": {"x[k]": 1, "y[k]": 0}, "flows": flows}
    large = Model.from_dict(table)
    assert rates(chart_of(large, False)) == {
        ("x_k", "y_k"): "differs by group",
        ("x_k", ""): "in some groups",
        ("y_k", ""): "in some groups",
    }
    assert "between the groups of x" in chart_of(large, False).notes[-1]
    assert "too large" in analysis(large)[0].remark
    assert len(chart_of(Model.from_dict(table | {"strata": {"k": 2}}), True).boxes) == 4


@pytest.mark.parametrize("name", ["biswas", "shah", "bhattacharjee", "lalawmpuii", "malaria"])
def test_arrows_add_up_to_the_equations_and_labels_stay_clear(name):
    own = Model.load(name)
    arrows = arrows_of(own)
    point = anywhere(own.equations.values(), {})
    flows = evaluate([x.rate for x in arrows], point)
    signs = [[(x.target == state) - (x.source == state) for x in arrows] for state in own.states]
    np.testing.assert_allclose(
        signs @ flows, evaluate([*own.equations.values()], point), atol=1e-12
    )
    assert (flows > 0).all()
    sizes = dict.fromkeys(own.states, np.array([0.55, 0.42]))
    boxes, routes = lay_out(sizes, {x[:2]: np.array([0.5, 0.15]) for x in arrows})
    for a, b in combinations([*boxes.values(), *(x.label for x in routes.values())], 2):
        assert not Rectangle(a.centre, a.size + b.size).holds(b.centre, 0)
    assert not any(box.holds(x.points, 0).any() for box in boxes.values() for x in routes.values())


def test_terms_are_matched_only_where_they_are_equal():
    found = rates(chart_of(Model.load("bhattacharjee"), True))
    assert (found["a", "aT"], found["a", "aF"]) == ("p*k3*a", "(1 - p)*k3*a")
    switched = {"x": "-where(t > 50, x, 0)", "y": "where(t > 60, x, 0)"}
    with pytest.raises(InputError, match="no term leaves"):
        chart_of(model({"x": 1, "y": 0}, {}, switched), True)


def awkward():
    long, many = "a_very_long_name_of_a_rate_" * 3 + "x", [f"k{i}" for i in range(28)]
    described = {"value": 0.01, "label": HOSTILE + " and more" * 9}
    return Model.from_dict(
        {
            "states": {"Sé": 99, "人": {"value": 1, "label": HOSTILE}, "input": 0},
            "parameters": {long: 0.1} | dict.fromkeys(many, described),
            "flows": {
                "Sé -> 人": f"{long}*Sé*人/(1 + {'*人 + '.join(many)}*人)",
                "人 -> input": f"({' + '.join(many)})*人",
                "input -> Sé": "where(input > 1, input, 2*input)",
            },
            "epidemic": {"infected": ["人"]},
        }
    )


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles_and_fits(tmp_path):
    models = awkward(), Model.load("malaria")
    body = "\n".join(portable(model_latex(x, analysis(x), HOSTILE))[0] for x in models)
    assert r"\input" not in body and "could not" not in body and "too long" not in body
    head = (
        r"\documentclass{article}\usepackage{amsmath,booktabs,longtable,graphicx}\begin{document}"
    )
    (tmp_path / "all.tex").write_text(f"{head}\n{body}\n\\end{{document}}", "utf-8")
    line = ["pdflatex", "-draftmode", "-interaction=batchmode", "-no-shell-escape", "all.tex"]
    assert subprocess.run(line, cwd=tmp_path, capture_output=True, timeout=120).returncode == 0
    assert "Overfull" not in (tmp_path / "all.log").read_text(errors="replace")


def test_the_diagram_takes_any_names_and_is_the_same_each_time():
    assert flow_diagram(awkward()).svg == flow_diagram(awkward()).svg


def test_the_report_has_it_all(tmp_path):
    parameters = SIRS["parameters"] | {"beta": {"value": 0.6, "label": HOSTILE}}
    table = {
        "model": SIRS | {"parameters": parameters},
        "set": {"gamma": 0.15},
        "vary": {"beta": {"uniform": [0.1, 1]}},
        "design": {"method": "lhs", "n": 64},
        "outputs": {"y": "beta"},
        "analysis": {"methods": []},
    }
    results = run(table, tmp_path, report=True)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert f"<td>0.6</td><td>0.15</td><td>{escape(HOSTILE)}</td>" in page and "<script" not in page
    assert "figures/flows.svg" in page and (tmp_path / "figures/flows.png").exists()
    assert r"= 4$" in (tmp_path / "tables/model.tex").read_text("utf-8")
    (image,) = results.plot("density", "y", Figure().add_subplot()).images
    assert image.get_array().sum() == pytest.approx(100)
    assert image.colorbar.ax.get_ylabel().startswith("% of sets")


def test_a_job_whose_process_dies_is_done_here():
    def job():
        return os._exit(1) if multiprocessing.parent_process() is not parent else "here"

    parent = multiprocessing.parent_process()
    with aside(job, True) as result:
        assert result() == "here"


def test_sweep_model_takes_a_study_of_an_sbml_file(tmp_path, capsys):
    sbml(
        tmp_path / "sis.xml",
        species={"S": ("C", 99), "I": ("C", 1)},
        parameters={"b": 0.004, "g": 0.1},
        reactions={"infection": ("S -> I", "b*S*I"), "recovery": ("I -> S", "g*I")},
    )
    (tmp_path / "s.toml").write_text(
        'model = "sis.xml"\nset = { g = 0.2 }\n'
        '[epidemic]\ninfected = ["I"]\nnew_infections = { I = "infection" }\n'
    )
    assert main(["model", str(tmp_path / "s.toml")]) == 0
    lines = [x.strip() for x in capsys.readouterr().out.splitlines()]
    assert {"F = [0.4]", "V = [0.2]"} <= set(lines)
    assert next(x for x in lines if x.startswith("R0 =")).endswith("= 2")
    assert set(chart_of(load_plan(str(tmp_path / "s.toml")).model, True).arrows) == {
        ("S", "I"),
        ("I", "S"),
    }
    assert main(["model", str(tmp_path / "s.toml"), "--latex"]) == 0
    assert "bmatrix" in capsys.readouterr().out
    assert main(["model", "biswas_fig1", "--source"]) == 0


def test_equilibria_where_births_equal_deaths():
    model = Model.from_dict(
        {
            "states": {"S": 990, "I": 10},
            "parameters": {"beta": 0.002, "g": 0.4, "b": 0.1, "mu": 0.1},
            "flows": {"-> S": "b*(S + I)", "S -> I": "beta*S*I", "I -> S": "g*I"}
            | {f"{x} ->": f"mu*{x}" for x in "SI"},
            "epidemic": {"infected": ["I"]},
        }
    )
    rows = {row[0].text: [x.text for x in row[1:3]] for row in analysis(model)[-1].table}
    assert rows["stability"] == ["unstable", "stable"] and rows["I"] == ["0", "750"]
