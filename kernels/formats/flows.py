"""The [flows] table: equations written as moves between states."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from kernels.errors import shorten, suggest
from kernels.symbolic.expr import ZERO, Expr, total
from kernels.text.entry import Entry
from kernels.text.expressions import read_expression
from kernels.text.parser import Scope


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


def read_flows(root: Entry, states: Collection[str], scope: Scope) -> list[Flow]:
    flows = []
    for key, entry in root.table().items():
        ends = [end.strip() for end in re.split("->|→|⟶", key)]
        if len(ends) != 2 or ends[0] == ends[1]:
            problem = f"'{shorten(key)}' is not a flow from one place to another"
            raise entry.error(problem, 'write the key as "S -> I", "-> S" or "I ->"')
        for end in ends:
            if end and end not in states:
                raise entry.error(
                    f"unknown state '{shorten(end)}' in this flow", suggest(end, states)
                )
        flows.append(Flow(ends[0], ends[1], read_expression(entry, scope), entry))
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
