"""The first turn of the endemic branch, by pseudo-arclength from where R0 is 1.

Each state and the parameter count relative to their own sizes. So the branch is followed from next
to no infection to any amount in some fifty steps, whatever the units.
"""

import math
from dataclasses import dataclass

from kernels.bifurcation.drivers.centre import BranchCode, centre, infected_sum
from kernels.simd.blocks import Block, Matrix, block, copy, copy_where, fill, matrix
from kernels.simd.dense import back_substitute, factorise
from kernels.simd.elementary import exp, log
from kernels.simd.flow import Variable, Variables, each, each_of, leave_if, loop
from kernels.simd.lanes import larger, select, smaller, some, sqrt
from kernels.simd.routines import called
from kernels.simd.tables import Call
from kernels.simd.values import Lanes, Mask, all_lanes, spread

OPEN, FOUND, NONE, LOST = map(float, range(4))
# The output's rows: the outcome and the parameter, each state, and for each rate how far a rise in
# it would move the fold.
OUTCOME, VALUE, STATES = range(3)
_MOST_STEPS, _MOST_ITERATIONS = 600, 7
# The branch is first met where the infection bends the rates by this share.
_FIRST_BEND = 1e-6
# It has ended where the parameter or a state has changed by this factor.
_RANGE = 1e9
# The parameter's share of a tangent is rounding below this.
_NOISE = 1e-11


@called
def _linearised(
    code: BranchCode,
    y: Block,
    tangent: Block,
    c: Block,
    lu: Matrix,
    scale: Block,
    step: Block,
    weights: Block,
) -> None:
    """Factorise the rates' derivatives at y, with the tangent below them. `step` is Newton's.

    The parameter is the last of y. Each column is times its `scale`, and each row its weight.
    """
    size, by_p = code.STATES, block(code.STATES)
    fill(lu.flat, 0.0)
    code.jacobian(y, y[size], c, lu)
    code.rates(y, y[size], c, step, by_p)
    # For a state that is empty.
    least = 1e-14 * infected_sum(code, y)
    for j in each(size + 1):
        scale[j] = select(y[j] == 0.0, least, abs(y[j]))
        lu[size][j] = tangent[j]
    for i in loop(0, size):
        row, largest = lu[i], Variable(spread(1e-300))
        row[size] = by_p[i]
        for j in each(size + 1):
            row[j] = row[j] * scale[j]
            largest.value = larger(abs(row[j]), largest.value)
        weights[i] = 1.0 / largest.value
        step[i] = -step[i] * weights[i]
        for j in each(size + 1):
            row[j] = row[j] * weights[i]
    step[size] = 0.0
    factorise(lu)
    back_substitute(lu, step)


@called
def _corrected(code: BranchCode, y: Block, old: Block, c: Block, new: Block, wanted: Mask) -> Mask:
    """Move y onto the branch, at right angles to the `old` tangent, and set the `new` one."""
    count = code.STATES + 1
    lu, scale, step, weights, along = matrix(count, 2 * count), *(block(count) for _ in range(4))
    active, is_done, last = Variable(wanted), Variable(all_lanes(False)), Variable(spread(1.0))
    for _ in loop(0, _MOST_ITERATIONS):
        _linearised(code, y, old, c, lu, scale, step, weights)
        fill(along, 0.0)
        along[count - 1] = 1.0
        back_substitute(lu, along)
        copy_where(new, along, active.value)
        square = Variable(spread(0.0))
        for i in each(count):
            square.value += step[i] * step[i]
            y[i] = select(active.value, y[i] + scale[i] * step[i], y[i])
        # The tangent is only as good as the point before this step.
        has_settled = (square.value < 1e-26) | ((last.value < 1e-14) & (square.value < 1e-14))
        is_done.value |= active.value & has_settled
        active.value &= ~has_settled & (square.value < 0.25)
        last.value = square.value
        leave_if(~some(active.value))
    return is_done.value


def _normalise(x: Block) -> Lanes:
    """Gives the length that it had."""
    square = Variable(spread(0.0))
    for i in each(len(x)):
        square.value += x[i] * x[i]
    length = sqrt(square.value)
    for i in each(len(x)):
        x[i] = x[i] / length
    return length


@dataclass
class _Walk(Variables):
    outcome: Lanes
    step: Lanes
    # 1 once a step has gone past a turn.
    closing: Lanes


def _start(code: BranchCode, c: Block, y: Block, tangent: Block) -> tuple[Lanes, Mask]:
    """Set a first point. Gives the sign with which the parameter's size changes at first."""
    size, w, across = code.STATES, block(code.STATES), block(code.STATES + 1)
    found = centre(code, c, Block(y.start, size), w)
    amount = _FIRST_BEND * found.rate / found.size
    for i in each(size):
        y[i] = y[i] + amount * w[i]
    y[size] = c[0]
    fill(across, 0.0)
    for i in each_of(code.INFECTED):
        across[i] = w[i]
    is_on = _corrected(code, y, across, c, tangent, found.is_simple)
    _normalise(tangent)
    return select(found.coefficient * c[1] > 0.0, -1.0, 1.0), is_on


