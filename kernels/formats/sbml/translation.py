"""An SBML Level 3 model as the table of a model file.

Every identifier keeps the meaning that it has in the SBML's formulas. Each can be asked for as it
is over time, or as it is at the start, which is what initial assignments see.
"""

import math
import zlib
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from kernels.errors import InputError, Location
from kernels.formats.sbml.mathml import Translator, number, unsupported
from kernels.symbolic.text import ATOM, Text
from kernels.text.parser import KEYWORDS, Scope, names_in, parse

_TAKEN = ("t", "pi", *KEYWORDS)
_LONGEST_NAME = 100


def _local_suffix(name: str) -> str:
    """A reaction's own value at the start has the suffix _initial."""
    return f"_{name}" + "_" * name.startswith("initial")


def assignments(event: Any) -> dict[str, Any]:
    given = event.getListOfEventAssignments()
    return {x.getVariable(): x.getMath() for x in given if x.isSetMath()}


def _has_names(node: Any) -> bool:
    """Whether a formula holds an identifier or the time."""
    return node.isName() or any(_has_names(node.getChild(i)) for i in range(node.getNumChildren()))


def _folded(value: float | Text) -> float | Text:
    """A formula of numbers alone is a number, so that it becomes a parameter."""
    if isinstance(value, Text) and set(names_in(value.text)) <= {"pi", *KEYWORDS}:
        return float(parse(value.text, Scope({})).value)
    return value


