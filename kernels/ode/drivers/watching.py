"""Peaks and first times, followed while stepping and refined on the step's interpolant."""

import math
from types import SimpleNamespace
from typing import Any

from kernels.ode.drivers.layout import BEST, KEPT
from kernels.simd.blocks import block
from kernels.simd.lanes import (
    Block,
    Lanes,
    Mask,
    called,
    inlined,
    larger,
    select,
    smaller,
    some,
    spread,
)

# A time is located to this fraction of its step.
_PRECISION = 1e-12
_SECANT_STEPS, _ALL_STEPS = 16, 64


@inlined
def interpolate(fraction: Lanes, h: Lanes, d: Block, y: Block, f: Block) -> None:
    """The state and its slope at this fraction of the step."""
    inverse = 1.0 / h
    for i in range(len(y)):
        value = slope = 0.0 * fraction
        for j in range(len(d) - 1, 0, -1):
            factor = fraction if j % 2 else 1.0 - fraction
            value = value + d[j][i]
            slope = slope * factor + (value if j % 2 else -value)
            value = value * factor
        y[i], f[i] = d[0][i] + value, slope * inverse


@inlined
def _may_top(best: Lanes, h: Lanes, g0: Lanes, s0: Lanes, g1: Lanes, s1: Lanes) -> Mask:
    """The key turns down inside the step, and could pass the best so far as it does."""
    return (s0 > 0.0) & (s1 <= 0.0) & (larger(g0, g1) + h * larger(s0, -s1) > best)


def watcher(module: Any) -> SimpleNamespace:
    LANES, STATES, WATCHES = module.LANES, module.STATES, module.WATCHES
    FIRST, ABRUPT, keys, watched = module.FIRST, module.ABRUPT, module.keys, module.watched

    @inlined
    def restart(fresh: Mask, marks: Block) -> None:
        for j in range(WATCHES):
            marks[BEST][j] = select(fresh, 0.0 if FIRST[j] else -math.inf, marks[BEST][j])
            marks[KEPT][j] = select(fresh, math.inf, marks[KEPT][j])

    @inlined
    def keep(j: int, taken: Mask, key: Lanes, value: Lanes, marks: Block) -> None:
        # Nothing passes inf or NaN, so a first time stays first and an undefined key stays so.
        best = key + math.inf if FIRST[j] else key
        marks[BEST][j] = select(taken, best, marks[BEST][j])
        marks[KEPT][j] = select(taken, select(key == key, value, math.nan), marks[KEPT][j])

    @inlined
    def visit(
        live: Mask,
        t: Lanes,
        mode: Lanes,
        edge: Lanes,
        shift: Lanes,
        y: Block,
        c: Block,
        marks: Block,
    ) -> None:
        """Offer one point in time to every watch."""
        g, values = block(LANES, WATCHES), block(LANES, WATCHES)
        watched(t, mode, edge, shift, y, c, g, values)
        for j in range(WATCHES):
            open_ = live & (marks[BEST][j] < math.inf)
            keep(j, open_ & ~(g[j] <= marks[BEST][j]), g[j], values[j], marks)

    @inlined
    def wanted(
        t: Lanes,
        mode: Lanes,
        h: Lanes,
        y: Block,
        f: Block,
        y1: Block,
        f1: Block,
        c: Block,
        marks: Block,
    ) -> Mask:
        """The lanes in which something may happen inside this step."""
        g0, s0 = block(LANES, WATCHES), block(LANES, WATCHES)
        g1, s1 = block(LANES, WATCHES), block(LANES, WATCHES)
        keys(t, mode, y, f, c, g0, s0)
        keys(t + h, mode, y1, f1, c, g1, s1)
        found = spread(0.0, LANES) > 0.0
        for j in range(WATCHES):
            found = found | ((s0[j] > 0.0) & (s1[j] <= 0.0))
            if ABRUPT[j]:
                found = found | (g1[j] > marks[BEST][j])
        return found

    @called
    def key_at(
        j: int, fraction: Lanes, t: Lanes, mode: Lanes, h: Lanes, d: Block, c: Block, y: Block
    ) -> tuple[Lanes, Lanes]:
        f, g, s = block(LANES, STATES), block(LANES, WATCHES), block(LANES, WATCHES)
        interpolate(fraction, h, d, y, f)
        keys(t + fraction * h, mode, y, f, c, g, s)
        return g[j], s[j]

    @called
    def locate(
        j: int, turning: bool, active: Mask, high: Lanes, below: Lanes, above: Lanes,
        t: Lanes, mode: Lanes, h: Lanes, d: Block, c: Block,
    ) -> Lanes:  # fmt: skip
        """Where the key (or minus its slope) turns positive before `high`, by the Illinois rule."""
        y, low, side = block(LANES, STATES), spread(0.0, LANES), spread(0.0, LANES)
        for step in range(_ALL_STEPS):
            active = active & (high - low > 2 * _PRECISION)
            if not some(active):
                break
            x = low + (high - low) * (
                below / (below - above) if step < _SECANT_STEPS else low * 0.0 + 0.5
            )
            x = smaller(larger(x, low + _PRECISION), high - _PRECISION)
            key, slope = key_at(j, x, t, mode, h, d, c, y)
            value = -slope if turning else key
            over, under = active & (value > 0.0), active & ~(value > 0.0)
            below = select(under, value, select(side > 0.0, 0.5 * below, below))
            above = select(over, value, select(side < 0.0, 0.5 * above, above))
            low, high, side = select(under, x, low), select(over, x, high), select(over, 1.0, -1.0)
        return high

    @called
    def refine(
        live: Mask, t: Lanes, mode: Lanes, h: Lanes, d: Block, c: Block, marks: Block
    ) -> None:
        y, g, values = block(LANES, STATES), block(LANES, WATCHES), block(LANES, WATCHES)
        zero, one = spread(0.0, LANES), spread(1.0, LANES)
        for j in range(WATCHES):
            best = marks[BEST][j]
            g0, s0 = key_at(j, zero, t, mode, h, d, c, y)
            top, s1 = key_at(j, one, t, mode, h, d, c, y)
            turns, when = live & _may_top(best, h, g0, s0, top, s1), one
            if some(turns):
                when = select(turns, locate(j, True, turns, one, -s0, -s1, t, mode, h, d, c), one)
                top, _ = key_at(j, when, t, mode, h, d, c, y)
            taken = (live if ABRUPT[j] else turns) & (top > best)
            if FIRST[j] and some(taken):
                when = locate(j, False, taken, when, g0, top, t, mode, h, d, c)
                key_at(j, when, t, mode, h, d, c, y)
            if some(taken):
                watched(t + when * h, mode, zero, zero, y, c, g, values)
                keep(j, taken, top, values[j], marks)

    return SimpleNamespace(restart=restart, visit=visit, wanted=wanted, refine=refine)
