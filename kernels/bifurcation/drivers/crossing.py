"""The nearest value of a parameter at which R0 is 1, by a search to each side of the set's own.

The steps grow while R0 is far from 1, and shrink where it turns or has no value. Newton's method
then closes in. The search is written for lanes and for numpy's arrays alike.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from kernels.simd.blocks import Block, block
from kernels.simd.flow import Variable, leave_if, loop
from kernels.simd.lanes import select, some
from kernels.simd.tables import Call
from kernels.simd.values import Lanes, spread

OPEN, FOUND, NONE, JUMPS, FLAT, UNDEFINED, LOST, STAYS_ABOVE = map(float, range(8))
# Rows of the output.
VALUE, SLOPE, OUTCOME, ROWS = range(4)
MOST_TRIALS = 400
# The search ends this far from the set's own value; from 0, it starts with the second.
_RANGE, _LEAST = 1e13, 1e-9
_FIRST_REACH, _GROWTH, _MOST_REACH = 0.1, 1.6, 15.0
# Steps are not cut below these shares for a turn, and for the edge of where R0 is defined.
_NARROWEST_TURN, _NARROWEST_EDGE = 1e-4, 1e-9

Select = Callable[[Any, Any, Any], Any]


class Search(NamedTuple):
    """In terms of the parameter's size, and of an excess that has the sign of R0 - 1."""

    outcome: Any
    # What to evaluate next; in the end, the answer.
    trial: Any
    # The furthest value that has the sign of the start, with the excess and its slope there.
    near: Any
    excess: Any
    slope: Any
    # The next step's share of `near`.
    reach: Any
    # The nearest value with the other sign, or NaN; and the trials since there is one.
    far: Any
    tries: Any


def _stepped(choose: Select, state: Search, start: Any, direction: Any) -> Any:
    size = state.near + choose(start > 0.0, 0.0, _LEAST)
    step = size * choose(direction > 0.0, state.reach, state.reach / (1.0 + state.reach))
    # A little past where the tangent crosses.
    ahead = -1.5 * direction * state.excess / state.slope
    step = choose((ahead > 0.0) & (ahead < step), ahead + 1e-12 * size, step)
    trial = state.near + direction * step
    return choose(trial * _RANGE < start, 0.0, trial)


def begun(choose: Select, start: Any, direction: Any, excess: Any, slope: Any) -> Search:
    zero = 0.0 * start
    outcome = choose((start == 0.0) & (direction < 0.0), NONE, OPEN)
    outcome = choose(excess == excess, choose(excess == 0.0, FOUND, outcome), UNDEFINED)
    state = Search(outcome, start, start, excess, slope, zero + _FIRST_REACH, zero + math.nan, zero)
    return state._replace(
        trial=choose(outcome == OPEN, _stepped(choose, state, start, direction), start)
    )


def _closed_in(choose: Select, state: Search, excess: Any, slope: Any) -> tuple[Any, Any]:
    """The outcome and the next trial, once the crossing lies between `near` and `far`."""
    newton, width = state.trial - excess / slope, abs(state.far - state.near)
    middle = 0.5 * (state.near + state.far)
    # If Newton's method is slow, halving is sure.
    is_useful = (abs(newton - middle) <= 0.5 * width) & (state.tries < 12.0)
    is_root = abs(excess) < 1e-5
    is_settled = is_root & ((excess == 0.0) | (abs(newton - state.trial) <= 1e-9 * state.trial))
    is_at_zero = (state.far == 0.0) & (state.tries > 100.0)
    is_narrow = (width <= 1e-14 * middle) | (excess != excess) | is_at_zero
    outcome = choose(is_settled, FOUND, choose(is_narrow, choose(is_root, FOUND, JUMPS), OPEN))
    last = choose(excess == 0.0, state.trial, newton)
    return outcome, choose(is_settled, last, choose(is_useful, newton, middle))


