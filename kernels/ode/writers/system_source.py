"""The generated functions that describe a system to any driver."""

from collections.abc import Iterable, Sequence
from functools import cached_property

from kernels.compile.algebra import Algebra
from kernels.compile.hoisting import Hoisted, regroup, slowest_last
from kernels.compile.kernel import Kernel
from kernels.compile.matrices import with_matrices
from kernels.compile.source import Source, into, operations
from kernels.compile.target import lanes_for
from kernels.ode.problem import EDGE, MOVING, SHIFT
from kernels.ode.roots import states_under_roots, with_lenient_roots
from kernels.ode.rounding import rounding_sizes
from kernels.ode.switches import MODE_TIME, NEXT_MODE_TIME
from kernels.symbolic.calculus import along
from kernels.symbolic.expr import ONE, TIME, Expr, named
from kernels.symbolic.system import System

SHARED = named("address")


class SystemSource(Source):
    """In generated functions y holds the states, c the set's constants, u the terms of time.

    A kernel's table has the constants in its first rows, then the initial state. After the
    constants, c holds the `slots` and then the terms that are constant between two switches.
    If `lenient`, the rates take a root of a negative number as 0. If `shared`, all sets have the
    same matrices: their `entries` lie end to end at the constant SHARED, and are not in the table.
    """

    def __init__(
        self,
        system: System,
        lenient: bool = False,
        slots: Sequence[Expr] = (),
        registers: int = 2,
        shared: bool = False,
    ) -> None:
        super().__init__(lanes_for(len(system.states), registers))
        self.system = system
        self.size = len(system.states)
        self.constants, self._segment, self._slots = Hoisted("constant"), Hoisted("segment"), slots
        self.places |= {TIME: "t", MODE_TIME: "mode", NEXT_MODE_TIME: "next_mode"}
        self.places |= {EDGE: "edge", SHIFT: "shift"}
        self.locate("y", system.states)
        looped, self._matrices = with_matrices(regroup(system.rates, "state", "time"), *MOVING)
        for i, leaf in enumerate(self._matrices):
            start = "shared_matrix(c[CONSTANTS - 1]" if shared else "matrix_in(c"
            self.places[leaf] = f"{start}, *MATRIX_{i})"
        self.entries = [x for rows in self._matrices.values() for row in rows for x in row]
        self._shared = shared and bool(self.entries)
        # The rates in which sums over groups are products with a matrix.
        self.looped_rates = self._hoist(looped)
        clock = Hoisted("clock")
        self.clocked_rates = slowest_last(clock.extract(self.looped_rates, "state", "gate"))
        self.locate("u", clock.symbols.values())
        self.clocks = clock.symbols
        self.forced = bool(clock.symbols)
        self.small = operations(self.looped_rates) <= 120 and not self._matrices
        rooted = states_under_roots(system.rates)
        self.define(
            STATES=self.size, ROOTED=tuple(i for i, x in enumerate(system.states) if x in rooted)
        )
        self.function("clock(t, mode, c, u)", into("u", clock.symbols))
        rates = with_lenient_roots(self.clocked_rates) if lenient else self.clocked_rates
        self.function("rates(y, c, u, out)", into("out", rates), apart=True)

    def hoist(self, roots: Iterable[Expr], any_mode: bool = False) -> list[Expr]:
        """The roots in terms of what is computed once for each set, or for each segment.

        `any_mode` is for a function that is also called with another mode than the segment's.
        """
        return self._hoist(regroup(roots, "state", "time"), any_mode)

    @cached_property
    def rates(self) -> list[Expr]:
        """With every term written out, so that they can be differentiated."""
        return self.hoist(self.system.rates)

    def _hoist(self, roots: list[Expr], any_mode: bool = False) -> list[Expr]:
        roots = self.constants.extract(roots, *MOVING)
        if not any_mode:
            roots = self._segment.extract(roots, *(kind for kind in MOVING if kind != "mode"))
        self.locate("c", self.constants.symbols.values())
        for i, leaf in enumerate([*self._slots, *self._segment.symbols.values()]):
            self.places[leaf] = f"c[CONSTANTS + {i}]"
        self.meanings = {leaf: value for value, leaf in self.constants.symbols.items()}
        return roots

    def hoisted(
        self, array: str, roots: Iterable[Expr], any_mode: bool = False
    ) -> list[tuple[str, Expr]]:
        return into(array, self.hoist(roots, any_mode))

    def speeds(self, hoisted: Iterable[Expr]) -> list[Expr]:
        """Their slopes in time, when the states have the slopes f."""
        flow = {x: named("state", f"rate {x.value.name}") for x in self.system.states}
        self.locate("f", flow.values())
        return along(hoisted, flow | {TIME: ONE})

    def write_rounding(self) -> None:
        terms, known = dict(self.clocks), {}
        for term, size in zip(self.clocks, rounding_sizes(terms), strict=True):
            if size is not abs(term):
                known[terms[term]] = terms.setdefault(size, named("clock", str(len(terms))))
        self.locate("u", terms.values())
        self.define(CLOCKS=len(terms))
        self.function("clock_with_sizes(t, mode, c, u)", into("u", terms))
        sizes = rounding_sizes(self.clocked_rates, known)
        self.function("term_sizes(y, c, u, out)", into("out", sizes), apart=True)

    def close(self, driver: str, slots: int = 0) -> tuple[Algebra, Kernel]:
        """The algebra that makes the kernel's table, and the kernel."""
        constants = list(self.constants.symbols)
        first = 0 if self._shared else len(constants)
        for i, rows in enumerate(self._matrices.values()):
            self.define(**{f"MATRIX_{i}": (first, len(rows), len(rows[0]))})
            first += len(rows) * len(rows[0])
        constants += [SHARED] if self._shared else self.entries
        terms = self._segment.symbols
        self.define(CONSTANTS=len(constants), SLOTS=len(self._slots) + len(terms))
        self.function("enter(mode, c)", [(self.places[leaf], x) for x, leaf in terms.items()])
        slots += 2 * (len(constants) + len(terms)) + 100 * self.size
        return Algebra([*constants, *self.system.initial]), self.kernel(driver, slots)
