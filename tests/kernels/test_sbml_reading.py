"""What is read past in an SBML file, and the constants that its rules give."""

import pytest

from kernels.symbolic.expr import TIME
from kernels.symbolic.numeric import evaluate
from sweep import InputError, Model, Study
from tests.sbml_files import sbml

DECAY = {"species": {"A": ("C", 2)}, "parameters": {"k": 3}, "reactions": {"r": ("A ->", "k*A")}}
PACKAGE = (
    '<sbml xmlns:{0}="http://www.sbml.org/sbml/level3/version1/{0}/version1" {0}:required="{1}"'
)
RUN = {"solver": {"t_end": 1}}
LEVEL_1 = """\
<sbml xmlns="http://www.sbml.org/sbml/level1" level="1" version="2"><model name="m">
<listOfCompartments><compartment name="C"/></listOfCompartments>
<listOfSpecies><species name="A" compartment="C" initialAmount="2"/></listOfSpecies>
<listOfReactions><reaction name="r">
<listOfReactants><speciesReference species="A"/></listOfReactants><kineticLaw formula="3*A*C"/>
</reaction></listOfReactions></model></sbml>
"""


def edited(folder, *changes, level=(3, 1)):
    file = sbml(folder / "m.xml", level, **DECAY)
    text = file.read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    file.write_text(text)
    return file


def slope(model, time=0.0):
    start = dict(zip(model.system.states, (x.value for x in model.states.values()), strict=True))
    return evaluate(model.system.rates, model.point | start | {TIME: time})[0]


@pytest.mark.parametrize("level", [(2, 1), (2, 4), (3, 1)])
@pytest.mark.parametrize(
    "change",
    [
        ("<model>", "<model><notes>no <b>XHTML</b></notes><annotation><a/><a/></annotation>"),
        ("<model>", '<model metaid="1 2" sboTerm="x">'),
        ('<parameter id="k"', '<parameter units="furlong" id="k"'),
        ("<listOfParameters>", '<listOfParameters><parameter id="unused" constant="true"/>'),
        ("<listOfReactions>", "<listOfRules/><listOfReactions>"),
        ("</model>", "<listOfConstraints><constraint/></listOfConstraints></model>"),
        (' size="1"', ""),
    ],
)
def test_faults_beside_the_dynamics(tmp_path, change, level):
    assert slope(Model.load(edited(tmp_path, change, level=level))) == -6


@pytest.mark.parametrize(
    ("package", "required", "content"),
    [
        ("comp", "true", '<comp:listOfPorts><comp:port comp:id="p"/></comp:listOfPorts>'),
        ("qual", "true", "<qual:listOfTransitions/>"),
        ("layout", "false", "<layout:listOfLayouts><layout:wrong/></layout:listOfLayouts>"),
        ("unheard", "false", "<unheard:thing/>"),
    ],
)
def test_packages_without_effect(tmp_path, package, required, content):
    changes = ("<sbml", PACKAGE.format(package, required)), ("</model>", content + "</model>")
    assert slope(Model.load(edited(tmp_path, *changes))) == -6


def test_a_package_in_use_is_refused_at_its_line(tmp_path):
    content = "<comp:listOfSubmodels><comp:submodel/></comp:listOfSubmodels>"
    changes = ("<sbml", PACKAGE.format("comp", "true")), ("<model>", f"<model>\n\n{content}")
    with pytest.raises(InputError, match=r"m\.xml:5: the SBML package 'comp' is not supported"):
        Model.load(edited(tmp_path, *changes))


def test_a_fault_behind_a_harmless_one_is_found_at_its_line(tmp_path):
    notes = ("<model>", '<model metaid="1 2"><notes>\n\n\n</notes>')
    file = edited(tmp_path, notes, ('id="k"', 'id="A"'))
    line = 1 + file.read_text().partition('<parameter id="A"')[0].count("\n")
    with pytest.raises(InputError, match=rf"m\.xml:{line}: not valid SBML"):
        Model.load(file)


def test_level_1_has_a_default_volume(tmp_path):
    (tmp_path / "m.xml").write_text(LEVEL_1)
    assert slope(Model.load(tmp_path / "m.xml")) == -6


def test_long_identifiers_stay_apart(tmp_path):
    a, b = ("k" * 120 + end for end in "ab")
    parts = {"parameters": {"x": 0, a: 5, b: 3}, "rates": {"x": f"{a} - {b}"}}
    model = Model.load(sbml(tmp_path / "m.xml", **parts))
    assert slope(model) == 2
    assert {a, b} <= {x.label for x in model.parameters.values()}


def test_a_piecewise_of_many_pieces(tmp_path):
    pieces = ", ".join(f"{i}, time < {i}" for i in range(300))
    parts = {"parameters": {"x": 0}, "rates": {"x": f"piecewise({pieces}, -1)"}}
    model = Model.load(sbml(tmp_path / "m.xml", **parts))
    assert [slope(model, t - 0.5) for t in (0, 149, 150, 299, 300)] == [0, 149, 150, 299, -1]


@pytest.fixture
def ruled(tmp_path):
    rules = {"plain": "1/4", "k": "piecewise(2, high == 0, 5)", "moving": "x"}
    parameters = {"x": None, "high": 0} | dict.fromkeys(rules)
    parts = {"rules": rules, "initial": {"x": "k"}, "rates": {"x": "k*x + plain"}}
    return sbml(tmp_path / "m.xml", parameters=parameters, **parts)


def test_a_study_gives_a_constant_rule_its_own_values(ruled):
    def model(**table):
        return Study.from_dict({"model": ruled, **RUN, **table}).model

    assert Model.load(ruled).values == {"C": 1, "high": 0, "plain": 0.25, "x": 2}
    assert slope(model(set={"high": 1})) == 25.25
    assert slope(model(set={"k": 3})) == 9.25
    varied = model(set={"high": 1}, vary={"k": {"relative": 0.1}}, design={"method": "lhs", "n": 9})
    assert varied.values["k"] == 5
    with pytest.raises(InputError, match="'k' follows 'high'"):
        model(scenarios={"a": {"k": 3}, "b": {"high": 1}})
    with pytest.raises(InputError, match="not a constant"):
        model(set={"moving": 1})


def test_a_constant_rule_as_a_column_of_sets(ruled):
    model = Model.load(ruled).with_values({"plain": 1})
    assert list(model.evaluate({"k": [3, 4]}, {"y": "k + plain"}).y) == [4, 5]
    with pytest.raises(InputError, match="'k' follows 'high'"):
        model.evaluate({"k": 3, "high": 1}, {"y": "k"})
