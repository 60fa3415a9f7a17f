"""Flows, strata, and text as people paste it."""

import random
import re
import tomllib

import numpy as np
import pytest

from kernels.symbolic.expr import TIME
from kernels.symbolic.numeric import evaluate
from kernels.symbolic.system import state_symbol
from sweep import InputError, Model, Study
from tests.helpers import ROOT

FLOWS = {
    "states": {"S": 90, "E": 4, "I": 6},
    "parameters": {"beta": 0.01, "sigma": 0.3, "gamma": 0.2, "mu": 0.02, "birth": 2},
    "flows": {
        "-> S": "birth",
        "S -> E": "beta*S*I",
        "E->I": "sigma*E",
        "I ->": "gamma*I + mu*I",
        "S →": "mu*S",
    },
    "epidemic": {"infected": ["E", "I"]},
}
AGES = {
    "strata": {"age": ["young", "old"], "risk": 2},
    "parameters": {"C[age, age]": [[1, 2], [3, 4]], "g[age]": 0.5, "g[old]": 0.25},
    "states": {"x[age]": [10, 20], "y[age, risk]": [[1, 2], [3, 4]]},
    "flows": {
        "-> x[age]": "sum(j in age, C[age, j]*x[j])",
        "x[age] -> x[age + 1]": "g[age]*x[age]",
    },
    "equations": {"y[age, risk]": "y[age - 1, risk] + sum(r in risk, sum(a in age, y[a, r]))"},
}


def rates(model):
    point = model.point | {state_symbol(name): q.value for name, q in model.states.items()}
    return evaluate(model.system.rates, point | {TIME: 0})


def test_flows_give_the_equations_and_the_new_infections():
    model = Model.from_dict(FLOWS)
    np.testing.assert_allclose(rates(model), [2 - 5.4 - 1.8, 5.4 - 1.2, 1.2 - 1.32])
    assert evaluate([model.epidemic.r0], model.point)[0] == pytest.approx(0.01 * 100 / 0.22)
    assert model.written["I"] == "sigma*E - (gamma*I + mu*I)"


def test_strata_are_written_out():
    model = Model.from_dict(AGES)
    assert list(model.states) == [
        "x_young",
        "x_old",
        "y_young_1",
        "y_young_2",
        "y_old_1",
        "y_old_2",
    ]
    np.testing.assert_allclose(rates(model), [50 - 5, 110 + 5 - 5, 10, 10, 11, 12])
    np.testing.assert_array_equal(rates(Model.from_dict(model.table)), rates(model))


@pytest.mark.parametrize(
    ("base", "section", "entries", "message"),
    [
        (FLOWS, "flows", {"S -> i": "1"}, "did you mean 'I'?"),
        (FLOWS, "flows", {"S - I": "1"}, "not a flow"),
        (FLOWS, "flows", {"-> E": "0.1*I"}, "give new_infections"),
        (FLOWS, "flows", {"S -> I": "betaSI"}, '= "beta*S*I"'),
        (FLOWS, "equations", {"S": "0"}, "both an equation and flows"),
        (AGES, "parameters", {"k[age]": [1, 2, 3]}, "must hold 2 values"),
        (AGES, "parameters", {"g_old": 1}, "given twice"),
        (AGES, "definitions", {"z": "x[age]"}, "write sum(age, ...)"),
        (AGES, "definitions", {"z": "x[olde]"}, "did you mean 'old'?"),
        (AGES, "definitions", {"z[age]": "sum(age, x[age])"}, "in use already"),
    ],
)
def test_mistakes(base, section, entries, message):
    with pytest.raises(InputError, match=re.escape(message)):
        Model.from_dict(base | {section: base.get(section, {}) | entries})


def test_r0_of_the_age_structured_study_against_numpy():
    study = Study.load("age_seir")
    written = tomllib.loads((ROOT / "studies/age_seir.toml").read_text())
    people = np.array(written["model"]["parameters"]["N[age]"])
    contacts = np.loadtxt(
        ROOT / "studies/age_contacts.csv", delimiter=",", skiprows=2, usecols=range(1, 17)
    )
    radius = np.abs(np.linalg.eigvals(people[:, None] * contacts / people)).max()
    got = study.model.evaluate({"gamma": [0.2, 0.5]}, {"R0": "R0"})
    assert len(study.model.states) == 64
    np.testing.assert_allclose(got.R0, 0.04 * radius / np.array([0.2, 0.5]), rtol=1e-12)


PASTED = """\
[states]
I = 3
[parameters]
beta\u00a0=\u00a00.5
μ = −2
"α₁" = 4
[definitions]
a = "2×λ"
lambda = "β·I²"
[equations]
I = "a\u00a0−\u00a0mu·I⁻¹ + alpha1÷2 + cos(π)"
"""


def test_equations_pasted_from_a_paper(tmp_path):
    (tmp_path / "m.toml").write_text(PASTED, "utf-8")
    assert rates(Model.load(tmp_path / "m.toml"))[0] == pytest.approx(9 + 2 / 3 + 2 - 1)


def test_a_windows_code_page_is_read_aloud(tmp_path):
    (tmp_path / "m.toml").write_text('[states]\nx = 3\n[equations]\nx = "2×x²"', "cp1252")
    with pytest.warns(UnicodeWarning, match="m.toml:4.*Windows-1252"):
        assert rates(Model.load(tmp_path / "m.toml"))[0] == 18


def test_any_text_gives_a_model_or_a_located_error(tmp_path):
    marker = tmp_path / "executed"
    pieces = [
        *"+-*/^(),.<>=[]'\"\\\n\0 _²×",
        "x",
        "k",
        "t",
        "9",
        "9^9^9^9",
        "1e999",
        "sum(",
        "where(",
        "age",
        " in ",
    ]
    pieces += [
        "and",
        "not",
        "exp(",
        "x[age]",
        ".__class__",
        "lambda:",
        f"__import__('os').mkdir('{marker}')",
        "(" * 99,
    ]
    generator, outcomes = random.Random(1), set()
    for _ in range(3000):
        text = "".join(generator.choices(pieces, k=generator.randint(0, 6)))
        table = {
            "states": {"x": 1},
            "parameters": {"k": 2},
            "equations": {"x": "k"},
            "strata": {"age": 2},
        }
        section = generator.choice(["states", "parameters", "definitions", "equations", "flows"])
        table[section] = table.get(section, {}) | generator.choice(
            [{"x": text}, {text: "1"}, {"z": text}]
        )
        try:
            outcomes.add(rates(Model.from_dict(table)).ndim)
        except InputError as error:
            assert error.location and error.fix, text
            outcomes.add("error")
    assert outcomes == {1, "error"}
    assert not marker.exists()
