"""What a round of steps shows about each set."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from kernels.equilibrium.drivers import march
from kernels.equilibrium.marcher import Round
from kernels.equilibrium.spectrum import Stability
from kernels.symbolic.numeric import Flags, Floats, Indices


class Verdict(IntEnum):
    OPEN, ISOLATED, AT_REST, DELICATE, NEUTRAL, UNSTABLE, DIVERGES, STUCK, CYCLES, SLOW = range(10)


@dataclass(frozen=True)
class Pass:
    tolerance: float
    first_round: int
    most_steps: float = np.inf
    # The accumulated error, relative to the states' ranges, that is still trusted.
    most_doubt: float = np.inf
    least_damping: float = 0.0


class Judgement(NamedTuple):
    verdict: Indices
    # The equilibrium, for the verdicts that have one.
    state: Floats
    stability: Stability


# The stability at some states (state, set); NaN for the sets that are not wanted.
StabilityAt = Callable[[Floats, Flags], Stability]

_UNBOUNDED = 1e100
_RESTING = 1e-11
# The root may be this far away, and Newton's first step may miss it by this share of the way.
_NEAR, _LINEAR = 0.25, 0.3
# So many steps cannot all have been rejected while the step could still shrink.
_SURELY_TRIED = 64


def _is_still(last: Round, taken: int) -> Flags:
    tried = (last.notes[march.SPEED] <= 0) | (taken >= _SURELY_TRIED)
    if not tried.any():
        return np.asarray(tried)
    still = (last.movement <= _RESTING * np.abs(last.groups[march.STATE])).all(axis=0)
    return np.asarray(still & tried)


def judge_root(last: Round, taken: int, rules: Pass, stability_at: StabilityAt) -> Judgement:
    """Is the root that Newton's method found the one that the run is heading for?"""
    root = last.groups[march.ROOT]
    distance, bend = last.notes[march.DISTANCE], last.notes[march.BEND]
    stability = stability_at(root, (distance <= _NEAR) & (bend <= _LINEAR))
    abscissa, damping = stability.abscissa, stability.damping
    verdict = np.where(_is_still(last, taken), Verdict.NEUTRAL, Verdict.OPEN)
    verdict[(distance <= 1e-6) & ~(np.abs(abscissa) > 0)] = Verdict.NEUTRAL
    # Around a weakly damped focus, a slight nonlinearity can hold an unstable cycle, and a
    # slight error can cross it.
    isolated = (abscissa < 0) & (bend <= _LINEAR * damping)
    verdict[isolated] = Verdict.ISOLATED
    trusted = rules.most_doubt * np.where(isolated, np.minimum(1, 3 * damping), 1)
    verdict[last.notes[march.DOUBT] > trusted**2] = Verdict.DELICATE
    # A long implicit step damps an oscillation, and with it the estimate of its own error.
    verdict[isolated & (damping < rules.least_damping)] = Verdict.DELICATE
    return Judgement(verdict, root, stability)


def judge_rest(last: Round, taken: int, rules: Pass, stability_at: StabilityAt) -> Judgement:
    """Has the run itself come to rest?"""
    y, highest = last.state_without_traces, last.groups[march.HIGHEST]
    size, movement = np.abs(y), last.movement
    dying = (size <= _RESTING * highest) & (size <= 1e-3 * movement)
    resting = (dying | (movement <= _RESTING * size + 1e-14 * highest)).all(axis=0)
    state = np.where(dying, 0.0, y)
    stability = stability_at(state, resting)
    # A run that chatters on a switch also stays put, though its rates are not 0.
    resting &= last.notes[march.SPEED] <= 1e-9 * np.nan_to_num(stability.pace)
    stopped = np.where(resting, Verdict.UNSTABLE, Verdict.STUCK)
    verdict = np.where(_is_still(last, taken), stopped, Verdict.OPEN)
    verdict[resting & ~(stability.abscissa > 0)] = Verdict.AT_REST
    verdict[resting & (stability.abscissa < 0)] = Verdict.ISOLATED
    return Judgement(verdict, state, stability)


def mark_breakdowns(verdict: Indices, last: Round) -> None:
    stuck, highest = ~(last.notes[march.STEP] > 1e-100), last.groups[march.HIGHEST].max(axis=0)
    verdict[stuck] = Verdict.STUCK
    # Towards a pole the steps vanish as fast as the state grows.
    verdict[~(highest < np.where(stuck, 1e10 * last.notes[march.SCALE], _UNBOUNDED))] = (
        Verdict.DIVERGES
    )


def repeats(before: Floats, last: Round) -> Flags:
    """Whether the round swung over the range of the one before, (low and high, state, set)."""
    span, width = last.groups[march.LOW :], last.movement
    same = np.abs(span - before) <= 1e-3 * width + _RESTING * np.abs(span)
    swings = width > 1e-9 * last.groups[march.HIGHEST]
    return np.asarray(same.all(axis=(0, 1)) & swings.any(axis=0))


def liveliest(verdict: Indices, last: Round) -> Indices:
    """The state to name: the largest of a run that diverges, else the one that moved most."""
    highest = np.nan_to_num(last.groups[march.HIGHEST], nan=np.inf)
    share = np.nan_to_num(last.movement / highest)
    return np.asarray(np.where(verdict == Verdict.DIVERGES, highest, share).argmax(axis=0))
