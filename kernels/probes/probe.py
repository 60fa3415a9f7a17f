"""Symbols for the numbers that algebra cannot give: peaks, equilibria, eigenvalues."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Sequence

from kernels.symbolic.calculus import differentiate
from kernels.symbolic.expr import JUMPS, KINKS, ZERO, Expr, is_kind, symbols


class Probe(ABC):
    """The meaning of such a symbol. Subclasses are frozen dataclasses."""

    @property
    def length(self) -> int:
        """The number of times in a series; 0 for one number."""
        return 0

    @abstractmethod
    def operands(self) -> Sequence[Expr]:
        """The expressions whose own probes must be known first."""

    @property
    def causes(self) -> Sequence[Expr]:
        """Everything that can affect the value."""
        return self.operands()

    @abstractmethod
    def slope(self, parameter: Expr) -> Expr:
        """p*d(this)/dp, or ZERO where p cannot affect it."""

    @abstractmethod
    def family(self) -> Hashable:
        """Equal for the probes that one stage computes together."""


def probes_in(roots: Iterable[Expr]) -> list[Probe]:
    return [leaf.value for leaf in symbols(roots) if isinstance(leaf.value, Probe)]


def series_lengths(root: Expr) -> set[int]:
    return {probe.length for probe in probes_in([root])} - {0}


def slopes(roots: Iterable[Expr], parameter: Expr) -> list[Expr]:
    """p*d(root)/dp for each root, through any probes in it."""

    def seed(leaf: Expr) -> Expr:
        if isinstance(leaf.value, Probe):
            return leaf.value.slope(parameter)
        return leaf if leaf is parameter else ZERO

    return differentiate(roots, seed)


def _nodes_behind(root: Expr) -> set[Expr]:
    """All that can change the value, wherever it has one."""
    seen, queue = {root}, [root]
    while queue:
        node = queue.pop()
        below = node.value.causes if isinstance(node.value, Probe) else node.args
        new = set(below[1:] if node.op == "require" else below) - seen
        seen |= new
        queue += new
    return seen


def inputs_behind(root: Expr) -> set[str]:
    """The parameters and initial states among them."""
    return {node.value.name for node in _nodes_behind(root) if is_kind(node, "input")}


def has_cases(root: Expr) -> bool:
    """Whether a jump or a corner can change it, so that an input may act in only a few sets."""
    return any(node.op in (*JUMPS, *KINKS) for node in _nodes_behind(root))
