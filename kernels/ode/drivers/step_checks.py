"""What a step's own error estimate cannot show."""

from kernels.ode.drivers.control import squared_norm
from kernels.ode.drivers.interface import ProblemCode, Step, Workspace
from kernels.ode.drivers.interpolation import Interpolant
from kernels.simd.blocks import Block, block, combine, matrix
from kernels.simd.flow import Variable, each
from kernels.simd.lanes import larger, sqrt
from kernels.simd.values import Lanes, Mask, all_lanes, spread

# Accuracy alone keeps h*|eigenvalue| below this; above it, stability is what limits the step.
_STABILITY_LIMITED = 2.5
# An error between the ends of a step is not carried on, so it may be this many times as large.
_LEEWAY_BETWEEN = 10.0


def is_stiff(code: ProblemCode, step: Step, work: Workspace, weights: Block) -> Mask:
    """The error of a stiff step lies along its fastest mode, so J times it shows that rate."""
    u, moved, change = block(code.CLOCKS), block(code.STATES), block(code.STATES)
    code.clock(step.t, step.mode, work.c, u)
    combine(moved, work.y, 1.0 / sqrt(squared_norm(work.e[0], weights)), (1.0, work.e[0]))
    code.rates(moved, work.c, u, change)
    combine(change, change, -1.0, (1.0, work.k[0]))
    return step.h * step.h * squared_norm(change, weights) > _STABILITY_LIMITED**2


def crosses_a_pole(code: ProblemCode, work: Workspace) -> Mask:
    """x/(K + x) is next to 1 on both sides of a small K, so no error shows in a step across."""
    before, after, found = block(code.POLES), block(code.POLES), Variable(all_lanes(False))
    code.denominators(work.y, work.c, before)
    code.denominators(work.y1, work.c, after)
    for i in each(code.POLES):
        found.value |= (before[i] > 0.0) & (after[i] < 0.0)
    return found.value


def error_between(code: ProblemCode, step: Step, work: Workspace, weights: Block) -> Lanes:
    """Squared, of an implicit step's interpolant. A fast state is exact at the end of any step, so
    the step's own estimate says nothing of it. Its defect at the middle does.
    """
    inside, u = Interpolant(step, matrix(code.TERMS, code.STATES), code.POWERS), block(code.CLOCKS)
    y, slopes, defect = (block(code.STATES) for _ in range(3))
    code.interpolant(step, work, inside.terms)
    inside.evaluate(spread(0.5), y, slopes)
    code.clock(step.t + 0.5 * step.h, step.mode, work.c, u)
    code.rates(y, work.c, u, defect)
    combine(defect, None, 1.0 / _LEEWAY_BETWEEN, (1.0, defect), (-1.0, slopes))
    code.SOLVER.solve(work.lu, defect)
    return squared_norm(defect, weights)


def sharpest_pace(code: ProblemCode, step: Step, work: Workspace) -> Lanes:
    """Of any feature, at either end of the step. An undefined one does not count."""
    paces, found = block(code.FEATURES), Variable(spread(0.0))
    for t, y, f in ((step.t, work.y, work.k[0]), (step.t + step.h, work.y1, work.k[code.END])):
        code.paces(t, step.mode, y, f, work.c, paces)
        for i in each(code.FEATURES):
            found.value = larger(paces[i], found.value)
    return found.value
