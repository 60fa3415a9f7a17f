"""An SBML document without the parts that cannot change its dynamics.

libSBML reports a slip in a note, a layout or a unit as it does one in a reaction, and stops
checking there. So it never sees those parts. What is left stays on its own lines.
"""

import re
from dataclasses import dataclass, field
from xml.parsers import expat
from xml.sax.saxutils import escape, quoteattr

_PACKAGE = re.compile(r"/sbml/level3/version\d+/(\w+)/version\d+")
_DESCRIPTIVE = {
    *("notes", "annotation", "listOfConstraints", "listOfUnitDefinitions"),
    *("listOfCompartmentTypes", "listOfSpeciesTypes"),
    # Of comp and distrib. A model that is defined has no effect until a submodel names it.
    *("listOfPorts", "listOfModelDefinitions", "listOfExternalModelDefinitions"),
    "listOfUncertainties",
}
_DESCRIPTIVE_ATTRIBUTE = re.compile(
    r"metaid|sboTerm|outside|(compartment|species)Type|units"
    r"|(substance|time|volume|area|length|extent|spatialSize)Units"
)
_DRAWINGS = ("layout", "render")


@dataclass
class Markup:
    text: str = ""
    time_unit: str = ""
    # The packages that change the model's meaning, each with the line that first uses it.
    packages: dict[str, int] = field(default_factory=dict)
    # The functions that stand for rateOf, which came only with Level 3 Version 2.
    rate_functions: set[str] = field(default_factory=set)


@dataclass
class _Element:
    tag: str
    id: str
    namespaces: dict[str, str]
    # Whether all that it holds is without effect; and where its start tag is, if it is kept.
    is_descriptive: bool = False
    place: int | None = None
    has_children: bool = False

    def package(self, name: str) -> str:
        """That of a tag, or of an attribute with a prefix. Empty for the core and for MathML."""
        found = _PACKAGE.search(self.namespaces.get(name.rpartition(":")[0], ""))
        return found[1] if found else ""


class _Filter:
    def __init__(self) -> None:
        self.found, self.pieces, self.line = Markup(), list[str](), 1
        self.optional = set(_DRAWINGS)
        self.open = [_Element("", "", {}, place=0)]
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._text

    def _write(self, text: str) -> int:
        self.pieces.append(text)
        self.line += text.count("\n")
        return len(self.pieces) - 1

    def _use(self, package: str) -> None:
        if package not in self.optional:
            self.found.packages.setdefault(package, self.parser.CurrentLineNumber)

    def _keeps(self, element: _Element, key: str, value: str) -> bool:
        prefix, _, name = key.rpartition(":")
        if "xmlns" in (key, prefix):
            return not _PACKAGE.search(value)
        if prefix and (package := element.package(key)):
            if name != "required":
                self._use(package)
            elif value in ("false", "0"):
                self.optional.add(package)
            return False
        if name == "definitionURL" and "/symbols/distrib/" in value:
            self._use("distrib")
        if (element.tag, name) == ("model", "timeUnits"):
            self.found.time_unit = value
        return not _DESCRIPTIVE_ATTRIBUTE.fullmatch(name)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        parent = self.open[-1]
        declared = {key[6:]: x for key, x in attributes.items() if key.split(":")[0] == "xmlns"}
        name = tag.rpartition(":")[2]
        element = _Element(name, attributes.get("id", ""), parent.namespaces | declared)
        element.is_descriptive = parent.is_descriptive or name in _DESCRIPTIVE
        self.open.append(element)
        if name == "symbols" and attributes.get("definition", "").endswith("/Derivative"):
            self.found.rate_functions |= {x.id for x in self.open if x.tag == "functionDefinition"}
        if element.is_descriptive:
            return
        if package := element.package(tag):
            if not name.startswith("listOf"):
                self._use(package)
        elif parent.place is not None:
            kept = (
                f"{k}={quoteattr(x)}" for k, x in attributes.items() if self._keeps(element, k, x)
            )
            self._write("\n" * (self.parser.CurrentLineNumber - self.line))
            element.place = self._write(f"<{' '.join([tag, *kept])}>")
            parent.has_children = True

    def _end(self, tag: str) -> None:
        element = self.open.pop()
        if element.place is None:
            return
        # An empty list is an error before Level 3 Version 2.
        if element.tag.startswith("listOf") and not element.has_children:
            self.pieces[element.place] = ""
        else:
            self._write(f"</{tag}>")

    def _text(self, text: str) -> None:
        if self.open[-1].place is not None:
            self._write(escape(text))


def essentials(text: str) -> Markup:
    """Text that is not XML comes back as it is, for libSBML to say what is wrong with it."""
    reader = _Filter()
    try:
        reader.parser.Parse(text, True)
    except expat.ExpatError:
        return Markup(text)
    reader.found.text = "".join(reader.pieces)
    return reader.found
