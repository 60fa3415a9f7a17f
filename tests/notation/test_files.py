"""Models and studies as a newcomer writes them."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from kernels.formats.model_file import read_model
from kernels.symbolic.latex import latex
from kernels.text.entry import Entry
from sweep import InputError, Model, Results, Study
from sweep.cli import main
from sweep.storage.identity import fingerprint
from tests.helpers import model, run
from tests.notation.newcomer import follow, rates

FILES = Path(__file__).parent / "files"
AGES = """\
[strata]
age = ["young", "old"]
[parameters]
"beta[age]" = [2, 3]
gamma = 0.5
[states]
"S[age](0)" = [10, 20]
[equations]
"""


def text(name):
    return (FILES / f"{name}.toml").read_text("utf-8")


@pytest.mark.parametrize(
    ("name", "rate"),
    [("m_sinh", math.sinh(6)), ("m_ifelse", 1), ("m_e_power", math.exp(-6)), ("m_S_of_t", -2)],
)
def test_read(name, rate):
    assert rates(Model.load(FILES / f"{name}.toml"), 6)["S"] == pytest.approx(rate, rel=1e-15)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("m_latex_nu", {"S": -0.02}),
        ("m_latex_beta", {"S": -0.4}),
        ("m_comma_in_max", {"S": 5}),
        ("m_dSdt", {"S": -2, "I": 0}),
        ("m_smart_quotes", {"S": -2, "I": 0}),
        ("m_two_flows", {"I": -0.12}),
    ],
)
def test_hinted(tmp_path, name, expected):
    assert rates(follow(tmp_path / "m.toml", text(name))) == pytest.approx(expected)


def test_hints_on_declarations(tmp_path):
    path = tmp_path / "m.toml"
    assert follow(path, text("m_compartments") + "[equations]\nS = 0").values == {"S": 1}
    assert follow(path, text("m_range_in_parameters")).values == {"beta": 0.3}


@pytest.mark.parametrize(
    ("load", "name", "words"),
    [
        (Model.load, "m_range_dash", "uniform = [0.1, 0.5]"),
        (Model.load, "m_range_in_parameters", "beta = { uniform = [0.1, 0.5] }"),
        (Model.load, "m_latex_nu", "remove the backslash"),
        (Study.load, "s_model_as_study", 'model = "s_model_as_study.toml"'),
    ],
)
def test_refused(load, name, words):
    with pytest.raises(InputError) as caught:
        load(FILES / f"{name}.toml")
    assert words in caught.value.fix


@pytest.mark.parametrize(
    ("load", "name", "words"),
    [
        (Model.load, "m_pi_recruitment", "not your own π"),
        (Model.load, "m_star", "S* is a name"),
        (Study.load, "s_seed_at_end", "above the first [table]"),
    ],
)
def test_warned_of(load, name, words):
    (warning,) = load(FILES / f"{name}.toml").warnings
    assert words in warning


def test_studies_that_are_read():
    assert Study.load(FILES / "s_greek_key.toml").model.values["beta"] == 0.3
    assert Study.load(FILES / "s_start_time.toml").times(3) == [1990, 2005, 2020]
    study = Study.load(FILES / "s_scenario_strata.toml")
    changed = study.scenarios[1].apply(study.model, {"b_2": np.array([6.0])})
    assert changed == {"b_1": [0.5], "b_2": [3]}
    (factor,) = Study.load(FILES / "s_meanlog.toml").design.factors
    shares = np.array([0.01, 0.5, 0.9])
    law = stats.lognorm(1.2, scale=math.exp(0.5))
    assert factor.distribution(shares) == pytest.approx(law.ppf(shares), rel=1e-14)


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("max(I)", "peak(I)"),
        ("min(S)", "trough(S)"),
        ("I(50)", "at(I, 50)"),
        ("I(end)", "final(I)"),
    ],
)
def test_hints_on_outputs(tmp_path, written, meant):
    study = follow(tmp_path / "s.toml", text("s_max_of_I").replace("max(I)", written), Study.load)
    assert study.table["outputs"] == {"top": meant}


@pytest.mark.parametrize(
    ("line", "choice", "law"),
    [
        ("beta = [0.1, 0.5]", 0, stats.uniform(0.1, 0.4)),
        ("β = { range = [0.1, 0.5] }", 0, stats.uniform(0.1, 0.4)),
        ("beta = { uniform = c(0.1, 0.5) }", 0, stats.uniform(0.1, 0.4)),
        ("beta = { uniform = [.1, 1/2] }", 0, stats.uniform(0.1, 0.4)),
        ('beta = {"uniform": [0.1, 0.5]}', 0, stats.uniform(0.1, 0.4)),
        ("beta = { normal = { mean = 2, σ = 0.1 } }", 0, stats.norm(2, 0.1)),
        ("beta = { beta = { a = 2, beta = 3 } }", 0, stats.beta(2, 3)),
        ("beta = { lognormal = { mu = 0, sigma = 2 } }", 0, stats.lognorm(2)),
        ("beta = { lognormal = { mean = 1, sd = 2 } }", 1, stats.lognorm(2, scale=math.e)),
        (
            "beta = { lognormal = { mean = 1, sd = 2 } }",
            0,
            stats.lognorm(math.sqrt(math.log(5)), scale=5**-0.5),
        ),
        ("beta = { gama = { shape = 2, rate = 4 } }", 0, stats.gamma(2, scale=0.25)),
    ],
)
def test_hints_on_distributions(tmp_path, line, choice, law):
    study = f'model = "sir"\ndesign = {{ method = "lhs", n = 8 }}\n[vary]\n{line}'
    (factor,) = follow(tmp_path / "s.toml", study, Study.load, choice).design.factors
    assert factor.distribution(np.array([0.2, 0.9])) == pytest.approx(law.ppf([0.2, 0.9]))


@pytest.mark.parametrize(
    "line",
    [
        '"dS[age]/dt" = "-beta[age] S[age] + gamma sum(j in age, S[j])"',
        '"S[age]\'" = "-beta[age]*S[age](t) + gama*sum(j in age, S[j])"',
        'dS[age]/dt = "-β[age]*S[age] + γ*sum(j in age, S[j])"',
        "'dS[age]' = '-\\beta[age] S[age] + \\gamma sum(j in age, S[j])'",
    ],
)
def test_a_hint_keeps_the_indices(tmp_path, line):
    assert rates(follow(tmp_path / "m.toml", AGES + line)) == {"S_young": -5, "S_old": -45}


@pytest.mark.parametrize("key", ["S --> I", "S => I", "S to I", "S ⇒ I", "S > I", "S –> I"])
def test_hints_on_arrows(tmp_path, key):
    found = follow(tmp_path / "m.toml", f'states = {{ S = 1, I = 0 }}\n[flows]\n"{key}" = 2')
    assert rates(found) == {"S": -2, "I": 2}


@pytest.mark.parametrize(
    ("written", "values"),
    [
        ("[parameters]\nbeta.h = 2", {"beta_h": 2}),
        ("[parameters]\nbeta = 1\nbeta.h = 2", {"beta": 1, "beta_h": 2}),
        ("[parameters]\ngamma = 0.1 per day", {"gamma": 0.1}),
        ("[parameters]\np = 10%", {"p": 0.1}),
        ("[parameters]\nk <- 2;", {"k": 2}),
        ('[parameters]\n"\\nu" = 2', {"nu": 2}),
        ("parameters:\nk = 2", {"k": 2}),
        ("% rates\n[parameters]\nk = 2", {"k": 2}),
        ("[states]\nS(0) = 2\n[equations]\nS = 0", {"S": 2}),
        ("[states]\ninit S = 2\n[equations]\nS = 0", {"S": 2}),
        ("[states]\nS0 = 2\n[equations]\nS = 0", {"S": 2}),
    ],
)
def test_hints_on_keys_and_values(tmp_path, written, values):
    assert follow(tmp_path / "m.toml", written).values == values


def test_an_equation_of_two_lines_is_not_cut_short(tmp_path):
    (tmp_path / "m.toml").write_text('[states]\nS = 1\n[equations]\nS = "-S\n  + 2"')
    with pytest.raises(InputError, match="three quotes"):
        Model.load(tmp_path / "m.toml")


@pytest.mark.parametrize(("rate", "words"), [("-g*I", "leave the minus out"), ("g", "per head")])
def test_a_flow_is_neither_a_term_nor_a_rate_per_head(rate, words):
    (warning,) = model({"I": 1}, {"g": 1}, {}, flows={"I ->": rate}).warnings
    assert words in warning


def test_a_number_in_quotes_keeps_its_value(tmp_path):
    assert follow(tmp_path / "s.toml", 'model = "sir"\nseed = "7"', Study.load).design.seed == 7


def test_the_sheet_comes_with_the_warnings(capsys):
    assert main(["model", str(FILES / "m_star.toml"), "--latex"]) == 0
    assert "S* is a name" in capsys.readouterr().err


def test_own_names_win():
    definitions = {"a": "e^2 + sign + heaviside(t)", "heaviside": "3*t", "cosh": "cosh(t - 2)"}
    own = model({"x": 0}, {"e": 3, "sign": 1, "mod": 2}, {"x": "a + cosh"}, definitions=definitions)
    assert rates(own, 2) == {"x": 17}
    with pytest.raises(InputError, match="'mod' is not a function"):
        model({"x": 0}, {"mod": 2}, {"x": "mod(t, 7)"})


@pytest.mark.parametrize(
    ("parameters", "rate", "words"),
    [
        ({"e": 0.9}, "e^(-t)", "your own e"),
        ({"pi": 100}, "cos(2*pi*t)", "not 3.14159"),
        ({"Π": 100}, "pi - x", "not your own Π"),
        ({"beta": 1, "β": 2}, "beta", "two names"),
    ],
)
def test_names_that_could_be_two_things(parameters, rate, words):
    (warning,) = model({"x": 0}, parameters, {"x": rate}).warnings
    assert words in warning


def test_a_line_end_before_u_is_not_nu(tmp_path):
    (tmp_path / "m.toml").write_text(text("m_latex_nu").replace('"-\\nu*S"', '"""-\nu*S"""'))
    assert rates(Model.load(tmp_path / "m.toml")) == {"S": -0.7}
    with pytest.raises(InputError, match="remove the backslash"):
        model({"S": 1}, {"nu": 1, "u": 2}, {"S": "-\nu*S"})


def test_greek_keys_wherever_a_name_goes(tmp_path):
    (tmp_path / "s.toml").write_text(
        """
        set = { γ = 0.25 }
        vary = { β = { uniform = [1, 2] }, mu = { uniform = [1, 2] } }
        design = { method = "lhs", n = 8, correlations = [["β", "mu", 0.5]] }
        scenarios.half.β = "β/2"
        outputs = { r = "R₀", slope = "elasticity(R0, γ)" }
        analysis = { where = "β > 1.5" }
        [model]
        states = { Sigma = 1, "Ι₁" = 0 }
        parameters = { beta = 1, gamma = 1, μ = 1 }
        flows = { "Σ -> Iota1" = "β*Σ*Iota1", "Iota1 ->" = "γ*Iota1" }
        [model.epidemic]
        infected = ["Iota1"]
        new_infections = { Iota1 = "β*Σ*Iota1" }
        disease_free = { Σ = 1 }
        """,
        "utf-8",
    )
    results = Study.load(tmp_path / "s.toml").run(tmp_path / "out", report=False, workers=1)
    runs = results.runs(["β", "mu", "r", "scenario"])
    assert list(runs)[:2] == ["beta", "μ"]
    baseline, half = (runs[runs.scenario == name] for name in ("baseline", "half"))
    assert list(baseline.r) == pytest.approx(list(4 * baseline.beta))
    assert list(half.r) == pytest.approx(list(2 * baseline.beta))


def test_greek_keys_in_events_inputs_and_python():
    events = {"stop": {"at": 1, "set": {"β": 0}}}
    inputs = {"γ(t)": {"times": [0], "values": [3]}}
    own = model(
        {"x": 0}, {"beta": 1, "gamma": 0}, {"x": "beta*gamma"}, events=events, inputs=inputs
    )
    assert own.evaluate({"β": 2}, t_end=5)["x_end"][0] == pytest.approx(6)
    plain = Model.from_dict({"parameters": {"beta": 1, "γ": 2}}).with_values({"gamma": 4})
    assert plain.prepare(["β"], {"y": "beta*gamma"})([3]) == [12]
    with pytest.raises(InputError, match="twice"):
        plain.with_values({"beta": 1, "β": 2})


def test_the_form_of_a_key_is_no_part_of_the_study():
    def study(key):
        own = {"states": {"S": 1}, "equations": {key: "-S"}}
        return Study.from_dict({"model": own, "solver": {"t_end": 1}})

    assert fingerprint(study("dS/dt")) == fingerprint(study("S"))


def test_derived_functions_are_integrated_and_differentiated():
    equations = {"a": "sinh(k*t)", "b": "mod(t, k)", "c": "heaviside(t - k)*e^(-t)"}
    own = model(dict.fromkeys(equations, 0), {"k": 0.8}, equations)
    outputs = {x: f"final({x})" for x in equations}
    outputs |= {f"d{x}": f"elasticity(final({x}), k)" for x in equations}
    found = own.evaluate(outputs=outputs, t_end=2, tolerance=1e-10).iloc[0]
    k = 0.8
    a, b, c = (math.cosh(2 * k) - 1) / k, k * k + (2 - 2 * k) ** 2 / 2, math.exp(-k) - math.exp(-2)
    slopes = 2 * math.sinh(2 * k) / a - 1, (6 * k - 4) * k / b, -k * math.exp(-k) / c
    assert list(found[list(outputs)]) == pytest.approx([a, b, c, *slopes], rel=1e-8)
    assert latex(own.equations["a"], {}) == r"\sinh\left(k\,t\right)"
    assert latex(own.equations["b"], {}) == r"\mathrm{mod}\left(t, k\right)"


def test_results_of_a_text_that_is_now_refused_still_open(tmp_path):
    design = {"method": "lhs", "n": 8}
    table = {
        "model": {"parameters": {"x": 1}},
        "vary": {"x": {"uniform": [1, 2]}},
        "design": design,
    }
    run(table | {"outputs": {"y": "max(x, 1, 000)"}}, tmp_path, workers=1)
    file = tmp_path / "manifest.json"
    manifest = json.loads(file.read_text("utf-8"))
    # Spaces are no part of a fingerprint.
    manifest["study"]["outputs"]["y"] = "max(x, 1,000)"
    file.write_text(json.dumps(manifest), "utf-8")
    assert main(["analyze", str(tmp_path), "--no-report"]) in (0, 3)
    assert len(Results.open(tmp_path).runs()) == 8


@pytest.mark.parametrize("key", [r"\dot{I}_h", r"\dot{I}_{h}", r"\dot{I_{h}}", "I'_h"])
def test_a_subscript_beside_the_mark_of_a_rate(key):
    assert rates(model({"I_h": 2}, {}, {key: "-I_h"})) == {"I_h": -2}


@pytest.mark.parametrize(
    "written",
    [
        '[parameters]\n"t.lock" = 5',
        "parameters = { t.lock = 5 }",
        'definitions = { on = "t > t.lock" }\n[parameters]\nt.lock = 5',
    ],
)
def test_a_name_with_a_point(tmp_path, written):
    assert follow(tmp_path / "m.toml", written, most=2).values == {"t_lock": 5}


def test_a_name_with_a_point_in_a_study(tmp_path):
    written = "model = { parameters = { t_lock = 1 } }\noutputs = { y = 1 }\n[set]\nt.lock = 5"
    assert follow(tmp_path / "s.toml", written, Study.load).model.values == {"t_lock": 5}


def test_a_parameter_of_time_is_a_definition():
    with pytest.raises(InputError, match=r"move this line to \[definitions\]"):
        model({"x": 0}, {"beta(t)": "2*t"}, {"x": "beta"})


def test_a_lost_power_beside_a_bare_greek_key(tmp_path):
    assert follow(tmp_path / "m.toml", '[parameters]\nβ = "10−3"').values == {"β": 0.001}


@pytest.mark.parametrize("number", ["0·25", "10−3", "1/5–1/7"])
def test_in_stored_results_a_misread_number_is_a_warning(number):
    root = Entry.of({"parameters": {"x": number}}, "manifest.json", is_stored=True)
    assert len(read_model(root).warnings) == 1


def test_a_percentage_is_told_its_own_share(tmp_path):
    written = 'model = "sir"\ndesign = { method = "lhs", n = 8 }\n[vary]\nβ = { relative = "20%" }'
    study = follow(tmp_path / "s.toml", written, Study.load)
    assert study.table["vary"] == {"beta": {"relative": 0.2}}


def test_square_brackets_hold_the_time_unless_t_is_an_index(tmp_path):
    line = '"S[age]" = "-beta[age] S[age][t]*Cos[t]"'
    assert rates(follow(tmp_path / "m.toml", AGES + line)) == {"S_young": -20, "S_old": -60}
    indexed = model({"x[t]": [1, 2]}, {}, {"x[t]": "-x[t]"}, strata={"t": 2})
    assert rates(indexed) == {"x_1": -1, "x_2": -2}


def test_a_study_names_groups_and_initial_values_in_any_spelling():
    own = {
        "strata": {"age": ["c", "a"]},
        "parameters": {"β[age]": 1},
        "states": {"I": 1, "S[age]": 1},
        "equations": {"I": 0, "S[age]": 0},
    }
    changes = {"β[a]": 3, "beta[age]": 2, "I(0)": 5, "S[age](0)": 7}
    table = {"model": own, "outputs": {"y": "β[a]"}}
    study = Study.from_dict(table | {"set": changes, "scenarios": {"x": changes}})
    expected = {"β_c": 2, "β_a": 3, "I": 5, "S_c": 7, "S_a": 7}
    assert study.model.values == expected
    assert {name: x.value for name, x in study.scenarios[1].changes.items()} == expected
    with pytest.raises(InputError, match="twice"):
        Study.from_dict(table | {"set": {"β[age]": 2, "beta[age]": 3}})
