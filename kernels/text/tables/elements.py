"""Which of a model's names each element of a vector or matrix of draws stands for."""

import itertools
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from kernels.errors import InputError, listed
from kernels.text.pasted import spelled
from kernels.text.tables.headings import Heading
from kernels.text.tables.labels import counts_of, is_named, match, tidy

Axes = tuple[list[str], ...]


def _member(family: str, labels: tuple[str, ...]) -> str:
    return "_".join([family, *labels])


@dataclass(frozen=True)
class Names:
    """A model's parameters and states, with its strata written out, and the strata's labels."""

    known: Collection[str]
    strata: Mapping[str, list[str]] = field(default_factory=dict)

    @cached_property
    def _spellings(self) -> dict[str, set[str]]:
        """Of the names and of their beginnings, which may be families."""
        found: dict[str, set[str]] = {}
        for name in self.known:
            for stem in [name[: x.start()] for x in re.finditer("_", name)] + [name]:
                found.setdefault(spelled(stem), set()).add(stem)
                # n is not N, but BETA is beta.
                if len(spelled(stem)) > 1:
                    found.setdefault(f" {spelled(stem).casefold()}", set()).add(stem)
        return found

    def meant(self, written: str) -> str:
        for key in (spelled(written), f" {spelled(written).casefold()}"):
            if same := self._spellings.get(key):
                return next(iter(same)) if len(same) == 1 else written
        return written

    def _axes(self, family: str, count: int) -> list[Axes]:
        """Those of the family's largest arrays with so many indices."""
        stems: list[Axes] = [()]
        for _ in range(min(count, 6)):
            longer = ((*x, labels) for x in stems for labels in self.strata.values())
            stems = [
                x for x in longer if _member(family, tuple(y[-1] for y in x)) in self._all_stems
            ]
        whole = [
            x for x in stems if all(_member(family, y) in self.known for y in itertools.product(*x))
        ]
        largest = max((sum(map(len, x)) for x in whole), default=0)
        return [x for x in whole if sum(map(len, x)) == largest and len(x) == count]

    @cached_property
    def _all_stems(self) -> set[str]:
        return {stem for stems in self._spellings.values() for stem in stems}

    def members(self, family: str) -> list[str]:
        """Of a stratified name; none if it is not one."""
        axes = next((x for count in range(1, 5) for x in self._axes(family, count)), None)
        return [_member(family, labels) for labels in itertools.product(*axes)] if axes else []

    def _numbered(self, family: str, count: int) -> list[str]:
        """beta1, beta2 or beta_0, beta_1 of a model without strata, if there are just so many."""
        for joint, first in itertools.product(("_", ""), (0, 1)):
            names = [f"{family}{joint}{i}" for i in range(first - 1, first + count + 1)]
            if [name in self.known for name in names] == [False, *[True] * count, False]:
                return names[1:-1]
        return []

    def of_elements(
        self, family: str, headings: list[Heading], origin: int | None
    ) -> tuple[list[str], list[str]]:
        """A name for each heading, or none at all; and the doubts about them."""
        written = [list(dict.fromkeys(x)) for x in zip(*(x.indices for x in headings), strict=True)]
        counts = counts_of([x.indices[0] for x in headings]) if len(written) == 1 else None
        if counts == [0] and family in self.known:
            return [family], []
        options = self._axes(family, len(written))
        if not options:
            numbered = self._numbered(family, len(headings)) if counts else []
            return [numbered[i] for i in counts] if counts and numbered else [], []
        order = _order_of_axes(written, options[0])
        found, doubts = [], []
        for own, groups in zip((written[i] for i in order), options[0], strict=True):
            labels, doubt = _groups_of(family, own, groups, headings[0].origin, origin)
            found.append(dict(zip(own, labels, strict=True)))
            doubts += [f"for {family}, {doubt}"] if doubt else []
        labelled = (
            tuple(x[y.indices[i]] for x, i in zip(found, order, strict=True)) for y in headings
        )
        return [_member(family, labels) for labels in labelled], doubts


def _order_of_axes(written: list[list[str]], axes: Axes) -> tuple[int, ...]:
    """For each of the model's, the file's; in the same order unless words show another."""

    def named(order: tuple[int, ...]) -> int:
        pairs = zip((written[i] for i in order), axes, strict=True)
        return sum(is_named(own, groups) and counts_of(own) is None for own, groups in pairs)

    return max(itertools.permutations(range(len(axes))), key=named)


def _groups_of(
    family: str, written: list[str], groups: list[str], stated: int | None, likely: int | None
) -> tuple[list[str], str]:
    """The group of each index along one axis, and a doubt."""
    if len(written) == len(groups) and stated is None and (found := match(written, groups)):
        pairs = dict(zip(found.order, groups, strict=True))
        return [pairs[i] for i in range(len(written))], "" if counts_of(written) else found.doubt
    by_label = {tidy(label): label for label in groups}
    are_labels = stated is None and all(tidy(x) in by_label for x in written)
    are_numbers = all(re.fullmatch("[0-9]{1,9}", x) for x in written)
    if are_labels and not are_numbers:
        return [by_label[tidy(x)] for x in written], ""
    numbers = list(map(int, written)) if are_numbers else [-1]
    origins = [x for x in (0, 1) if x <= min(numbers) and max(numbers) < len(groups) + x]
    told = likely if stated is None else stated
    if stated is not None or len(origins) > 1:
        origins = [x for x in origins if told in (None, x)]
    if len(origins) == 1:
        return [groups[number - origins[0]] for number in numbers], ""
    if origins:
        problem = f"nothing tells whether {family}[{written[0]}] counts from 0 or from 1"
        name = _member(family, (groups[numbers[0] - 1],))
        raise InputError(problem, f'name its group, as with columns = {{ {name} = "..." }}')
    if are_labels:
        return [by_label[tidy(x)] for x in written], ""
    problem = f"{family} has the elements {listed(written)}, and the model's has {listed(groups)}"
    raise InputError(problem, f'make them agree, or skip it with ignore = ["{family}"]')
