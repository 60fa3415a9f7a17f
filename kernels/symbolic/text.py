"""Expressions as text, with no more brackets than their order of evaluation needs."""

from collections.abc import Sequence
from typing import NamedTuple

from kernels.symbolic.expr import Expr, dependents, walk

ATOM = 4
_INFIX = {"add": (" + ", 1), "sub": (" - ", 1), "mul": ("*", 2), "div": ("/", 2)}
_RELATIONS = {"less": ("<", ">"), "at_most": ("<=", ">="), "equal": ("==", "==")}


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


def in_words(root: Expr, longest: int = 60) -> str:
    """In the modeller's names, for a message. Parts that are too long are left out."""
    texts: dict[Expr, Text] = {}
    for node in walk([root]):
        parts = [texts[x] for x in node.args]
        if node.op == "symbol":
            text = Text(getattr(node.value, "name", "...") or "t")
        elif node.op == "number":
            text = Text(f"{node.value:g}")
        elif node.op in _RELATIONS:
            is_turned = not dependents(node.args[:1], "state", "time")
            left, right = parts[::-1] if is_turned else parts
            text = Text(f"{left.text} {_RELATIONS[node.op][is_turned]} {right.text}", 0)
        elif node.op == "entry":
            text = Text("...")
        else:
            text = spell(node, parts)
        texts[node] = text if len(text.text) <= longest or node is root else Text("...")
    return texts[root].text.replace("minimum(", "min(").replace("maximum(", "max(")
