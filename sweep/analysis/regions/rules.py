"""A plain rule for where an output is yes: chosen on half of the rows, measured on the rest."""

import math

import numpy as np

from kernels.symbolic.numeric import Flags
from sweep.analysis.ensemble import Ensemble
from sweep.analysis.regions.boxes import Limit, find_box, inside
from sweep.analysis.rows import NO_ESTIMATE, NO_RULE, Estimate, RowMaker, joined, wilson_interval
from sweep.analysis.samples.batches import Batches, thinned
from sweep.analysis.samples.draws import Draws, as_share
from sweep.plan.responses import Response
from sweep.storage.tables import IndexRow

# Of each answer, the rows that are needed. Of the rarer, those that suffice to choose a box.
_FEWEST, _ENOUGH = 30, 10_000
_MOST_VALUES, _LONGEST_CONDITION = 2**21, 40


def _share(hit: Flags, among: Flags, batches: Batches) -> Estimate:
    """Wilson's interval, for the number of independent rows that those `among` are worth."""
    share, rows = float(hit[among].mean()), float(among.sum())
    own = batches.among(among)
    if batches.redundancy > 1:
        sizes = own.sums(among[among])
        variance = float(own.ratio_error(own.sums(hit[among])[sizes > 0], sizes[sizes > 0])) ** 2
        rows = min(rows, share * (1 - share) / variance if variance > 0 else own.worth)
    quantile = Batches(own.of_row, own.count // 2).t95
    return Estimate(share, *map(float, wilson_interval(np.array(share), np.array(rows), quantile)))


def _percent(share: float) -> str:
    """With the decimals that keep it apart from none and all."""
    gap = min(share, 1 - share)
    return f"{share:.{math.ceil(-math.log10(gap)) - 2 if 0 < gap < 0.01 else 0}%}"


def _subject(ensemble: Ensemble, response: Response) -> str:
    condition = " ".join(str(ensemble.plan.table["outputs"].get(response.output, "")).split())
    is_plain = len(condition) <= _LONGEST_CONDITION and any(sign in condition for sign in "<>=")
    return condition if is_plain else f"{response.output} holds"


def _chosen(ensemble: Ensemble, response: Response, draws: Draws, yes: Flags) -> list[Limit]:
    """From the even batches. A limit on what is not in the equations would be a false lever."""
    causes = ensemble.plan.causes(response)
    levers = [j for j, name in enumerate(draws.names) if name in causes]
    most = min(_ENOUGH / min(yes.mean(), 1 - yes.mean()), _MOST_VALUES / max(len(levers), 1))
    random = np.random.default_rng(ensemble.design.seed)
    rows = thinned(np.flatnonzero(draws.batches.of_row % 2 == 0), int(most), random)
    box = find_box(draws.inputs[:, rows][levers], yes[rows])
    return [limit._replace(input=levers[limit.input]) for limit in box]


def _in_words(limit: Limit, box: list[Limit], draws: Draws) -> str:
    """Two limits that leave an input one value name that value."""
    (j, above, value), own = limit, [x for x in box if x.input == limit.input]
    if len(own) == 2 and not np.ptp(left := draws.inputs[j, inside(own, draws.inputs)]):
        return f"{draws.names[j]} = {left[0]:.15g}"
    return f"{draws.names[j]} {'>' if above else '<'} {value:.15g}"


def _is_useful(precision: Estimate, coverage: Estimate, base: float) -> bool:
    """It must clearly beat all sets: by a third of the way to certainty, or threefold."""
    is_better = precision.value >= min(base + (1 - base) / 3, 3 * base)
    return is_better and precision.low > base and coverage.value >= 0.1


def rule_rows(ensemble: Ensemble, response: Response, draws: Draws, yes: Flags) -> list[IndexRow]:
    """The limits as `above` and `below`; then `precision`, with the sentence, and `coverage`."""
    held_out, base = draws.batches.of_row % 2 == 1, float(yes.mean())
    maker = RowMaker(response, "regional", int(held_out.sum()))
    scope = ensemble.plan.analysis.restriction

    def none(why: str) -> list[IndexRow]:
        note = joined(f"{NO_RULE}: {why}", scope)
        return [maker.row(index, "", NO_ESTIMATE, note) for index in ("precision", "coverage")]

    if min(yes.sum(), (~yes).sum()) < _FEWEST:
        rare, count = ("yes", yes.sum()) if base < 0.5 else ("no", (~yes).sum())
        return none(f"{rare} is too rare, with {count} of {len(yes):,} sets")
    box = _chosen(ensemble, response, draws, yes)
    within = inside(box, draws.inputs)
    useless = f"no box of a few limits does much better than the {_percent(base)} of all sets"
    if not (within & yes & held_out).any():
        return none(useless)
    precision = _share(yes, within & held_out, draws.batches)
    coverage = _share(within, yes & held_out, draws.batches)
    if not _is_useful(precision, coverage, base):
        return none(useless)
    limits = dict.fromkeys(_in_words(limit, box, draws) for limit in box)
    sentence = (
        f"{_subject(ensemble, response)} in {_percent(precision.value)} of the sets "
        f"with {' and '.join(limits)}, which are {_percent(coverage.value)} of all such sets"
    )
    rows = [
        maker.row("above" if above else "below", draws.names[j], Estimate(value), scope)
        for j, above, value in box
    ]
    # The failed runs could all be yes, or all be no.
    lost, lost_inside = draws.failed.shape[1], inside(box, draws.failed).sum()
    for index, estimate, reach, text in (
        ("precision", precision, lost_inside / (lost_inside + within.sum()), sentence),
        ("coverage", coverage, lost / (lost + yes.sum()), f"yes in {_percent(base)} of all sets"),
    ):
        share, note = as_share(ensemble, response, estimate, reach)
        rows.append(maker.row(index, "", share, joined(text, note, scope)))
    return rows
