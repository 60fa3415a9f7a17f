"""Reading an SBML file, and refusing by name what cannot be solved here."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from kernels.errors import InputError, Location
from kernels.text.files import read_text

# Packages that only say how to draw the model.
_HARMLESS = ("layout", "render")


def _unsupported(document: Any) -> Iterator[tuple[str, Any]]:
    model, namespaces = document.getModel(), document.getNamespaces()
    for i in range(namespaces.getLength()):
        found = re.search(r"/sbml/level3/version\d+/(\w+)/version\d+", namespaces.getURI(i))
        if found and found[1] not in _HARMLESS:
            yield f"the SBML package '{found[1]}' is", document
    yield from (("events are", x) for x in model.getListOfEvents())
    yield from (("constraints are", x) for x in model.getListOfConstraints())
    yield from (("algebraic rules are", x) for x in model.getListOfRules() if x.isAlgebraic())
    yield from (
        ("fast reactions are", x)
        for x in model.getListOfReactions()
        if x.isSetFast() and x.getFast()
    )


def _check_local_values(model: Any, path: Path) -> None:
    """Before any conversion between levels, which would make a missing value 0."""
    for law in filter(None, (x.getKineticLaw() for x in model.getListOfReactions())):
        for local in (*law.getListOfParameters(), *law.getListOfLocalParameters()):
            if not local.isSetValue():
                problem = f"the local parameter '{local.getId()}' has no value"
                place = Location(str(path), line=local.getLine())
                raise InputError(problem, "give it one in the file", place)


def _document(path: Path) -> Any:
    place = Location(str(path))
    try:
        import libsbml
    except ImportError:
        fix = "pip install python-libsbml, or install episweep with its 'sbml' extra"
        raise InputError("reading SBML needs libSBML", fix, place) from None
    text = re.sub(r"^\s*<\?xml[^>]*\?>", "", read_text(path))
    if "<!ENTITY" in text:
        raise InputError("XML entities are not supported", "write them out", place)
    document = libsbml.readSBMLFromString('<?xml version="1.0" encoding="UTF-8"?>' + text)
    if document.getModel() is not None:
        from kernels.formats.sbml.mathml import unsupported

        for what, element in _unsupported(document):
            error = unsupported(what)
            raise InputError(error.problem, error.fix, Location(str(path), line=element.getLine()))
        # An identifier that is used twice or not at all, or two rules for one, would be misread.
        for category in ("UNITS_CONSISTENCY", "MODELING_PRACTICE", "SBO_CONSISTENCY"):
            document.setConsistencyChecks(getattr(libsbml, f"LIBSBML_CAT_{category}"), False)
        document.checkConsistency()
    for error in map(document.getError, range(document.getNumErrors())):
        if error.isError() or error.isFatal():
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
    if document.getLevel() < 3:
        if not document.setLevelAndVersion(3, 1, False):
            problem = "libSBML cannot convert this file to Level 3"
            raise InputError(problem, "save it as Level 3", place)
        # The conversion fills in seconds, which the modeller never said.
        document.getModel().unsetTimeUnits()
    return document


def sbml_table(path: Path) -> dict[str, Any]:
    """The model in the layout of a model file, so that nothing later needs libSBML."""
    document = _document(path)
    from kernels.formats.sbml.translation import Translation

    try:
        return Translation(document.getModel(), str(path)).table()
    except RecursionError:
        problem = "the formulas refer to each other too deeply"
        raise InputError(problem, "look for a cycle", Location(str(path))) from None
