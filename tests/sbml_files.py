"""SBML files from a few lines of Python, and what libRoadRunner makes of them."""

import numpy as np
import pytest

from tests.helpers import ROOT

libsbml = pytest.importorskip("libsbml")
SHARED = ROOT.parent / "shared" / "sbml"


def _formula(element, text):
    if text is not None:
        assert element.setMath(libsbml.parseL3Formula(str(text))) == 0, text


def event(when, sets, early=True, at_start=False, persistent=True, delay=None, priority=None):
    """A function that adds it to a model."""

    def add(model, name):
        made = model.createEvent()
        made.setId(name), made.setUseValuesFromTriggerTime(early)
        if when != "":
            trigger = made.createTrigger()
            trigger.setInitialValue(not at_start), trigger.setPersistent(persistent)
            _formula(trigger, when)
        for create, text in ((made.createDelay, delay), (made.createPriority, priority)):
            if text is not None:
                _formula(create(), text or None if isinstance(text, str) else text)
        for target, text in sets.items():
            assignment = made.createEventAssignment()
            assignment.setVariable(target), _formula(assignment, text)

    return add


def _add_reaction(model, name, scheme, law):
    """In the scheme "A + B -> n C", n is the identifier of a stoichiometry."""
    reaction = model.createReaction()
    reaction.setId(name), reaction.setReversible(False), reaction.setFast(False)
    creators = reaction.createReactant, reaction.createProduct
    for side, create in zip(scheme.split("->"), creators, strict=True):
        for *count, species in filter(None, map(str.split, side.split("+"))):
            reference = create()
            reference.setSpecies(species), reference.setStoichiometry(1)
            reference.setConstant(False), reference.setId("".join(count))
    _formula(reaction.createKineticLaw(), law)


def sbml(file, level=(3, 2), sizes=None, amounts=(), boundary=(), **parts):
    """`species` gives each one's compartment and concentration; the other parts are formulas."""
    document = libsbml.SBMLDocument(*level)
    model = document.createModel()
    for name, size in (sizes or {"C": 1}).items():
        made = model.createCompartment()
        made.setId(name), made.setSize(size), made.setConstant(False), made.setSpatialDimensions(3)
    for name, (place, value) in parts.get("species", {}).items():
        made = model.createSpecies()
        made.setId(name), made.setCompartment(place), made.setInitialConcentration(value)
        made.setConstant(False), made.setBoundaryCondition(name in boundary)
        made.setHasOnlySubstanceUnits(name in amounts)
    for name, value in parts.get("parameters", {}).items():
        made = model.createParameter()
        made.setId(name), made.setConstant(False)
        if value is not None:
            made.setValue(value)
    for key, create in (("rules", model.createAssignmentRule), ("rates", model.createRateRule)):
        for name, text in parts.get(key, {}).items():
            made = create()
            made.setVariable(name), _formula(made, text)
    for name, text in parts.get("initial", {}).items():
        made = model.createInitialAssignment()
        made.setSymbol(name), _formula(made, text)
    for name, (scheme, law) in parts.get("reactions", {}).items():
        _add_reaction(model, name, scheme, law)
    for name, add in parts.get("events", {}).items():
        add(model, name)
    libsbml.writeSBMLToFile(document, str(file))
    return file


def by_roadrunner(file, names, times, **values):
    """A row for each name, which means what it does in the file's formulas."""
    roadrunner = pytest.importorskip("roadrunner")
    document = libsbml.readSBML(str(file))
    model = document.getModel()
    for name, value in values.items():
        model.getParameter(name).setValue(value)
    runner = roadrunner.RoadRunner(libsbml.writeSBMLToString(document))
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-12, 1e-16
    runner.integrator.maximum_num_steps = 10**6
    species = {x.getId() for x in model.getListOfSpecies() if not x.getHasOnlySubstanceUnits()}
    selections = [f"[{x}]" if x in species else x for x in names]
    return np.array(runner.simulate(times=list(times), selections=selections)).T
