"""Choosing the side of each gate at an instant."""

from kernels.ode.drivers.gates import Gates
from kernels.simd.blocks import Block, Matrix, matrix
from kernels.simd.flow import Variable, holds, look_up, loop, when
from kernels.simd.lanes import select
from kernels.simd.routines import called
from kernels.simd.values import Integer, Lanes, Mask, all_lanes, spread

MARGIN, NOISE, BELOW, ABOVE, TANGLED, LEVEL, ROWS = range(7)


@called
def _fill(gates: Gates, t: Lanes, mode: Lanes, y: Block, out: Matrix) -> None:
    gates.code.surfaces(t, mode, y, gates.c, out)


def survey(gates: Gates, t: Lanes, mode: Lanes, y: Block) -> Matrix:
    found = matrix(ROWS, len(gates))
    _fill(gates, t, mode, y, found)
    return found


def _sign(x: Lanes) -> Lanes:
    return select(x < 0.0, -1.0, 1.0)


def arrive(gates: Gates, chosen: Mask, found: Matrix, y: Block) -> None:
    """Mark the gates that the step has reached, and put the solution exactly on them."""
    for j in loop(0, len(gates)):
        side, sliding, margin = gates.side[j], gates.sliding[j] > 0.0, found[MARGIN][j]
        depth = _sign(side) * (margin - gates.offset[j])
        reach = select(gates.on[j] == 0.0, 1.0, -0.5) * found[NOISE][j]
        reached = chosen & ~sliding & (side != 0.0) & (depth <= reach)
        gates.wish[j] = select(reached, -_sign(side), gates.wish[j])
        held, state = reached | (chosen & sliding), look_up(gates.code.LEVELLED, j)
        gates.on[j] = select(held, 1.0, gates.on[j])
        gates.offset[j] = select(held, select(state < 0, margin, 0.0), gates.offset[j])
        gates.speed[j] = select(chosen, found[BELOW][j], gates.speed[j])
        with when(~(state < 0)):
            y[state] = select(held, found[LEVEL][j], y[state])


def only_touch(gates: Gates, chosen: Mask, ahead: Matrix) -> Mask:
    """At a corner in time, a threshold that has been reached is crossed only if the next segment
    goes on through it. Gives the lanes that still have one to cross.
    """
    found = Variable(all_lanes(False))
    for j in loop(0, len(gates)):
        wish = gates.wish[j]
        stays = chosen & (wish != 0.0) & (wish * ahead[BELOW][j] <= 0.0)
        stays &= ~holds(gates.code.SLIDES, j) & (gates.side[j] != 0.0)
        gates.side[j], gates.wish[j] = select(stays, 0.0, gates.side[j]), select(stays, 0.0, wish)
        found.value |= gates.wish[j] != 0.0
    return found.value


def put_back(gates: Gates, event: Lanes) -> None:
    """An event that sets a state to its own trigger's threshold undoes the crossing."""
    for j in loop(0, len(gates)):
        own = (event > 0.0) & (event == look_up(gates.code.CLAMPED_BY, j))
        gates.side[j] = select(own & (gates.sliding[j] == 0.0), 0.0, gates.side[j])


def _changed(gates: Gates, j: Integer, chosen: Mask, side: Lanes, sliding: Lanes) -> Mask:
    changed = chosen & ((side != gates.side[j]) | (sliding != gates.sliding[j]))
    gates.side[j] = select(changed, side, gates.side[j])
    gates.sliding[j] = select(changed, sliding, gates.sliding[j])
    return changed


def by_value(gates: Gates, chosen: Mask, found: Matrix) -> Lanes:
    """For the gates that are off their thresholds, or have been put on them.

    Gives the last gate that changed, counted from 1, or 0.
    """
    last = Variable(spread(0.0))
    for j in loop(0, len(gates)):
        own, margin = chosen & (gates.wish[j] == 0.0), found[MARGIN][j]
        is_off = abs(margin - gates.offset[j]) > found[NOISE][j]
        stays = ~is_off & (gates.on[j] > 0.0) & (margin == margin)
        gates.offset[j] = select(own & ~stays, 0.0, gates.offset[j])
        is_off &= abs(margin) > found[NOISE][j]
        gates.on[j] = select(own, select(is_off, 0.0, 1.0), gates.on[j])
        side = select(is_off, _sign(margin), 0.0)
        last.value = select(_changed(gates, j, own & ~stays, side, spread(0.0)), j + 1, last.value)
    return last.value


def by_speed(gates: Gates, chosen: Mask, found: Matrix) -> Lanes:
    """The same for the gates on their thresholds: where the rates take the solution from there."""
    last, any_slides = Variable(spread(0.0)), Variable(all_lanes(False))
    for j in loop(0, len(gates)):
        any_slides.value |= gates.sliding[j] > 0.0
    for j in loop(0, len(gates)):
        below, above, side = found[BELOW][j], found[ABOVE][j], gates.side[j]
        # The step that crossed knows the direction better than the rates of a stiff state do.
        has_turned = (below != gates.speed[j]) & ~(below * gates.speed[j] > 0.0)
        own = chosen & (gates.wish[j] == 0.0) & (gates.on[j] > 0.0)
        own &= holds(gates.code.SLIDES, j) | (side == 0.0) | has_turned
        gates.speed[j] = select(own, below, gates.speed[j])
        side = select((below > 0.0) & (above >= 0.0), select(above > 0.0, 1.0, 0.5), side)
        side = select((above < 0.0) & (below <= 0.0), select(below < 0.0, -1.0, -0.5), side)
        # Held on this threshold by another gate's sliding, the solution is on neither side.
        is_carried = any_slides.value & (below == 0.0) & ~holds(gates.code.SLIDES, j)
        side = select(is_carried, 0.0, side)
        sliding = select((below > 0.0) & (above < 0.0), 1.0, 0.0)
        last.value = select(_changed(gates, j, own, side, sliding), j + 1, last.value)
    return last.value


def tangled(gates: Gates, found: Matrix) -> Lanes:
    """A gate that slides where that is not defined, counted from 1; or 0."""
    last = Variable(spread(0.0))
    for j in loop(0, len(gates)):
        last.value = select(gates.sliding[j] * found[TANGLED][j] > 0.0, j + 1, last.value)
    return last.value
