"""The boxes and arrows that are drawn. One box may stand for all of a state's groups."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from math import prod
from typing import NamedTuple

from kernels.errors import InputError, listed
from kernels.model import Model
from kernels.outputs.language import strata_of
from kernels.symbolic.expr import Expr, substitute, symbols, walk
from kernels.symbolic.system import input_symbol
from sweep.report.flows.arrows import Arrow, arrows_of

# Links are arrows between two boxes.
_MOST_BOXES, _MOST_LINKS, _MOST_OPERATIONS = 16, 24, 20_000
# Up to this many states, groups that differ are drawn apart.
_DRAWN_APART = 12
_DIFFERS, _SOME = "differs by group", "in some groups"


@dataclass(frozen=True)
class Chart:
    # Each with whether it is infected.
    boxes: dict[str, bool]
    # By source and target: the rate, or words in its place.
    arrows: dict[tuple[str, str], Expr | str]
    notes: list[str]

    @property
    def fits(self) -> bool:
        return len(self.boxes) <= _MOST_BOXES and sum(map(all, self.arrows)) <= _MOST_LINKS


class _Grouped(NamedTuple):
    stem: str
    # Each stratum with the label in it.
    groups: tuple[tuple[str, str], ...]

    def name(self, general: Mapping[str, str]) -> str:
        """With the stratum in place of each label that `general` has for it."""
        return "_".join([self.stem, *(k if general.get(k) == x else x for k, x in self.groups)])

    @property
    def box(self) -> str:
        return self.name(dict(self.groups))


def _grouped(name: str, strata: Mapping[str, list[str]]) -> _Grouped:
    """From the name alone, since stored models have their strata written out."""
    endings = [(k, x) for k, labels in strata.items() for x in labels if name[1:].endswith(f"_{x}")]
    if not endings:
        return _Grouped(name, ())
    last = max(endings, key=lambda x: len(x[1]))
    others = {k: labels for k, labels in strata.items() if k != last[0]}
    stem, groups = _grouped(name[: -len(last[1]) - 1], others)
    return _Grouped(stem, (*groups, last))


def _grouped_states(model: Model, strata: Mapping[str, list[str]]) -> dict[str, _Grouped]:
    """A name that only ends like a group's, with no such name for the other groups, is in none."""
    found = {name: _grouped(name, strata) for name in model.states}
    boxes = [x.box for x in found.values()]
    for name, own in found.items():
        is_whole = boxes.count(own.box) == prod(len(strata[k]) for k, _ in own.groups)
        if not is_whole or own.box in model.states:
            found[name] = _Grouped(name, ())
    return found | {"": _Grouped("", ())}


def _general(rate: Expr, groups: Mapping[str, str], strata: Mapping[str, list[str]]) -> Expr:
    names = {x: getattr(x.value, "name", "") for x in symbols([rate])}
    return substitute(
        [rate], {x: input_symbol(_grouped(k, strata).name(groups)) for x, k in names.items() if k}
    )[0]


def _for_all_groups(model: Model, whole: Chart) -> tuple[Chart, bool]:
    """And whether nothing is lost by it."""
    strata = strata_of(model).labels
    states = _grouped_states(model, strata)
    rates: dict[tuple[str, str], list[Expr | str]] = {}
    wanted, between = {}, []
    for (source, target), rate in whole.arrows.items():
        a, b = states[source], states[target]
        if a.box == b.box:
            between.append(a.stem)
            continue
        assert isinstance(rate, Expr)
        groups = dict(a.groups + b.groups)
        stays = len(groups) == len({*a.groups, *b.groups})
        rates.setdefault((a.box, b.box), []).append(
            _general(rate, groups, strata) if stays else _DIFFERS
        )
        wanted[a.box, b.box] = prod(len(strata[k]) for k in groups)
    arrows = {
        ends: _SOME if len(own) < wanted[ends] else own[0] if len(set(own)) == 1 else _DIFFERS
        for ends, own in rates.items()
    }
    boxes: dict[str, bool] = {}
    for name, is_infected in whole.boxes.items():
        boxes[states[name].box] = boxes.get(states[name].box, False) or is_infected
    is_mixed = any(boxes[states[name].box] != x for name, x in whole.boxes.items())
    used = dict.fromkeys(k for x in states.values() for k, _ in x.groups)
    notes = [f"A box with {k} stands for {len(strata[k])} groups." for k in used]
    if is_mixed:
        notes.append("A box is shaded if any of its groups is infected.")
    if between:
        notes.append(
            f"Flows between the groups of {listed(dict.fromkeys(between), 6)} are not drawn."
        )
    is_exact = not (between or is_mixed or any(isinstance(x, str) for x in arrows.values()))
    return Chart(boxes, arrows, notes), is_exact


def _infected(model: Model, is_analysed: bool) -> set[str]:
    if model.epidemic is None:
        return set()
    states = model.epidemic.listed
    if is_analysed and model.epidemic.is_steady:
        with suppress(InputError):
            states = model.epidemic.infected
    return {x.value.name for x in states}


def _with_definitions(model: Model, arrows: list[Arrow]) -> list[Expr]:
    names = {x: input_symbol(name) for name, x in model.definitions.items() if x.args}
    return substitute([x.rate for x in arrows], names)


def chart_of(model: Model, is_analysed: bool) -> Chart:
    """`is_analysed` says that R0 is derived anyway, which may find more infected states."""
    too_large = InputError("the model has too many states or flows to draw", "see its equations")
    is_stratified = bool(strata_of(model).labels)
    if len(model.states) > _MOST_BOXES and not is_stratified:
        raise too_large
    if len(walk(model.equations.values())) > _MOST_OPERATIONS:
        raise too_large
    arrows, infected = arrows_of(model), _infected(model, is_analysed)
    if "flows" not in model.table and not any(x.source and x.target for x in arrows):
        raise InputError("no term leaves one equation and enters another", "write [flows]")
    rates = _with_definitions(model, arrows)
    chart = Chart(
        {name: name in infected for name in model.states},
        {(x.source, x.target): rate for x, rate in zip(arrows, rates, strict=True)},
        [],
    )
    if is_stratified:
        general, is_exact = _for_all_groups(model, chart)
        if is_exact or len(chart.boxes) > _DRAWN_APART or not chart.fits:
            chart = general
    if not chart.fits:
        raise too_large
    notes = list(chart.notes)
    if model.table.get("equations"):
        notes.append(
            "A term that one equation loses and another gains is drawn as a flow between them."
        )
    if model.events:
        notes.append("Events are not drawn.")
    return replace(chart, notes=notes)
