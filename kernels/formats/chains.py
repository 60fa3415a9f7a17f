"""The end of a chain such as "I[k] -> I[k + 1]", whose last flow leads out of the model."""

from collections.abc import Collection, Sequence
from itertools import combinations

from kernels.errors import listed
from kernels.formats.flows import Flow
from kernels.symbolic.expr import ZERO, Expr, total
from kernels.symbolic.numeric import anywhere, vanishes

_MOST_ENDS = 8


def _terms(rate: Expr) -> list[Expr]:
    """Of a sum, also one that is scaled as in (f + g)*I."""
    parts = []
    # A long sum is a deep graph, too deep for recursion.
    while rate.op == "add":
        rate, last = rate.args
        parts.append(last)
    if parts:
        return [term for part in (rate, *parts[::-1]) for term in _terms(part)]
    if rate.op == "mul":
        first, second = map(_terms, rate.args)
        if len(first) * len(second) <= _MOST_ENDS:
            return [a * b for a in first for b in second]
    if rate.op == "div":
        return [term / rate.args[1] for term in _terms(rate.args[0])]
    return [rate]


def _carry_on(rates: Sequence[Expr], link: Flow) -> bool:
    """Whether some of these rates, as of recovery and of death, add up to the chain's."""
    sizes = range(1, len(rates) + 1) if len(rates) <= _MOST_ENDS else (1, 2, len(rates))
    shares = (total(some) for size in sizes for some in combinations(rates, size))
    differences = [share - link.rate for share in shares]
    return bool(vanishes(differences, anywhere(differences, {})).any())


def end_chains(flows: Sequence[Flow], overflows: Collection[str]) -> tuple[list[Flow], list[str]]:
    """The flows without those overflows that the last group's own flows replace, and warnings."""
    moving = [flow for flow in flows if flow.rate is not ZERO]
    # Flows by the key that they were written under, and by their source.
    written: dict[str, list[Flow]] = {}
    leaving: dict[str, list[Flow]] = {}
    for flow in moving:
        written.setdefault(flow.entry.written_key, []).append(flow)
        leaving.setdefault(flow.source, []).append(flow)
    replaced, warnings = set(), []
    for key, chain in written.items():
        ends = [flow for flow in chain if flow.entry.key in overflows]
        inner = {flow.source for flow in chain} - {flow.source for flow in ends}
        # What earlier groups have too, such as deaths, is not the last group's own.
        shared = {key} | {f.entry.written_key for source in inner for f in leaving[source]}
        arriving = {flow.target: flow for flow in chain}
        drained = []
        for end in ends:
            others = [f for f in leaving[end.source] if f.entry.key not in overflows]
            own = [f.rate for f in others if f.entry.written_key not in shared]
            # A flow that all groups have may hold a term for the last one alone.
            terms = [term for f in others for term in _terms(f.rate)]
            link = arriving.get(end.source, end)
            beside = (f for f in leaving[link.source] if f is not link)
            earlier = [term for f in beside for term in _terms(f.rate)]
            if _carry_on(own, end) or (_carry_on(terms, end) and not _carry_on(earlier, link)):
                replaced.add(end.entry.key)
            elif own or len(terms) > len(earlier):
                drained.append(end.source)
        if drained:
            warnings.append(
                f'By "{key}", the last group ({listed(drained, 4)}) also leaves the model, besides '
                "its own flow at another rate. If that flow is the chain's end, give it the "
                "chain's rate, or make the chain's rate 0 for the last group with where()."
            )
    return [flow for flow in flows if flow.entry.key not in replaced], warnings
