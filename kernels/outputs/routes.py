"""R0 and equilibria, held against routes that share nothing with how they were found."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kernels.epidemic.epidemic import Epidemic
from kernels.equilibrium.conservation import laws_of
from kernels.ode.drivers import layout
from kernels.ode.integrator import Integrator
from kernels.ode.problem import Problem, Sample
from kernels.probes.batch import subset
from kernels.solver import Solver
from kernels.symbolic.calculus import along
from kernels.symbolic.expr import SPAN, named, number
from kernels.symbolic.linear import blocks
from kernels.symbolic.numeric import Flags, Floats, Point, evaluate
from kernels.symbolic.system import System

# Empty states are this full, so that a kink is seen from the side on which there is disease.
_TRACE = 1e-100
# An eigenvalue below this share of its block's fastest rate is rounding.
_NOISE = 1e-9
# R0 this close to 1 has no sign worth checking.
_MARGIN = 1e-5
# A long run lasts this many of the slowest time constants, and then a hundred times that.
_HORIZONS = (40.0, 4000.0)
_LONG_RUN = Solver(1.0, "stiff", tolerance=1e-8, max_steps=100_000)
_AGREEMENT, _SETTLED = 1e-4, 1e-3
_DURATION = named("input", "duration of a long run")


@dataclass(frozen=True)
class Verdicts:
    """Over the sets: those that could be checked, and those of them that failed."""

    checked: Flags
    wrong: Flags


def _jacobians(system: System, state: Floats, point: Point) -> Floats:
    """(set, row, column), at states (state, set)."""
    direction = {x: named("direction", x.value.name) for x in system.states}
    here = {**point, **dict(zip(system.states, state, strict=True))}
    here.update(zip(direction.values(), np.eye(len(state))[:, :, None], strict=True))
    return evaluate(along(system.rates, direction), here).transpose(2, 0, 1)


def _growth_rates(matrices: Floats, infected: Sequence[int]) -> tuple[Floats, Floats]:
    """The rightmost eigenvalue of the whole system, and of its part that holds the infection.

    Each is a share of its block's fastest rate.
    """
    linked = np.abs(matrices) > np.sqrt(_TRACE)
    needs = {i: np.flatnonzero(row).tolist() for i, row in enumerate(linked.any(axis=0))}
    matrices, (whole, own) = matrices * linked, np.full((2, len(matrices)), -np.inf)
    for group in blocks(needs):
        values = np.linalg.eigvals(matrices[:, group][:, :, group])
        growth = values.real.max(axis=1) / (np.abs(values).max(axis=1) + 1e-300)
        whole = np.maximum(whole, growth)
        if not set(group).isdisjoint(infected):
            own = np.maximum(own, growth)
    return whole, own


def _has_lost_members(system: System, free: Floats, point: Point) -> Flags:
    """An emptied population is an equilibrium too, and its eigenvalues would agree with its R0."""
    initial = evaluate(system.initial, point).reshape(len(free), -1)
    laws = laws_of(system)[0]
    sizes = np.abs(laws) @ (np.abs(initial) + np.abs(free))
    return np.asarray((np.abs(laws @ (free - initial)) > 0.25 * sizes).any(axis=0))


def check_r0(system: System, epidemic: Epidemic, r0: Floats, point: Point) -> Verdicts:
    """The disease-free state must be unstable where R0 is above 1, and not where it is below."""
    system = system.behind(x for x in system.states if x not in system.tallies)
    free = evaluate([epidemic.disease_free.state[x] for x in system.states], point)
    free = np.broadcast_to(free.reshape(len(free), -1), (len(free), len(r0)))
    matrices = _jacobians(system, np.where(free == 0, _TRACE, free), point)
    checked = np.isfinite(matrices).all(axis=(1, 2)) & (np.abs(r0 - 1) > _MARGIN)
    infected = [i for i, x in enumerate(system.states) if x in epidemic.infected]
    whole, own = _growth_rates(matrices[checked], infected)
    # The 0 of a conserved total may be off by the root of the rounding.
    unstable, wrong = (whole > np.sqrt(_NOISE)) | (own > _NOISE), np.zeros(len(r0), bool)
    wrong[checked] = np.where(r0[checked] > 1, own < -_NOISE, unstable)
    if not epidemic.given_state:
        wrong |= checked & _has_lost_members(system, free, point)
    return Verdicts(checked, wrong)


def _slowest_time(matrix: Floats) -> float:
    if not np.isfinite(matrix).all():
        return 1.0
    rates = np.abs(np.linalg.eigvals(matrix).real)
    return float(1 / rates[rates > _NOISE * rates.max()].min(initial=1e100 if rates.any() else 1.0))


def check_equilibrium(system: System, state: Floats, point: Point) -> Verdicts:
    """A long integration from the initial state must end at `state` (state, set), if it settles."""
    # Each set has its own length of run, so time is scaled to end at 1.
    scaled = System(system.states, system.initial, tuple(_DURATION * x for x in system.rates))
    records = tuple(Sample(x, number(0.5), number(0.5), 2) for x in system.states)
    integrate = Integrator(Problem(scaled, records, scaled))
    sets, count = np.flatnonzero(np.isfinite(state).all(axis=0)), state.shape[1]
    times = np.ones(count)
    times[sets] = [
        _slowest_time(x) for x in _jacobians(system, state[:, sets], subset(point, sets))
    ]
    verdicts = Verdicts(np.zeros(count, bool), np.zeros(count, bool))
    for horizon in _HORIZONS:
        if not len(sets):
            break
        columns = subset(point, sets) | {_DURATION: horizon * times[sets], SPAN: 1.0}
        out, rows = integrate(columns, len(sets), _LONG_RUN)
        halfway, end = np.stack(rows, axis=1)
        drift, scale = np.abs(end - halfway), np.abs(end).max(axis=0)
        settled = (drift <= _SETTLED * (np.abs(end) + 1e-6 * scale)).all(axis=0)
        settled &= out[layout.OUTCOME] == layout.SOLVED
        margin = _AGREEMENT * np.abs(end) + drift + 1e-12 * scale
        agrees = (np.abs(state[:, sets] - end) <= margin).all(axis=0)
        verdicts.checked[sets], verdicts.wrong[sets] = settled, settled & ~agrees
        # A run may only be resting between outbreaks.
        sets = sets[~(settled & agrees) & (out[layout.OUTCOME] == layout.SOLVED)]
    return verdicts
