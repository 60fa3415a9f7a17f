import os
import re

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

from kernels.symbolic.expr import TIME
from kernels.symbolic.numeric import evaluate
from kernels.symbolic.system import input_symbol, state_symbol
from kernels.text.parser import Scope, parse
from sweep import InputError, Model, Study
from tests.helpers import ROOT

libsbml = pytest.importorskip("libsbml")
SHARED = ROOT.parent / "shared" / "sbml"
CASES = sorted(SHARED.glob("suite/*/*-sbml-*.xml"))
# Each case takes seconds to compile, so by default scipy integrates most of the imported equations.
EVERY = 1 if os.environ.get("EPISWEEP_TEST_ALL_SBML") else 64


def by_scipy(model, texts, times):
    names = (
        {"t": TIME}
        | {x: input_symbol(x) for x in model.parameters}
        | {x: state_symbol(x) for x in model.states}
    )
    states, y = model.system.states, np.empty((0, len(times)))

    def point(t, y):
        return {**model.point, TIME: t, **dict(zip(states, y, strict=True))}

    if states:
        start = [state.value for state in model.states.values()]
        options = {
            "rtol": 1e-8,
            "atol": 1e-10 * (max(map(abs, start)) or 1e-6),
            "max_step": times[-1] / 20,
        }
        rates = model.system.rates
        y = solve_ivp(
            lambda t, y: evaluate(rates, point(t, y)),
            (0, times[-1]),
            start,
            "LSODA",
            times,
            **options,
        ).y
    return evaluate(
        [parse(text, Scope(names | model.definitions)) for text in texts], point(times, y)
    )


def compiled(model, texts, times):
    outputs = {f"column{i}": f"series({text}, {len(times)})" for i, text in enumerate(texts)}
    return np.stack(
        model.evaluate(None, outputs, t_end=times[-1], tolerance=1e-10).iloc[0][list(outputs)]
    )


def suite_case(file):
    """The expressions that the case lists, its times, its expected values and their margins."""
    lines = file.with_name(f"{file.parent.name}-settings.txt").read_text().splitlines()
    settings = {
        key: value.replace(",", " ").split() for key, _, value in (x.partition(":") for x in lines)
    }
    table = pd.read_csv(file.with_name(f"{file.parent.name}-results.csv")).to_numpy(float).T
    document, texts = libsbml.readSBML(str(file)), []
    for name in settings["variables"]:
        species, text = document.getModel().getSpecies(name), name + "_" * (name in ("t", "pi"))
        if (
            species
            and document.getModel()
            .getCompartment(species.getCompartment())
            .getSpatialDimensionsAsDouble()
            != 0
        ):
            if name in settings["amount"] and not species.getHasOnlySubstanceUnits():
                text += f"*{species.getCompartment()}"
            if name in settings["concentration"] and species.getHasOnlySubstanceUnits():
                text += f"/{species.getCompartment()}"
        texts.append(text)
    margin = float(settings["absolute"][0]) + float(settings["relative"][0]) * np.abs(table[1:])
    return texts, table[0], table[1:], margin


@pytest.mark.filterwarnings("ignore:states went below zero")
@pytest.mark.skipif(not CASES, reason="needs the SBML test suite")
def test_the_public_suite():
    refused = []
    for i, file in enumerate(CASES):
        try:
            model = Model.load(file)
        except InputError as error:
            assert "not supported" in error.problem, file
            refused.append(f"{file.parent.name}: {error.problem}")
            continue
        texts, times, expected, margin = suite_case(file)
        got = (by_scipy if i % EVERY else compiled)(model, texts, times)
        assert (np.abs(got - expected) <= margin).all(), file
    assert len(refused) <= 0.05 * len(CASES), refused


@pytest.mark.parametrize("file", sorted(SHARED.glob("published/*.xml")), ids=lambda file: file.stem)
def test_published_models_against_roadrunner(file):
    roadrunner = pytest.importorskip("roadrunner")
    runner, model = roadrunner.RoadRunner(str(file)), Model.load(file)
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-11, 1e-14
    amounts = {x: runner.getHasOnlySubstanceUnits(x) for x in runner.model.getFloatingSpeciesIds()}
    expected = runner.simulate(
        0, 10, 11, [x if amounts.get(x, True) else f"[{x}]" for x in model.states]
    )
    got = compiled(model, list(model.states), np.linspace(0, 10, 11))
    np.testing.assert_allclose(got, np.array(expected).T, rtol=1e-6, atol=1e-9)