def _has_ended(code: BranchCode, c: Block, y: Block, highest: Block, first: Lanes) -> Mask:
    """As the parameter or the infection runs off, or a state empties."""
    moved = abs(y[code.STATES] / c[0])
    ended = Variable(
        (moved > _RANGE) | (moved * _RANGE < 1.0) | (infected_sum(code, y) > 1e30 * first)
    )
    for i in each(code.STATES):
        highest[i] = larger(y[i], highest[i])
        ended.value |= (y[i] * _RANGE < highest[i]) & (highest[i] > 1e-9 * first)
    return ended.value


def _least_slope(before: Lanes, after: Lanes, mean: Lanes) -> Lanes:
    """Inside a step, of the cubic through its ends. A dip there may be two turns."""
    middle, rise = 0.5 * (before + after), after - before
    bend = 6.0 * (middle - mean)
    return select(bend > abs(rise), middle - 0.25 * (bend + rise * rise / bend), math.inf)


def _follow(code: BranchCode, c: Block, y: Block, tangent: Block) -> Lanes:
    """Leaves y at the turn, if the outcome is FOUND."""
    size, count = code.STATES, code.STATES + 1
    trial, new, highest = block(count), block(count), block(count)
    heading, is_on = _start(code, c, y, tangent)
    first = infected_sum(code, y)
    copy(highest, y)
    walk = _Walk(select(is_on, OPEN, LOST), spread(0.5), spread(0.0))
    for _ in loop(0, _MOST_STEPS):
        is_open, h = walk.outcome == OPEN, walk.step
        leave_if(~some(is_open))
        for i in each(count):
            trial[i] = y[i] * exp(h * select(y[i] < 0.0, -tangent[i], tangent[i]))
        is_on_branch = _corrected(code, trial, tangent, c, new, is_open)
        # The tangents' product was 1, so this is 1 over the cosine between them.
        is_straight = (_normalise(new) < 1.1) | (h < 1e-7)
        before, after = heading * tangent[size], heading * new[size]
        mean = heading * select(y[size] < 0.0, -1.0, 1.0) * log(trial[size] / y[size]) / h
        may_hide = (_least_slope(before, after, mean) < 0.6 * smaller(before, after) - _NOISE) & (
            h > 0.01
        )
        is_sound = is_open & is_on_branch & is_straight
        has_turned = is_sound & (after < -_NOISE)
        is_taken = is_sound & ~has_turned & ~may_hide
        copy_where(y, trial, is_taken)
        copy_where(tangent, new, is_taken)
        # The way to the turn by the secant, and what the parameter would still gain on it.
        left = select(is_taken, after, before)
        way = h * left / (before - after)
        is_near = (has_turned | (is_taken & (walk.closing > 0.0))) & (way >= 0.0)
        is_there = (is_near & (way * left < 1e-15)) | (has_turned & (before <= 0.0))
        # While the parameter slows down, a step goes only half the way to where it would stop.
        longest = select(after > 0.5, 2.0, 1.0)
        longest = select(after < before, smaller(larger(0.5 * way, 0.01), longest), longest)
        longer = smaller(select(is_near, smaller(way, 2.0 * h), 1.5 * h), longest)
        shorter = select(has_turned, larger(smaller(way, 0.9 * h), 0.05 * h), 0.4 * h)
        walk.step = larger(select(is_taken, longer, shorter), 1e-13)
        walk.closing = select(has_turned, 1.0, walk.closing)
        is_stuck = ~is_taken & (h < 1e-11)
        is_far = abs(log(y[size] / c[0])) > 12.0
        stuck = select(walk.closing > 0.0, FOUND, select(is_far, NONE, LOST))
        outcome = select(
            _has_ended(code, c, y, highest, first), NONE, select(is_stuck, stuck, OPEN)
        )
        walk.outcome = select(is_open, select(is_there, FOUND, outcome), walk.outcome)
    return select(walk.outcome == OPEN, LOST, walk.outcome)


def driver(code: BranchCode, call: Call) -> None:
    size, count = code.STATES, code.STATES + 1
    c, out, lu = block(code.INPUTS), block(STATES + 2 * size), matrix(count, 2 * count)
    y, tangent, scale, step, weights = (block(count) for _ in range(5))
    for first in call.tiles():
        call.table.load(c, 0, first)
        out[OUTCOME] = _follow(code, c, y, tangent)
        out[VALUE] = select(out[OUTCOME] == FOUND, y[size], math.nan)
        _linearised(code, y, tangent, c, lu, scale, step, weights)
        for i in loop(0, size):
            fill(step, 0.0)
            step[i] = -weights[i]
            back_substitute(lu, step)
            out[i + STATES], out[i + (STATES + size)] = y[i], step[size] * scale[size]
        call.out.store(out, 0, first)