def advanced(
    choose: Select, state: Search, start: Any, direction: Any, limit: Any, excess: Any, slope: Any
) -> Search:
    """From the excess and its slope at the trial. Beyond `limit`, nothing is of interest."""
    has_crossed, is_valid = excess * state.excess <= 0.0, excess == excess
    is_bracketed = has_crossed | (state.far == state.far)
    share = abs(state.trial - state.near) / (state.near + choose(start > 0.0, 0.0, _LEAST))
    # An elasticity of R0 this small may be rounding.
    least = 1e-9 * (1.0 - state.excess * state.excess)
    was_nearing = direction * state.excess * state.slope * state.trial < -least
    has_turned = was_nearing & (direction * excess * slope >= 0.0) & (share > _NARROWEST_TURN)
    is_past_edge = ~is_valid & (share > _NARROWEST_EDGE) & (state.trial > 0.0)
    retreats = ~is_bracketed & (has_turned | is_past_edge)
    moves = is_valid & ~has_crossed & ~retreats
    longer = choose(state.reach * _GROWTH < _MOST_REACH, state.reach * _GROWTH, _MOST_REACH)
    new = Search(
        state.outcome,
        state.trial,
        choose(moves, state.trial, state.near),
        choose(moves, excess, state.excess),
        choose(moves, slope, state.slope),
        choose(retreats, 0.25 * share, longer),
        choose(has_crossed, state.trial, state.far),
        choose(is_bracketed, state.tries + 1.0, 0.0),
    )
    outcome, trial = _closed_in(choose, new, excess, slope)
    is_over = ~retreats & (~is_valid | (state.trial == 0.0) | (state.trial > limit))
    outcome = choose(is_bracketed, outcome, choose(is_over, NONE, OPEN))
    trial = choose(is_bracketed, trial, _stepped(choose, new, start, direction))
    new = new._replace(
        outcome=outcome, trial=trial, slope=choose(outcome == FOUND, slope, new.slope)
    )
    return Search(
        *(choose(state.outcome == OPEN, x, old) for x, old in zip(new, state, strict=True))
    )


class Best(NamedTuple):
    value: Any
    slope: Any
    outcome: Any


def limit_of(choose: Select, best: Best, start: Any) -> Any:
    furthest = _RANGE * choose(start > 0.0, start, 1.0)
    return choose(best.value == best.value, 2.0 * start - best.value, furthest)


def better(choose: Select, best: Best, state: Search, start: Any) -> Best:
    """With one more side searched. A crossing that is no clean one still counts as the nearest."""
    size = choose(state.trial > 0.0, state.trial, start)
    is_flat = (abs(state.slope) * size < 1e-8) & (size > 0.0)
    outcome = choose(state.outcome == FOUND, choose(is_flat, FLAT, FOUND), state.outcome)
    outcome = choose(outcome == OPEN, LOST, outcome)
    is_worse = (outcome == NONE) | (abs(state.trial - start) >= abs(best.value - start))
    found = Best(state.trial, state.slope, outcome)
    return Best(*(choose(is_worse, old, x) for x, old in zip(found, best, strict=True)))


def with_side(choose: Select, outcome: Any, excess: Any) -> Any:
    """NONE is left for where R0 stays below 1."""
    return choose((outcome == NONE) & (excess > 0.0), STAYS_ABOVE, outcome)


class CrossingCode(Protocol):
    # The first is the parameter.
    INPUTS: int

    def r0(self, p: Lanes, c: Block, out: Block) -> None:
        """Set R0 and its derivative by the parameter."""


def excess_of(r0: Any, slope: Any) -> tuple[Any, Any]:
    """(R0 - 1)/(R0 + 1), which bends little whether R0 goes as the parameter or as its inverse."""
    share = 1.0 / (r0 + 1.0)
    return (r0 - 1.0) * share, 2.0 * slope * share * share


def driver(code: CrossingCode, call: Call) -> None:
    c, r0, out = block(code.INPUTS), block(2), block(ROWS)
    for first in call.tiles():
        call.table.load(c, 0, first)
        sign, start = select(c[0] < 0.0, -1.0, 1.0), abs(c[0])
        code.r0(c[0], c, r0)
        own = excess_of(r0[0], sign * r0[1])
        out[VALUE], out[SLOPE], out[OUTCOME] = math.nan, math.nan, NONE
        for side in loop(0, 2):
            direction, best = 2.0 * spread(side) - 1.0, Best(out[VALUE], out[SLOPE], out[OUTCOME])
            limit = limit_of(select, best, start)
            slots = [Variable(x) for x in begun(select, start, direction, *own)]
            for _ in loop(0, MOST_TRIALS):
                state = Search(*(slot.value for slot in slots))
                leave_if(~some(state.outcome == OPEN))
                code.r0(sign * state.trial, c, r0)
                excess = excess_of(r0[0], sign * r0[1])
                state = advanced(select, state, start, direction, limit, *excess)
                for slot, value in zip(slots, state, strict=True):
                    slot.value = value
            best = better(select, best, Search(*(slot.value for slot in slots)), start)
            out[VALUE], out[SLOPE], out[OUTCOME] = best
        out[VALUE], out[SLOPE] = sign * out[VALUE], sign * out[SLOPE]
        out[OUTCOME] = with_side(select, out[OUTCOME], own[0])
        call.out.store(out, 0, first)
