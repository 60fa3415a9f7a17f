"""Reading an SBML file, and refusing by name what cannot be solved here."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kernels.errors import InputError, Location
from kernels.formats.sbml.markup import Markup, essentials
from kernels.text.entry import Entry
from kernels.text.files import read_text

if TYPE_CHECKING:
    from kernels.formats.sbml.translation import Translation

# libSBML's numbers for faults that leave the meaning plain: a condition used as a number or the
# reverse, a species in a rate law that is not listed as a modifier, and a reaction or an event
# that changes nothing.
_HARMLESS = {10209, 10210, 10211, 10212, 10213, 10217, 21202, 21121, 21101, 21203}


def _unsupported(model: Any, markup: Markup) -> Iterator[tuple[str, int]]:
    yield from ((f"the SBML package '{x}' is", line) for x, line in markup.packages.items())
    for rule in model.getListOfRules():
        if rule.isAlgebraic():
            yield "algebraic rules are", rule.getLine()
    for reaction in model.getListOfReactions():
        if reaction.isSetFast() and reaction.getFast():
            yield "fast reactions are", reaction.getLine()


def _check_local_values(model: Any, path: Path) -> None:
    """Before any conversion between levels, which would make a missing value 0."""
    for law in filter(None, (x.getKineticLaw() for x in model.getListOfReactions())):
        for local in (*law.getListOfParameters(), *law.getListOfLocalParameters()):
            if not local.isSetValue():
                problem = f"the local parameter '{local.getId()}' has no value"
                place = Location(str(path), line=local.getLine())
                raise InputError(problem, "give it one in the file", place)


def _markup(path: Path) -> Markup:
    text = re.sub(r"^\s*<\?xml[^>]*\?>", "", read_text(path))
    if "<!ENTITY" in text:
        raise InputError("XML entities are not supported", "write them out", Location(str(path)))
    return essentials(text)


def _document(path: Path, markup: Markup) -> Any:
    place = Location(str(path))
    try:
        import libsbml
    except ImportError:
        fix = "pip install python-libsbml, or install episweep with its 'sbml' extra"
        raise InputError("reading SBML needs libSBML", fix, place) from None
    document = libsbml.readSBMLFromString('<?xml version="1.0" encoding="UTF-8"?>' + markup.text)
    if document.getModel() is not None:
        from kernels.formats.sbml.mathml import unsupported

        for what, line in _unsupported(document.getModel(), markup):
            error = unsupported(what)
            raise InputError(error.problem, error.fix, Location(str(path), line=line))
        # An identifier that is used twice or not at all, or two rules for one, would be misread.
        for category in ("UNITS_CONSISTENCY", "MODELING_PRACTICE", "SBO_CONSISTENCY"):
            document.setConsistencyChecks(getattr(libsbml, f"LIBSBML_CAT_{category}"), False)
        # It checks nothing while it holds an error from reading.
        for number in _HARMLESS:
            document.getErrorLog().removeAll(number)
        document.checkConsistency()
    for error in map(document.getError, range(document.getNumErrors())):
        if (error.isError() or error.isFatal()) and error.getErrorId() not in _HARMLESS:
            place = Location(str(path), line=error.getLine() or None)
            raise InputError(
                f"not valid SBML: {error.getShortMessage()}",
                " ".join(error.getMessage().strip().split("\n")[-1].split()),
                place,
            )
    if document.getModel() is None:
        raise InputError(
            "the file holds no SBML model", "check that it is the file you meant", place
        )
    _check_local_values(document.getModel(), path)
    document.getErrorLog().clearLog()
    if document.getLevel() < 3 and not document.setLevelAndVersion(3, 1, False):
        problem = "libSBML cannot convert this file to Level 3"
        raise InputError(problem, "save it as Level 3", place)
    return document


def _table(source: "Translation", study: Entry, time_unit: str) -> dict[str, Any]:
    from kernels.formats.sbml.constants import Formulas, free_constants, set_values, varying
    from kernels.formats.sbml.events import translated_events
    from kernels.formats.sbml.timing import in_firing_order

    source.complete()
    events = translated_events(source)
    formulas = Formulas(source, set_values(study, source))
    ordered = in_firing_order(events, source, formulas, varying(study, source))
    free_constants(source, formulas, study)
    words = {"name": source.model.getId(), "title": source.model.getName(), "time_unit": time_unit}
    return {key: x for key, x in (words | source.sections | {"events": ordered}).items() if x}


@dataclass(frozen=True)
class Imported:
    # The model in the layout of a model file, so that nothing later needs libSBML.
    table: dict[str, Any]
    # What that layout does not tell, in its names: the compartments' sizes, the stoichiometries
    # and conversion factors, and the reactions.
    sizes: set[str]
    counts: set[str]
    reactions: list[str]


def read_sbml(path: Path, study: Entry | None = None) -> Imported:
    """A constant that a formula gives is a parameter if the study has values for it."""
    markup = _markup(path)
    document = _document(path, markup)
    from kernels.formats.sbml.translation import Translation

    try:
        source = Translation(document.getModel(), str(path), markup.rate_functions)
        table = _table(source, study or Entry.of({}, "study"), markup.time_unit)
    except RecursionError:
        problem = "the formulas refer to each other too deeply"
        raise InputError(problem, "look for a cycle", Location(str(path))) from None
    owners = (source.model, *source.model.getListOfSpecies())
    factors = {source.made.get((x.getConversionFactor(), ""), "") for x in owners} - {""}
    counts = {*source.names_of("speciesReference"), *factors}
    return Imported(table, set(source.names_of("compartment")), counts, source.names_of("reaction"))


def sbml_table(path: Path, study: Entry | None = None) -> dict[str, Any]:
    return read_sbml(path, study).table
