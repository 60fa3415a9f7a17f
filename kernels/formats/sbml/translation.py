"""An SBML Level 3 model as the table of a model file.

Every identifier keeps the meaning that it has in the SBML's formulas. Each can be asked for as it
is over time, or as it is at the start, which is what initial assignments see.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from kernels.errors import InputError, Location
from kernels.formats.sbml.mathml import Translator, number, unsupported
from kernels.symbolic.text import ATOM, Text
from kernels.text.parser import KEYWORDS

_TAKEN = ("t", "pi", *KEYWORDS)


def _local_suffix(name: str) -> str:
    """A reaction's own value at the start has the suffix _initial."""
    return f"_{name}" + "_" * name.startswith("initial")


class Translation:
    def __init__(self, model: Any, file: str) -> None:
        self.model, self.file = model, file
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
        self.names = {*_TAKEN, *self.elements}
        self.sections: dict[str, dict[str, Any]] = {
            x: {} for x in ("parameters", "states", "definitions", "equations")
        }
        self.made: dict[tuple[str, ...], str] = {}
        self.math = {
            start: Translator(
                model,
                "0" if start else "t",
                partial(self.value, start=start),
                partial(self.rate, start=start),
            )
            for start in (False, True)
        }

    @contextmanager
    def _blamed(self, element: Any) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            place = error.location or Location(self.file, line=element.getLine() or None)
            raise InputError(error.problem, error.fix, place) from None

    def _declare(
        self, id_: str, suffix: str, make: Callable[[], float | Text], section: str = ""
    ) -> Text:
        """Add an entry once: by default a parameter if it is a number, else a definition."""
        if (id_, suffix) not in self.made:
            name, element = id_ + suffix, self.elements[id_]
            while name in self.names and (name != id_ or id_ in _TAKEN):
                name += "_"
            self.names.add(name)
            self.made[id_, suffix] = name
            with self._blamed(element):
                value = make()
                entry = value.text if isinstance(value, Text) else float(number(value).text)
            section = section or ("definitions" if isinstance(value, Text) else "parameters")
            described = section != "definitions" and element.getName() not in ("", id_)
            self.sections[section][name] = (
                {"value": entry, "label": element.getName() + suffix} if described else entry
            )
        return Text(self.made[id_, suffix])

    def _compartment(self, id_: str) -> str | None:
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

    def _is_diluted(self, id_: str) -> bool:
        """A concentration in a compartment that changes size: its amount is what is followed."""
        compartment = self._compartment(id_)
        return id_ not in self.rated and (compartment in self.rated or compartment in self.assigned)

    def _starting(self, id_: str) -> float | Text:
        if id_ in self.initial:
            return self.math[True](self.initial[id_])
        element, kind = self.elements[id_], self.elements[id_].getElementName()
        if kind == "species" and (
            element.isSetInitialAmount() or element.isSetInitialConcentration()
        ):
            amount = element.isSetInitialAmount()
            given = element.getInitialAmount() if amount else element.getInitialConcentration()
            if amount == (self._compartment(id_) is None) or given == 0:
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

    def _amount(self, id_: str) -> Text:
        def starting() -> Text:
            size = self.value(self._compartment(id_) or "", True)
            return Text(f"{self.value(id_, True).text}*{size.text}")

        return self._declare(id_, "_amount", starting, "states" if self._reacts(id_) else "")

    def value(self, id_: str, start: bool) -> Text:
        if id_ not in self.elements:
            raise InputError(
                f"a formula names '{id_}', which the model does not define", "check the file"
            )
        suffix = "_initial" * start
        if self.elements[id_].getElementName() == "reaction":
            return self._declare(id_, suffix, partial(self._flux, id_, start))
        if id_ in self.assigned:
            return self._declare(id_, suffix, partial(self.math[start], self.assigned[id_]))
        moves = id_ in self.rated or self._reacts(id_)
        if start or not (moves or self._is_diluted(id_)):
            return self._declare(
                id_, "_initial" * (moves or self._is_diluted(id_)), partial(self._starting, id_)
            )
        if self._is_diluted(id_):
            compartment = self._compartment(id_) or ""
            return self._declare(
                id_,
                "",
                lambda: Text(f"{self._amount(id_).text}/{self.value(compartment, False).text}"),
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
        change, compartment = self._production(id_, start), self._compartment(id_)
        if compartment is None:
            return change
        if self._is_diluted(id_):
            change = Text(
                f"{change.text} - "
                f"{self.value(id_, start).text}*{self.rate(compartment, start).at_least(ATOM)}",
                1,
            )
        return Text(f"{change.at_least(2)}/{self.value(compartment, start).text}", 2)

    def table(self) -> dict[str, Any]:
        for id_, element in self.elements.items():
            unset = element.getElementName() == "compartment" and not element.isSetSize()
            # The size of a compartment that nothing divides by may be left out.
            if not unset or id_ in self.initial or id_ in self.assigned or id_ in self.rated:
                self.value(id_, start=False)
        states = self.sections["states"]
        for (id_, suffix), name in list(self.made.items()):
            if name in states:
                with self._blamed(self.elements[id_]):
                    change = self._production(id_, False) if suffix else self.rate(id_, False)
                self.sections["equations"][name] = change.text
        for (id_, suffix), name in self.made.items():
            # Where others start from a state's initial value, all of them follow one parameter.
            if suffix == "_initial" and self.made.get((id_, "")) in states:
                own = states[self.made[id_, ""]]
                states[self.made[id_, ""]] = (
                    own | {"value": name} if isinstance(own, dict) else name
                )
        words = {
            "name": self.model.getId(),
            "title": self.model.getName(),
            "time_unit": self.model.getTimeUnits(),
        }
        return {key: value for key, value in (words | self.sections).items() if value}