def sbml_file(folder, level=3, law="k*S*I*V", change=lambda model: None):
    document = libsbml.SBMLDocument(level, {2: 4, 3: 2}[level])
    model = document.createModel()
    compartment = model.createCompartment()
    compartment.initDefaults(), compartment.setId("V"), compartment.setSize(2)
    for name, amount in (("S", 20), ("I", 2)):
        species = model.createSpecies()
        (
            species.initDefaults(),
            species.setId(name),
            species.setCompartment("V"),
            species.setInitialAmount(amount),
        )
    for name, value in (("k", 99), ("t", 0.5)):
        parameter = model.createParameter()
        parameter.setId(name), parameter.setValue(value), parameter.setConstant(True)
    for name, source, target, text in (("infect", "S", "I", law), ("cure", "I", "S", "t*I*V")):
        reaction = model.createReaction()
        reaction.setId(name), reaction.setReversible(False)
        (
            reaction.addReactant(model.getSpecies(source), 1),
            reaction.addProduct(model.getSpecies(target), 1),
        )
        reaction.createKineticLaw().setMath(libsbml.parseL3Formula(text))
    local = model.getReaction(0).getKineticLaw()
    local = local.createLocalParameter() if level == 3 else local.createParameter()
    local.setId("k"), local.setValue(0.1)
    change(model)
    libsbml.writeSBMLToFile(document, str(folder / "m.xml"))
    return folder / "m.xml"


@pytest.mark.parametrize("level", [2, 3])
def test_a_study_adds_an_epidemic_to_concentrations(tmp_path, level):
    epidemic = {"infected": ["I"], "new_infections": {"I": "infect/V"}, "disease_free": {"S": 11}}
    model = Study.from_dict({"model": sbml_file(tmp_path, level), "epidemic": epidemic}).model
    assert model.values == {"V": 2, "k": 99, "t_": 0.5, "infect_k": 0.1, "S": 10, "I": 1}
    assert evaluate([model.epidemic.r0], model.point)[0] == pytest.approx(0.1 * 11 / 0.5)
    times = np.linspace(0, 5, 6)
    np.testing.assert_allclose(
        by_scipy(model, ["I"], times)[0], 6 / (1 + 5 * np.exp(-0.6 * times)), rtol=1e-6
    )


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        ("arcsin(t) + arccos(-t) + arctan(t) + arccot(t)", np.pi * (1 / 6 + 2 / 3 + 1 / 2)),
        (
            "arcsinh(-t) + arccosh(V) + arctanh(t)",
            np.arcsinh(-0.5) + np.arccosh(2) + np.arctanh(0.5),
        ),
        ("sinh(t)*sech(V) - cot(t)", np.sinh(0.5) / np.cosh(2) - 1 / np.tan(0.5)),
        ("root(3, V) + log(V, 8) + log10(S) - -V^2", 2 ** (1 / 3) + 8),
        ("quotient(-7, V) + rem(-7, V) + factorial(V + 2)", 20),
        ("piecewise(1, xor(S > 1, I < 2, true), 5) + piecewise(7, lt(t, I, V))", 8),
        ("piecewise(7, S < 1)", np.nan),
    ],
)
def test_mathml(tmp_path, law, expected):
    model = Model.load(sbml_file(tmp_path, law=law))
    point = model.point | {state_symbol("S"): 10, state_symbol("I"): 1}
    np.testing.assert_allclose(evaluate([model.definitions["infect"]], point), expected, rtol=1e-13)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"change": lambda model: model.createAlgebraicRule()},
            "algebraic rules are not supported",
        ),
        ({"law": "delay(S, 1)"}, "delays are not supported"),
        ({"change": lambda model: model.getParameter("t").unsetValue()}, "'t' has no value"),
        ({"law": "unknown*S"}, "not valid SBML"),
    ],
)
def test_refusals_name_the_cause_and_the_line(tmp_path, options, message):
    with pytest.raises(InputError, match=r"m\.xml:\d+: .*" + re.escape(message)):
        Model.load(sbml_file(tmp_path, **options))


@pytest.mark.parametrize("level", [2, 3])
def test_a_local_parameter_without_a_value_is_not_zero(tmp_path, level):
    def unset(model):
        model.getReaction(0).getKineticLaw().getParameter(0).unsetValue()

    with pytest.raises(InputError, match="local parameter 'k' has no value"):
        Model.load(sbml_file(tmp_path, level, change=unset))


@pytest.mark.parametrize("size", [2, 0.3])
@pytest.mark.parametrize("text", ["infect", "infect/V", "infect_k*S*I"])
def test_a_reaction_named_as_new_infections_is_converted_once(tmp_path, text, size):
    epidemic = {"infected": ["I"], "new_infections": {"I": text}, "disease_free": {"S": 11}}
    table = {"model": sbml_file(tmp_path), "epidemic": epidemic, "set": {"V": size}}
    model = Study.from_dict(table).model
    assert evaluate([model.epidemic.r0], model.point)[0] == pytest.approx(0.1 * 11 / 0.5)


@pytest.mark.skipif(not (SHARED / "biomodels/958.xml").exists(), reason="needs BioModels 958")
@pytest.mark.parametrize("given", [None, {"Susceptible": "N"}])
def test_r0_of_a_published_model_does_not_depend_on_its_compartment(given):
    epidemic = {
        "infected": ["Exposed", "Infectious", "Super_spreaders", "Hospitalised"],
        "new_infections": {"Exposed": "Susceptible_to_Exposed"},
        "disease_free": given,
    }
    table = {"model": SHARED / "biomodels/958.xml", "epidemic": epidemic, "set": {"Wuhan": 0.9}}
    model = Study.from_dict(table).model
    assert evaluate([model.epidemic.r0], model.point)[0] == pytest.approx(4.5808, abs=1e-4)
