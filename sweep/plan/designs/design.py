"""What every design gives: any range of its rows, on demand."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from kernels.symbolic.numeric import Floats
from kernels.text.entry import Entry
from sweep.plan.factors import Factor

MOST_SETS = 10**10
# A design of more values than this is never held whole.
MOST_HELD = 2**25
# The same for a design that SALib builds, which needs more room.
MOST_FROM_SALIB = 2**24
_PILOT_SETS = 512
# The analyses that ask nothing of how the rows are arranged.
ON_ANY_SAMPLE = ("delta", "pawn")
# These also need rows that fill the space as draws do, which trajectories and curves do not.
ON_DRAWS = ("shapley", "given_data", "regional")

Labels = dict[str, np.ndarray]


class Design(ABC):
    """`n` blocks of `block` rows. Different blocks are independent; rows of one block are not."""

    KEYS: ClassVar[tuple[str, ...]] = ()
    # The analyses that fit; the first is the default.
    METHODS: ClassVar[tuple[str, ...]]
    # Whether the rows are draws from a distribution, so that a mean has a sampling error.
    SAMPLED: ClassVar[bool] = True
    # Whether the first rows are as good a sample as any.
    SHUFFLED: ClassVar[bool] = False

    n: int = 1
    block: int = 1

    def __init__(self, entry: Entry, factors: list[Factor], seed: int) -> None:
        self.factors, self.seed = factors, seed
        self.names = [factor.name for factor in factors]
        self.groups = list(dict.fromkeys(factor.group for factor in factors))
        self.warnings: list[str] = []

    @property
    def size(self) -> int:
        return self.n * self.block

    @abstractmethod
    def rows(self, start: int, stop: int) -> Floats:
        """An array (name, row). Both ends are multiples of `block`."""

    def labels(self, start: int, stop: int) -> Labels:
        """Further columns that the design has for these rows, and that no model reads."""
        return {}

    def unscaled(self) -> Floats | None:
        """What all the rows follow from, as an array (name, row), if that is built whole."""
        return None

    def independent_rows(self) -> list[int]:
        """The rows of a block that a method for plain samples may use."""
        return list(range(self.block))

    def drawn_runs(self) -> list[int]:
        """The runs whose series get a curve each. None, where figures show their spread."""
        return [0] if self.size == 1 else []

    def pilot(self) -> Floats:
        """A few sets that include the hardest corners, as an array (name, set)."""
        rows = np.unique(np.linspace(0, self.size - 1, _PILOT_SETS).astype(int))
        return np.hstack([self.rows(row, row + 1) for row in rows])


class CubeDesign(Design):
    """Points in the unit cube, mapped through each factor's distribution."""

    KEYS: ClassVar[tuple[str, ...]] = ("n",)

    def __init__(self, entry: Entry, factors: list[Factor], seed: int) -> None:
        super().__init__(entry, factors, seed)
        if not factors:
            raise entry["method"].error(
                "nothing varies", "add a [vary] table with a range for each parameter"
            )
        if not entry["n"]:
            raise entry["n"].expected("a whole number", "1024")
        self.n = entry["n"].integer(2, MOST_SETS)

    def scaled(self, unit: Floats) -> Floats:
        return np.array([f.distribution(row) for f, row in zip(self.factors, unit, strict=True)])

    def pilot(self) -> Floats:
        """Does not depend on n, so a study keeps its step when n is raised."""
        unit = np.random.default_rng(self.seed).random((len(self.factors), _PILOT_SETS))
        edge = np.array([[0.0 if f.distribution.bounded else 1e-4] for f in self.factors])
        unit[:, ::2] = np.where(unit[:, ::2] < 0.5, edge, 1 - edge)
        return self.scaled(unit)

    def problem(self) -> dict[str, object]:
        """The unit cube as a SALib problem."""
        count = len(self.factors)
        return {
            "num_vars": count,
            "names": [f"x{i}" for i in range(count)],
            "bounds": [[0.0, 1.0]] * count,
            "groups": [f"g{self.groups.index(factor.group)}" for factor in self.factors],
        }
