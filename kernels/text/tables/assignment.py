"""Which column of a table gives which of a model's parameters and states."""

import difflib
import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace

from kernels.errors import InputError, listed, shorten, suggest
from kernels.text.hints.toml import quoted
from kernels.text.tables.elements import Names
from kernels.text.tables.headings import Heading, origin_of, read_heading
from kernels.text.tables.labels import counts_of

# A column's heading or its variable, and the model's name for it if that is another.
Picks = Sequence[tuple[str, str | None]]


@dataclass
class Assignment:
    headings: list[Heading]
    # For each of the model's names, its column.
    places: dict[str, int] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)

    def give(self, name: str, place: int) -> None:
        if name in self.places:
            first, second = (shorten(self.headings[i].written) for i in (self.places[name], place))
            both = (
                f"2 columns '{first}'" if first == second else f"columns '{first}' and '{second}'"
            )
            raise InputError(f"there are {both} for {name}", "keep one")
        self.places[name] = place

    def left(self) -> list[Heading]:
        used = set(self.places.values())
        return [x for i, x in enumerate(self.headings) if i not in used]


def variables(headings: Iterable[Heading], most: int = 12) -> str:
    """Each named once, with the number of its columns."""
    counts = Counter(x.group or x.name for x in headings)
    names = (
        shorten(x or "one with no name") + f" ({n} columns)" * (n > 1) for x, n in counts.items()
    )
    return listed(names, most)


def _give_elements(found: Assignment, names: Names, members: dict[int, Heading]) -> None:
    families: dict[tuple[str, int, int | None], list[int]] = {}
    for place, x in members.items():
        families.setdefault((names.meant(x.name), len(x.indices), x.origin), []).append(place)
    origin = origin_of(found.headings)
    for (family, *_), places in families.items():
        own, doubts = names.of_elements(family, [members[i] for i in places], origin)
        found.doubts += doubts
        for name, place in zip(own, places, strict=False):
            found.give(name, place)


def _give(found: Assignment, names: Names, wanted: dict[int, Heading]) -> None:
    """A name as it is written wins over another spelling of it."""
    exact = {i: x.written for i, x in wanted.items() if x.written in names.known}
    for place, x in wanted.items():
        name = exact.get(place) or ("" if x.indices else names.meant(x.name))
        if name in names.known and (place in exact or name not in exact.values()):
            found.give(name, place)
    _give_elements(found, names, {i: x for i, x in wanted.items() if x.indices and i not in exact})


def _unknown(found: Assignment, names: Names, unknown: list[Heading]) -> InputError:
    own = list(dict.fromkeys(x.name for x in unknown))
    if len(unknown) == 1:
        problem = f"column '{shorten(unknown[0].written)}' is not a parameter or a state"
    else:
        problem = f"these columns are not parameters or states: {variables(unknown, 200)}"
    skipped = ", ".join(map(quoted, own))
    fix = f"skip {'it' if len(unknown) == 1 else 'them'} with ignore = [{skipped}] in [design]"
    guess, guesses = _guesses(found, names, unknown)
    if guesses:
        used = ((name, found.headings[i]) for name, i in found.places.items())
        given = dict((x.name, x.name) if x.indices else (name, x.written) for name, x in used)
        given = {name: x for name, x in given.items() if x not in guesses.values()} | guesses
        line = ", ".join(f"{quoted(name)} = {quoted(x)}" for name, x in given.items())
        fix = f"{guess} Then write columns = {{ {line} }}; or {fix}"
    return InputError(problem, fix)


def _guesses(found: Assignment, names: Names, unknown: list[Heading]) -> tuple[str, dict[str, str]]:
    """A question, and for some of the model's names the columns that may be meant for them."""
    scalars = [x.name for x in unknown[:50] if not x.indices]
    for stem in dict.fromkeys(re.sub(r"_?[0-9]+$", "", x) for x in scalars):
        alike = [
            x.written for x in found.headings if re.fullmatch(rf"{re.escape(stem)}_?\d+", x.written)
        ]
        counts, members = counts_of([x[len(stem) :] for x in alike]), names.members(stem)
        if counts and len(counts) == len(members):
            pairs = sorted(zip(counts, alike, strict=True))
            return "do they count the groups?", {members[i]: x for i, x in pairs}
    # Beside an unknown column of labels, it would rather be one group in each row.
    if len(unknown) == 1 and scalars and names.members(scalars[0]):
        return "is it for every group?", {scalars[0]: scalars[0]}
    free = [name for name in names.known if name not in found.places]
    plain = (x for x in scalars if not names.members(re.sub(r"_?[0-9]*$", "", x)))
    close = {y: x for x in plain for y in difflib.get_close_matches(x, free, 1, 0.7)}
    return f"did you mean '{next(iter(close), '')}'?", close


