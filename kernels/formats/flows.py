"""The [flows] table: equations written as moves between states."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from kernels.errors import Slip, shorten, suggest
from kernels.symbolic.expr import ZERO, Expr, dependents, symbols, total, walk
from kernels.text.entry import Entry
from kernels.text.expressions import read_expression
from kernels.text.parser import Scope
from kernels.text.pasted import meant

_ARROW = re.compile("->|→|⟶")
_OTHER_ARROW = re.compile(r"(?<![<=-])(?:[-–—−=]*>|⇒|↦|➔|➝| to |\\(?:to|rightarrow)\b)")
_OUTSIDE = ("∅", "Ø", "0", "null", "none", "source", "sink", "outside")


@dataclass(frozen=True)
class Flow:
    # Empty for the outside.
    source: str
    target: str
    rate: Expr
    entry: Entry

    @property
    def text(self) -> str:
        written = str(self.entry.value).strip()
        return (
            written
            if self.rate.op in ("symbol", "mul", "div")
            and written[0] != "-"
            or written.isidentifier()
            else f"({written})"
        )


def _ends(key: str, arrow: re.Pattern[str], states: Collection[str]) -> list[str]:
    ends = (end.strip().removesuffix("(t)") for end in arrow.split(key))
    return [end if end in states or not end else meant(end, states) for end in ends]


def _misnamed(entry: Entry, problem: str, fix: str, states: Collection[str]) -> Slip:
    ends = _ends(entry.key.replace("→", "->"), _OTHER_ARROW, states)
    ends = ["" if end.lower() in _OUTSIDE and end not in states else end for end in ends]
    if len(set(ends)) == len(ends) == 2 and all(end in states for end in ends if end):
        return entry.misnamed(problem, " -> ".join(ends).strip())
    return Slip(problem, fix, entry.source.locate(entry.keys), is_of_key=True)


def _warn_of_rate(flow: Flow) -> None:
    """An equation's term has a sign, and a diagram's arrow a rate per head. A flow has neither."""
    first = flow.rate
    while first.op in ("mul", "div"):
        first = first.args[0]
    is_negated = first.op == "neg" or (first.op == "number" and first.value < 0)
    if is_negated and not any(node.op in ("log", "log10", "sub") for node in walk([flow.rate])):
        fix = "the arrow gives the direction, so leave the minus out"
        flow.entry.warn("the rate is negative, and moves people backwards", fix)
    elif flow.source and symbols([flow.rate]) and not dependents([flow.rate], "state", "time"):
        fix = "if it is a rate per head, multiply it by the state that it leaves"
        flow.entry.warn("the rate is a fixed number of people per unit of time", fix)


def read_flows(root: Entry, states: Collection[str], scope: Scope) -> list[Flow]:
    flows = []
    for key, entry in root.table().items():
        ends = _ends(key, _ARROW, states)
        if len(ends) != 2 or ends[0] == ends[1] or "<" in key:
            problem = f"'{shorten(key)}' is not a flow from one place to another"
            fix = 'write the key as "S -> I", "-> S" or "I ->", and each direction on its own line'
            raise _misnamed(entry, problem, fix, states)
        for end in ends:
            if end and end not in states:
                fix = f"{suggest(end, states)} (a new state is declared under [states])"
                raise _misnamed(entry, f"unknown state '{shorten(end)}' in this flow", fix, states)
        flows.append(Flow(ends[0], ends[1], read_expression(entry, scope), entry))
        _warn_of_rate(flows[-1])
    return flows


def balance(state: str, flows: list[Flow]) -> tuple[Expr, str] | None:
    """The state's equation and its text; None if no flow touches it."""
    signed = [("+", f) for f in flows if f.target == state] + [
        ("-", f) for f in flows if f.source == state
    ]
    if not signed:
        return None
    text = " ".join(f"{sign} {flow.text}" for sign, flow in signed)
    return total(f.rate if sign == "+" else -f.rate for sign, f in signed), text.removeprefix("+ ")


def check_told(flows: list[Flow], infected: Collection[str]) -> None:
    """Refuse flows that cannot tell the new infections."""
    for flow in flows:
        if flow.target in infected and not flow.source and flow.rate is not ZERO:
            raise flow.entry.error(
                f"the flow into {flow.target} from outside could be new infections or not, "
                "and R0 depends on which",
                "give new_infections under [epidemic]",
            )
