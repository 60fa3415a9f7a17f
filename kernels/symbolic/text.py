"""Expressions as text, with no more brackets than their order of evaluation needs."""

from collections.abc import Sequence
from typing import NamedTuple

from kernels.symbolic.expr import Expr

ATOM = 4
_INFIX = {"add": (" + ", 1), "sub": (" - ", 1), "mul": ("*", 2), "div": ("/", 2)}


class Text(NamedTuple):
    text: str
    binding: int = ATOM

    def at_least(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"


def spell(node: Expr, operands: Sequence[Text]) -> Text:
    """One operation or number in Python's syntax, given the text of its operands."""
    if node.op == "number":
        return Text(repr(node.value), 3 if node.value < 0 else ATOM)
    if node.op == "neg":
        return Text("-" + operands[0].at_least(ATOM), 3)
    if node.op in _INFIX:
        sign, binding = _INFIX[node.op]
        return Text(
            operands[0].at_least(binding) + sign + operands[1].at_least(binding + 1), binding
        )
    return Text(f"{node.op}({', '.join(x.text for x in operands)})")