def is_ignored(heading: Heading, ignored: Collection[str]) -> bool:
    return heading.written in ignored or heading.name in ignored


def _by_names(found: Assignment, names: Names, ignored: Collection[str]) -> None:
    wanted = {i: x for i, x in enumerate(found.headings) if not (is_ignored(x, ignored) or x.group)}
    _give(found, names, wanted)
    used = set(found.places.values())
    unknown = [
        x
        for i, x in wanted.items()
        if i not in used and not x.is_the_samplers and not (x.may_count_rows and i < 3)
    ]
    if unknown:
        raise _unknown(found, names, unknown)


def _target(names: Names, written: str) -> str:
    """beta[age] as beta, and beta[child] as beta_child."""
    if not (found := re.fullmatch(r"(\w+)\[([\w, ]+)\]", written)):
        return names.meant(written)
    indices = [x.strip() for x in found[2].split(",")]
    labels = [] if all(x in names.strata for x in indices) else indices
    return names.meant("_".join([found[1], *labels]))


def _places_of(headings: list[Heading], source: str) -> list[int]:
    """A heading as it is written, or else all those of a variable."""
    forms = (
        lambda x: x.written == source,
        lambda x: not x.group and source in (x.name, f"{x.name}[{','.join(x.indices)}]"),
        lambda x: not x.group and x.name.casefold() == source.casefold(),
    )
    found = ([i for i, x in enumerate(headings) if form(x)] for form in forms)
    return next(filter(None, found), [])


def _the_right_way(headings: list[Heading], names: Names, picks: Picks) -> Picks:
    """pandas renames from the old name to the new one, and a study gives a name its value."""

    def fits(source: str, target: str | None) -> bool:
        name = _target(names, target or source)
        is_known = name in names.known or names.members(name) or source == target
        return bool(_places_of(headings, source) and is_known)

    turned = [(target or source, source) for source, target in picks]
    is_turned = not all(fits(*x) for x in picks) and all(fits(*x) for x in turned)
    return turned if is_turned and all(target for _, target in picks) else picks


def _by_picks(found: Assignment, names: Names, picks: Picks, ignored: Collection[str]) -> None:
    plain: dict[int, Heading] = {}
    for source, target in _the_right_way(found.headings, names, picks):
        places = [
            i
            for i in _places_of(found.headings, source)
            if not is_ignored(found.headings[i], ignored)
        ]
        if not places:
            known = dict.fromkeys(x.name for x in found.headings if x.name)
            raise InputError(f"the table has no column '{shorten(source)}'", suggest(source, known))
        own, name = {i: found.headings[i] for i in places}, _target(names, target or source)
        if target is None:
            plain |= own
        elif name in names.known and (len(own) == 1 or not own[places[0]].indices):
            for place in places:
                found.give(name, place)
        elif not own[places[0]].indices:
            for member in names.members(name):
                found.give(member, places[0])
        else:
            _give_elements(found, names, {i: replace(x, name=name) for i, x in own.items()})
        if target and not set(places) <= set(found.places.values()):
            problem = f"'{shorten(target)}' is no parameter or state that '{source}' could give"
            raise InputError(problem, suggest(target, names.known))
    _give(found, names, plain)
    if unknown := [x for i, x in plain.items() if i not in found.places.values()]:
        problem = f"these columns are not parameters or states: {variables(unknown, 200)}"
        raise InputError(problem, 'give each its name, as in columns = { beta = "b" }')


def assign(written: list[str], names: Names, ignored: Collection[str], picks: Picks) -> Assignment:
    found = Assignment(list(map(read_heading, written)))
    if picks:
        _by_picks(found, names, picks, ignored)
    else:
        _by_names(found, names, ignored)
    if not found.places:
        raise InputError("no column is a parameter or a state", "check the header row")
    # The order of the file is that of the results.
    found.places = dict(sorted(found.places.items(), key=lambda pair: pair[1]))
    return found
