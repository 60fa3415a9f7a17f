"""What a generated module offers the drivers. `kernels.ode.writers` writes all of it.

y holds the states, c a set's constants and u the terms of time. `mode` is the time at which
conditions on time are judged. A function sets its last argument unless it says otherwise.
"""

from typing import NamedTuple, Protocol

from kernels.simd.blocks import Block, Matrix, block, matrix
from kernels.simd.values import Index, Lanes


class Step(NamedTuple):
    t: Lanes
    mode: Lanes
    h: Lanes


class Workspace(NamedTuple):
    y: Block
    # The state at the end of the step.
    y1: Block
    c: Block
    u: Block
    # The stages; the factors of an implicit step, or the first terms of a Taylor step's other
    # series; and the error estimates.
    k: Matrix
    lu: Matrix
    e: Matrix
    # The size of the terms of each rate; after an implicit step, of their effect on each state.
    noise: Block


class LinearSolver(Protocol):
    def solve(self, lu: Matrix, x: Block) -> None:
        """Replace x by the solution of (1/(gamma*h) - J) z = x, after `attempt`."""


class StepCode(Protocol):
    """A system and a method. The kernel's table starts with the constants, then the states."""

    STATES: int
    # How many of the last states are sensitivities: for each direction, one of each other state.
    # A kernel with switches has one direction at most.
    TANGENTS: int
    # The states under a root.
    ROOTED: tuple[int, ...]
    # c has the set's constants, and then this many that change only at a switch.
    CONSTANTS: int
    SLOTS: int
    CLOCKS: int
    # Rows of k, and the one that holds the slope at the end of the step.
    STAGES: int
    END: int
    # Room after the states in each of those rows, for the series of other terms.
    MARGIN: int
    ESTIMATES: int
    ERROR_ORDER: int
    IMPLICIT: bool
    LU_SHAPE: tuple[int, int]
    # Only if IMPLICIT.
    SOLVER: LinearSolver
    # Rows of the interpolant, and whether they go with plain powers of s.
    TERMS: int
    POWERS: bool

    def clock(self, t: Lanes, mode: Lanes, c: Block, u: Block) -> None: ...

    def rates(self, y: Block, c: Block, u: Block, out: Block) -> None: ...

    def clock_with_sizes(self, t: Lanes, mode: Lanes, c: Block, u: Block) -> None:
        """Also sets the part of u that `term_sizes` reads."""

    def term_sizes(self, y: Block, c: Block, u: Block, out: Block) -> None:
        """Each rate's rounding error over eps; NaN where the rate is undefined."""

    def first_stage(self, step: Step, work: Workspace) -> None:
        """Set k[0] to the rates at y, for which u is set. The step's length is not yet known."""

    def attempt(self, step: Step, work: Workspace) -> None:
        """After `first_stage`, set y1 and e.

        With POWERS, y1 still lacks the series' tail, and k[END] is the polynomial's slope there.
        """

    def end_slopes(self, step: Step, work: Workspace) -> None:
        """Set k[0] and k[END] to the slopes at the step's ends. u is as the step left it."""

    def interpolant(self, step: Step, work: Workspace, d: Matrix) -> None:
        """y(t + s*h) = d[0] + s*(d[1] + (1 - s)*(d[2] + s*(d[3] + (1 - s)*(...)))).

        With POWERS, each 1 - s is an s.
        """


