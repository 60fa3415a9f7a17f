"""The end of a chain such as "I[k] -> I[k + 1]", whose last flow leads out of the model."""

from collections.abc import Collection, Sequence
from itertools import combinations

from kernels.errors import listed
from kernels.formats.flows import Flow
from kernels.symbolic.expr import ZERO, total
from kernels.symbolic.numeric import anywhere, vanishes

_MOST_ENDS = 8


def _carry_on(own: Sequence[Flow], overflow: Flow) -> bool:
    """Whether some of these flows, as to recovery and to death, add up to the chain's rate."""
    sizes = range(1, len(own) + 1) if len(own) <= _MOST_ENDS else (1, 2, len(own))
    shares = (total(f.rate for f in some) for size in sizes for some in combinations(own, size))
    differences = [share - overflow.rate for share in shares]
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
        drained = []
        for end in ends:
            others = (f for f in leaving[end.source] if f.entry.key not in overflows)
            own = [f for f in others if f.entry.written_key not in shared]
            if own and _carry_on(own, end):
                replaced.add(end.entry.key)
            elif own:
                drained.append(end.source)
        if drained:
            warnings.append(
                f'By "{key}", the last group ({listed(drained, 4)}) also leaves the model, besides '
                "its own flow at another rate. If that flow is the chain's end, give it the "
                "chain's rate, or make the chain's rate 0 for the last group with where()."
            )
    return [flow for flow in flows if flow.entry.key not in replaced], warnings