class Translation:
    def __init__(self, model: Any, file: str, rate_functions: Collection[str] = ()) -> None:
        self.model, self.file, self.rate_functions = model, file, rate_functions
        self.jumping = {id_ for event in model.getListOfEvents() for id_ in assignments(event)}
        rules = [rule for rule in model.getListOfRules() if rule.isSetMath()]
        self.assigned = {x.getVariable(): x.getMath() for x in rules if x.isAssignment()}
        self.rated = {x.getVariable(): x.getMath() for x in rules if x.isRate()}
        self.initial = {
            x.getSymbol(): x.getMath() for x in model.getListOfInitialAssignments() if x.isSetMath()
        }
        # For each species: the reactions that change it, with the sign and the reference.
        self.changes: dict[str, list[tuple[str, str, Any]]] = {}
        elements = [
            *model.getListOfCompartments(),
            *model.getListOfParameters(),
            *model.getListOfSpecies(),
        ]
        for reaction in model.getListOfReactions():
            elements.append(reaction)
            for sign, references in (
                ("-", reaction.getListOfReactants()),
                ("+", reaction.getListOfProducts()),
            ):
                for reference in references:
                    self.changes.setdefault(reference.getSpecies(), []).append(
                        (reaction.getId(), sign, reference)
                    )
                    elements += [reference] * reference.isSetId()
        self.elements = {element.getId(): element for element in elements}
        self.names = {*_TAKEN, *self.elements, *(x.getId() for x in model.getListOfEvents())}
        self.sections: dict[str, dict[str, Any]] = {
            x: {} for x in ("parameters", "states", "definitions", "equations")
        }
        self.made: dict[tuple[str, ...], str] = {}
        self.labels: dict[str, str] = {}
        self._starts: dict[str, float | Text] = {}
        # The parameters that events set. With the definitions made from them, they are the names
        # that mean their initial value in a state's initial value, and nowhere else.
        self.held: set[str] = set()
        self._drifting: set[str] = set()
        self.math = {x: self.translator(partial(self.value, start=x), x) for x in (False, True)}

    def translator(self, value: Callable[[str], Text], start: bool = False) -> Translator:
        rate = partial(self.rate, start=start)
        return Translator(self.model, "0" if start else "t", value, rate, self.rate_functions)

    @contextmanager
    def blamed(self, element: Any) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            place = error.location or Location(self.file, line=element.getLine() or None)
            raise InputError(error.problem, error.fix, place) from None

    def new_name(self, wanted: str, is_own: bool = False) -> str:
        """`is_own` if the file has this identifier for this very thing."""
        name = wanted
        if len(name) > _LONGEST_NAME:
            name = f"{name[:80]}_{zlib.crc32(name.encode()):08x}"
        while name in self.names and (name != wanted or not is_own or name in _TAKEN):
            name += "_"
        self.names.add(name)
        return name

    def new_store(self, wanted: str) -> Text:
        """A parameter in which an event keeps a value."""
        name = self.new_name(wanted)
        self.sections["parameters"][name] = 0.0
        self.held.add(name)
        return Text(name)

    def described(self, name: str, value: float | str) -> Any:
        return {"value": value, "label": self.labels[name]} if name in self.labels else value

    def _drifts(self, value: float | Text) -> bool:
        if not (self._drifting and isinstance(value, Text)):
            return False
        return not self._drifting.isdisjoint(names_in(value.text))

    def _declare(
        self, id_: str, suffix: str, make: Callable[[], float | Text], section: str = ""
    ) -> Text:
        """Add an entry once: by default a parameter if it is a number, else a definition."""
        if (id_, suffix) not in self.made:
            element = self.elements[id_]
            name = self.made[id_, suffix] = self.new_name(id_ + suffix, is_own=not suffix)
            with self.blamed(element):
                value = make()
                entry = value.text if isinstance(value, Text) else float(number(value).text)
            if element.getName() not in ("", id_) or not name.startswith(id_ + suffix):
                self.labels[name] = (element.getName() or id_) + suffix
            section = section or ("definitions" if isinstance(value, Text) else "parameters")
            is_plain = section == "definitions"
            self.sections[section][name] = entry if is_plain else self.described(name, entry)
            if self._drifts(value):
                self._drifting.add(name)
        return Text(self.made[id_, suffix])

    def compartment(self, id_: str) -> str | None:
        """The compartment whose size divides this species in formulas, if it is a concentration."""
        species = self.model.getSpecies(id_)
        if species is None or species.getHasOnlySubstanceUnits():
            return None
        compartment = self.model.getCompartment(species.getCompartment())
        return (
            None
            if compartment and compartment.getSpatialDimensionsAsDouble() == 0
            else str(species.getCompartment())
        )

    def _reacts(self, id_: str) -> bool:
        species = self.model.getSpecies(id_)
        return bool(species and not species.getBoundaryCondition() and not species.getConstant())

    def is_diluted(self, id_: str) -> bool:
        """A concentration in a compartment that changes size: its amount is what is followed."""
        place = self.compartment(id_)
        resized = place in self.rated or place in self.assigned or place in self.jumping
        return id_ not in self.rated and resized

    def _starting(self, id_: str) -> float | Text:
        if id_ not in self._starts:
            with self.blamed(self.elements[id_]):
                self._starts[id_] = self._given_start(id_)
        return self._starts[id_]

    def _given_start(self, id_: str) -> float | Text:
        if id_ in self.initial:
            return self.math[True](self.initial[id_])
        element, kind = self.elements[id_], self.elements[id_].getElementName()
        if kind == "species" and (
            element.isSetInitialAmount() or element.isSetInitialConcentration()
        ):
            amount = element.isSetInitialAmount()
            given = element.getInitialAmount() if amount else element.getInitialConcentration()
            if amount == (self.compartment(id_) is None) or given == 0:
                return float(given)
            size = self.value(element.getCompartment(), True).at_least(ATOM)
            return Text(f"{number(given).text}{'/' if amount else '*'}{size}", 1)
        attribute = {
            "compartment": "Size",
            "parameter": "Value",
            "speciesReference": "Stoichiometry",
        }.get(kind)
        if attribute and getattr(element, f"isSet{attribute}")():
            return float(getattr(element, f"get{attribute}")())
        if kind == "compartment":
            # Level 1's default, which simulators take in every level.
            return 1.0
        raise InputError(f"the {kind} '{id_}' has no value", "give it one in the file")

    def _flux(self, id_: str, start: bool) -> Text:
        law = self.elements[id_].getKineticLaw()
        if law is None or not law.isSetMath():
            raise InputError(f"the reaction '{id_}' has no kinetic law", "give it one in the file")
        local = {
            x.getId(): self._declare(id_, _local_suffix(x.getId()), x.getValue)
            for x in law.getListOfLocalParameters()
        }
        return self.math[start](law.getMath(), local)

    def amount(self, id_: str) -> Text:
        size = self.value(self.compartment(id_) or "", True)
        starting = Text(f"{self.value(id_, True).text}*{size.text}")
        moves = self._reacts(id_) or id_ in self.jumping or self._drifts(starting)
        return self._declare(id_, "_amount", lambda: starting, "states" if moves else "")

    def _ruled(self, id_: str, start: bool) -> Text:
        rule = self.assigned[id_]
        if (id_, "") not in self.made and not _has_names(rule):
            self._declare(id_, "", lambda: _folded(self.math[False](rule)))
        if self.made.get((id_, "")) in self.sections["parameters"]:
            return Text(self.made[id_, ""])
        return self._declare(id_, "_initial" * start, partial(self.math[start], rule))

    def _resting(self, id_: str) -> Text | None:
        """Of what no rate changes: its parameter or definition. None if it has to be a state."""
        starting = self._starting(id_)
        if id_ not in self.jumping:
            return None if self._drifts(starting) else self._declare(id_, "", lambda: starting)
        value = _folded(starting)
        if isinstance(value, Text):
            return None
        name = self._declare(id_, "", lambda: value)
        self.held.add(name.text)
        self._drifting.add(name.text)
        return name

    def value(self, id_: str, start: bool) -> Text:
        if id_ not in self.elements:
            raise InputError(
                f"a formula names '{id_}', which the model does not define", "check the file"
            )
        if self.elements[id_].getElementName() == "reaction":
            return self._declare(id_, "_initial" * start, partial(self._flux, id_, start))
        if id_ in self.assigned:
            return self._ruled(id_, start)
        moves = id_ in self.rated or self._reacts(id_) or self.is_diluted(id_)
        if not moves and (resting := self._resting(id_)):
            return resting
        if start:
            return self._declare(id_, "_initial", partial(self._starting, id_))
        if self.is_diluted(id_):
            compartment = self.compartment(id_) or ""
            return self._declare(
                id_,
                "",
                lambda: Text(f"{self.amount(id_).text}/{self.value(compartment, False).text}"),
            )
        return self._declare(id_, "", partial(self._starting, id_), "states")

    def _production(self, id_: str, start: bool) -> Text:
        """The amount of a species that reactions make in a unit of time."""
        terms = []
        for reaction, sign, reference in self.changes.get(id_, []) if self._reacts(id_) else ():
            if reference.isSetId():
                count = self.value(reference.getId(), start)
            elif reference.isSetStoichiometry():
                count = number(reference.getStoichiometry())
            else:
                raise InputError(
                    f"'{id_}' has no stoichiometry in '{reaction}'", "give it one in the file"
                )
            times = f"{count.at_least(2)}*" * (count.text != "1.0")
            terms.append(f"{sign} {times}{self.value(reaction, start).text}")
        total = Text(" ".join(terms).removeprefix("+ ") or "0", 1)
        factor = self.elements[id_].getConversionFactor() or self.model.getConversionFactor()
        return (
            Text(f"{self.value(factor, start).text}*{total.at_least(ATOM)}", 2) if factor else total
        )

    def rate(self, id_: str, start: bool) -> Text:
        if id_ in self.rated:
            return self.math[start](self.rated[id_])
        if id_ in self.assigned or self.model.getReaction(id_):
            raise unsupported(f"rateOf({id_}), of a quantity that a formula sets, is")
        if self.model.getSpecies(id_) is None:
            self.value(id_, start)
            return Text("0")
        change, compartment = self._production(id_, start), self.compartment(id_)
        if compartment is None:
            return change
        if self.is_diluted(id_):
            change = Text(
                f"{change.text} - "
                f"{self.value(id_, start).text}*{self.rate(compartment, start).at_least(ATOM)}",
                1,
            )
        return Text(f"{change.at_least(2)}/{self.value(compartment, start).text}", 2)

    def names_of(self, kind: str) -> list[str]:
        """Those of the elements with this tag, and of their initial values."""
        suffixes = ("",) if kind == "reaction" else ("", "_initial")
        ids = [id_ for id_, x in self.elements.items() if x.getElementName() == kind]
        return [self.made[id_, x] for id_ in ids for x in suffixes if (id_, x) in self.made]

    def _is_idle(self, id_: str) -> bool:
        """Whether it has no usable value and takes no part, so it matters only if it is named."""
        if any(id_ in x for x in (self.initial, self.assigned, self.rated, self.jumping)):
            return False
        element = self.elements[id_]
        match element.getElementName():
            case "compartment":
                return not element.isSetSize()
            case "parameter":
                return not (element.isSetValue() and math.isfinite(element.getValue()))
            case "species" if not (self._reacts(id_) and id_ in self.changes):
                return not (element.isSetInitialAmount() or element.isSetInitialConcentration())
        return False

    def complete(self) -> None:
        """Fill `sections` with every quantity and equation."""
        for id_ in [x for x in self.elements if not self._is_idle(x)] or self.elements:
            self.value(id_, start=False)
        states = self.sections["states"]
        for (id_, suffix), name in list(self.made.items()):
            if name in states:
                with self.blamed(self.elements[id_]):
                    change = self._production(id_, False) if suffix else self.rate(id_, False)
                self.sections["equations"][name] = change.text
        for (id_, suffix), name in self.made.items():
            # Where others start from a state's initial value, all of them follow one parameter.
            if suffix == "_initial" and self.made.get((id_, "")) in states:
                own = states[self.made[id_, ""]]
                states[self.made[id_, ""]] = (
                    own | {"value": name} if isinstance(own, dict) else name
                )
