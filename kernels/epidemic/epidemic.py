"""The [epidemic] table of a model, and what follows from it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from kernels.epidemic.disease_free import DiseaseFree, check_given, derive
from kernels.epidemic.next_generation import reproduction_number
from kernels.symbolic.expr import Expr
from kernels.symbolic.system import System
from kernels.text.entry import Entry


@dataclass(frozen=True, eq=False)
class Epidemic:
    """Derived only when asked for, so a model whose R0 is undefined can still be solved."""

    system: System
    infected: tuple[Expr, ...]
    new_infections: Mapping[Expr, Expr]
    given_state: Mapping[Expr, Expr]
    point: Mapping[Expr, float]
    entry: Entry

    @cached_property
    def disease_free(self) -> DiseaseFree:
        with self.entry["disease_free"].blamed():
            if self.given_state:
                return check_given(self.system, self.infected, self.given_state, self.point)
            return derive(self.system, self.infected, self.point)

    @cached_property
    def r0(self) -> Expr:
        state = self.disease_free
        with self.entry["new_infections"].blamed():
            return reproduction_number(
                self.system, self.infected, self.new_infections, state, self.point
            )
