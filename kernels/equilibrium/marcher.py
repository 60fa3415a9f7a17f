"""Integrating towards rest, a round of steps at a time."""

from dataclasses import dataclass

import numpy as np

from kernels.compile.algebra import Algebra
from kernels.compile.effort import spend
from kernels.compile.kernel import columns_of
from kernels.equilibrium.drivers import march
from kernels.ode.drivers.control import first_change
from kernels.ode.schemes.tableau import Rosenbrock, operations_per_step
from kernels.ode.underflow import able_to_return
from kernels.ode.writers.jacobian import write_dense_jacobian
from kernels.ode.writers.rosenbrock import write_rosenbrock
from kernels.ode.writers.system_source import SystemSource
from kernels.symbolic.expr import ZERO, named, walk
from kernels.symbolic.numeric import Floats, Indices
from kernels.symbolic.system import System

# The smallest initial state that is not 0, or 1. It is the scale of whatever starts from nothing.
LEAST = named("input", "least initial state")
# A state that could grow back gets this share of that as an inflow. A trough then has a bottom,
# where steps can be long and a return is still seen.
_TRICKLE = 1e-60


@dataclass(frozen=True)
class Round:
    """Where some sets stand. `groups` is (group, state, set), and both are as in `march`."""

    groups: Floats
    notes: Floats

    @property
    def movement(self) -> Floats:
        return np.asarray(self.groups[march.HIGH] - self.groups[march.LOW])

    @property
    def state_without_traces(self) -> Floats:
        state = self.groups[march.STATE]
        return np.where(np.abs(state) < march.TRACE * self.notes[march.SCALE], 0.0, state)


class Marcher:
    def __init__(self, system: System, scheme: Rosenbrock) -> None:
        self.system, self.size, self.scheme = system, len(system.states), scheme
        returning = able_to_return(system)
        rates = (
            rate + (x > 0) * (_TRICKLE * LEAST) if x in returning else rate
            for x, rate in zip(system.states, system.rates, strict=True)
        )
        source = SystemSource(System(system.states, system.initial, tuple(rates)), lenient=True)
        source.define(TANGENTS=0, CAN_RETURN=tuple(x in returning for x in system.states))
        source.write_rounding()
        slots = write_rosenbrock(source, scheme) + 2 * self.size**2
        write_dense_jacobian(source)
        setup, self.kernel = source.close("kernels.equilibrium.drivers.march", slots)
        drift, highest = [ZERO] * self.size, map(abs, system.initial)
        # The first round's table: the constants, then what is carried from round to round.
        self.setup = Algebra([*setup.roots, *drift, *highest, ZERO, ZERO, LEAST])

    def _operations(self, steps: int) -> float:
        """Of one set's round, which ends in Newton's method with a dense matrix."""
        rates = len(walk(self.system.rates))
        return steps * operations_per_step(self.scheme, self.size, rates) + 10 * self.size**3

    def advance(self, table: Floats, count: int, tolerance: float, steps: int) -> Round:
        settings = tolerance, steps, first_change(tolerance, self.scheme.error_order)
        spend(lambda: count * self._operations(steps))
        out = self.kernel(table, count, march.GROUPS * self.size + march.NOTES, *settings)[
            :, :count
        ]
        return Round(out[: -march.NOTES].reshape(march.GROUPS, -1, count), out[-march.NOTES :])

    def go_on(self, table: Floats, last: Round, left: Indices) -> Floats:
        """The next round's table, for the sets that are left."""
        carried = [row for group in last.groups[: march.ROOT] for row in group]
        carried += list(last.notes[: march.DISTANCE])
        return columns_of([*table[: -len(carried)], *carried], left)