class InstantCode(StepCode, Protocol):
    """The same, with its switches, gates and events. A `shift` is how far a time moves along the
    sensitivities' direction.
    """

    # Whether anything ends a step early, and whether the table lists the times of switches.
    SWITCHED: bool
    SEARCHED: bool
    # The size of the modeller's time at the start, which sets the resolution of t.
    ORIGIN: float
    # For each gate: can it slide, and which state does it hold against a level, or -1?
    # The slots of c start with each gate's side, and then whether each slides.
    SLIDES: tuple[bool, ...]
    LEVELLED: tuple[int, ...]
    # The event, counted from 1, that the gate triggers and that sets that state to the level; or 0.
    CLAMPED_BY: tuple[int, ...]
    # The side, or 0, to which it is crossed only to turn triggers false, so no matter just when.
    IDLE_SIDES: tuple[int, ...]
    # The states that `margins` reads.
    GATED: tuple[int, ...]
    # For each event, as in `Event`; and the states that all of them set, one after the other.
    TIMED: tuple[bool, ...]
    AT_START: tuple[bool, ...]
    PERSISTENT: tuple[bool, ...]
    EARLY: tuple[bool, ...]
    # Whether two firings in quick succession end the run.
    PACED: tuple[bool, ...]
    TARGETS: tuple[int, ...]
    TARGET_STARTS: tuple[int, ...]

    def enter(self, mode: Lanes, c: Block) -> None:
        """Set the terms that are constant in this segment."""

    def next_corner(self, mode: Lanes, c: Block, out: Block) -> None:
        """The first corner of an input after the time `mode`."""

    def switch_shift(
        self, t: Lanes, mode: Lanes, next_mode: Lanes, y: Block, c: Block, out: Block
    ) -> None: ...

    def margins(
        self, t: Lanes, mode: Lanes, y: Block, f: Block, c: Block, g: Block, s: Block, noise: Block
    ) -> None:
        """Set what each gate watches, its slope and its rounding error."""

    def surfaces(self, t: Lanes, mode: Lanes, y: Block, c: Block, out: Matrix) -> None:
        """Rows: the margin, its rounding error, its speeds on each side, tangled, and the level."""

    def gate_shifts(self, t: Lanes, mode: Lanes, y: Block, c: Block, out: Block) -> None: ...

    def triggers(self, t: Lanes, mode: Lanes, y: Block, c: Block, out: Block) -> None: ...

    def new_values(
        self, t: Lanes, mode: Lanes, shift: Lanes, y: Block, c: Block, out: Block
    ) -> None:
        """One for each of TARGETS."""

    def next_times(self, mode: Lanes, c: Block, times: Block, shifts: Block) -> None:
        """Set both, for each event's first time after `mode`."""


class ProblemCode(InstantCode, Protocol):
    """The same, with what is to be read off the solution."""

    # How many of the first states are the model's own.
    COMPARTMENTS: int
    # Whether the cause of a failure is to be found.
    DIAGNOSING: bool
    # Whether the model depends on time.
    FORCED: bool
    # The states that could grow back from next to nothing, and those that these depend on.
    RETURNING: tuple[int, ...]
    DRIVING: tuple[int, ...]
    POLES: int
    FEATURES: int
    FINALS: int
    # For each watched key: is it for a first time, and can it rise with no slope to show it?
    FIRST: tuple[bool, ...]
    ABRUPT: tuple[bool, ...]
    # Where the values that go with each key start, and where the last end.
    VALUE_STARTS: tuple[int, ...]
    # For each group of samples at the same times: its first row, its members and its times.
    GROUP_ROWS: tuple[int, ...]
    GROUP_MEMBERS: tuple[int, ...]
    GROUP_COUNTS: tuple[int, ...]

    def denominators(self, y: Block, c: Block, out: Block) -> None:
        """Those of the rates' saturating terms, of which there are POLES."""

    def paces(self, t: Lanes, mode: Lanes, y: Block, f: Block, c: Block, out: Block) -> None:
        """For each of the FEATURES of `kernels.ode.sharp`, 1 over the step that it allows.

        f is read only in a kernel that watches something, or has POWERS.
        """

    def finals(self, t: Lanes, mode: Lanes, y: Block, c: Block, values: Block) -> None: ...

    def keys(self, t: Lanes, mode: Lanes, y: Block, f: Block, c: Block, g: Block, s: Block) -> None:
        """Set each key g, and its slope s when the states have the slopes f."""

    def watched(
        self, t: Lanes, mode: Lanes, edge: Lanes, shift: Lanes, y: Block, c: Block, g: Block,
        values: Block,
    ) -> None:  # fmt: skip
        """Set the keys and their values."""

    def sampled(
        self, group: Index, t: Lanes, mode: Lanes, y: Block, c: Block, values: Block
    ) -> None: ...

    def sample_times(self, c: Block, start: Block, spacing: Block) -> None:
        """Set both, for each group."""


def workspace(code: StepCode) -> Workspace:
    size = code.STATES
    # Rows are an odd number of cache lines apart, or a column would crowd into a few cache sets.
    margin = code.MARGIN + (2 - size - code.MARGIN) % 4 * (size > 16)
    return Workspace(
        y=block(size),
        y1=block(size),
        c=block(code.CONSTANTS + code.SLOTS),
        u=block(code.CLOCKS),
        k=matrix(code.STAGES, size, margin),
        lu=matrix(*code.LU_SHAPE),
        e=matrix(code.ESTIMATES, size),
        noise=block(size),
    )


def constants_of(code: StepCode, work: Workspace) -> Block:
    return Block(work.c.start, code.CONSTANTS)
