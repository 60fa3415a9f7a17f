"""The R0 of a periodic model for a batch of sets, and its slopes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from kernels.compile.kernel import Kernel
from kernels.epidemic.periodic import GROWTH, IMPORTS, WEIGHT, PeriodicRadius, start_of
from kernels.ode.drivers import layout
from kernels.ode.integrator import Integrator
from kernels.ode.problem import Problem, value_problem
from kernels.ode.reading import Reading
from kernels.ode.sensitivity import constants_in, seeds_of, slope_problem
from kernels.probes.batch import Batch, subset
from kernels.solver import Solver
from kernels.symbolic.calculus import along
from kernels.symbolic.expr import SPAN, Expr, is_kind, symbol, symbols
from kernels.symbolic.numeric import Columns, Flags, Floats, Indices, Point, evaluate
from kernels.symbolic.system import System

_SOLVER = Solver(1.0, tolerance=1e-9)
_MOST_ROUNDS, _MOST_TRIALS = 200, 80
# Newton's step is damped by this much, so that it keeps a conserved total.
_DAMPING = 1e-5
_LEAST_WEIGHT, _MOST_WEIGHT = 1e-9, 1e9
_REASONS = {
    "period": "the model does not repeat with `period` at these values",
    "settle": "no stable periodic disease-free solution is reached from the initial state",
    "imports": "infection enters from outside, so there is no disease-free solution",
    "endless": "infections never end, so R0 is not finite",
    "solver": "the solver cannot follow a small infection through one period",
}


class _Lap:
    """Some states after one period, as (state, set). They are NaN where the solver fails."""

    def __init__(self, system: System, states: Sequence[Expr]) -> None:
        self.readings = [Reading(system, "final", x) for x in states]

    @staticmethod
    def _integrator(problem: Problem) -> Integrator:
        # What underflows here is negligible beside the rest.
        return Integrator(replace(problem, model=System((), (), ())))

    @cached_property
    def _values(self) -> Integrator:
        return self._integrator(value_problem(self.readings))

    @cached_property
    def _slopes(self) -> tuple[Integrator, dict[Expr, Expr]]:
        base = value_problem(self.readings)
        seeds = seeds_of(constants_in(self.readings, base))
        return self._integrator(slope_problem(base, [seeds])), seeds

    @staticmethod
    def _solved(integrator: Integrator, columns: Point, count: int) -> Floats:
        out, rows = integrator(columns, count, _SOLVER)
        return np.where(out[layout.OUTCOME] == layout.SOLVED, np.vstack(rows), np.nan)

    def __call__(self, columns: Point, count: int) -> Floats:
        return self._solved(self._values, columns, count)

    def changes(self, columns: Point, count: int, direction: Point) -> Floats:
        integrator, seeds = self._slopes
        seeded = {seed: direction.get(leaf, 0.0) for leaf, seed in seeds.items()}
        return self._solved(integrator, {**columns, **seeded}, count)


def _starting(states: Sequence[Expr], values: Iterable[Floats | float]) -> Columns:
    return dict(zip(map(start_of, states), values, strict=True))


def _damped_step(monodromy: Floats, residual: Floats) -> Floats:
    """Shapes (set, state, state) and (state, set)."""
    matrices = (1 + _DAMPING) * np.eye(len(residual)) - np.nan_to_num(monodromy)
    return np.asarray(np.linalg.solve(matrices, residual.T[..., None])[..., 0].T)


def _largest_eigenvalue(matrices: Floats) -> Floats:
    radius = np.abs(np.linalg.eigvals(np.nan_to_num(matrices))).max(axis=1)
    return np.asarray(radius + 0 * matrices.sum(axis=(1, 2)))


def _perron_vector(matrices: Floats) -> Floats:
    """(state, set), with the sum 1."""
    values, vectors = np.linalg.eig(np.nan_to_num(matrices))
    found = np.abs(vectors[np.arange(len(values)), :, values.real.argmax(axis=1)]).T
    return np.asarray(found / found.sum(axis=0))


class FloquetStage:
    def __init__(self, probes: Sequence[PeriodicRadius]) -> None:
        self.probes, self.problem = probes, probes[0].problem
        self.free, self.infected = list(self.problem.start), self.problem.infected
        self.inputs = [x for x in symbols(probes[0].causes) if is_kind(x, "input")]
        self.disease_free = _Lap(self.problem.system, [*self.free, IMPORTS])
        self.infection = _Lap(self.problem.system, [*self.infected, GROWTH])

    def kernels(self, solver: Solver) -> Iterable[Kernel | None]:
        return ()

    def _monodromy(self, columns: Point, count: int, scale: Floats | float) -> Floats:
        directions = ({start_of(x): scale} for x in self.free)
        found = [self.disease_free.changes(columns, count, x)[:-1] / scale for x in directions]
        return np.transpose(found, (2, 1, 0))

    def _settle(self, columns: Point, state: Floats) -> Floats:
        """The periodic solution that each start leads to, or NaN. Where it is not yet near a
        stable one, the next period is taken in place of Newton's step.
        """
        found, sets = np.full(state.shape, np.nan), np.arange(state.shape[1])
        for _ in range(_MOST_ROUNDS):
            here = subset(columns, sets) | _starting(self.free, state)
            after, scale = self.disease_free(here, len(sets))[:-1], np.abs(state).max(axis=0)
            monodromy = self._monodromy(here, len(sets), scale + (scale == 0))
            stable = _largest_eigenvalue(monodromy) <= 1 + 0.5 * _DAMPING
            step = _damped_step(np.where(stable[:, None, None], monodromy, 0), after - state)
            close = (np.abs(step) <= 1e-9 * np.abs(state) + 1e-13 * scale).all(axis=0)
            close |= (np.abs(after - state) <= 1e-12 * np.abs(state) + 1e-15 * scale).all(axis=0)
            found[:, sets[close & stable]] = state[:, close & stable]
            trusted = stable & ((state + step >= -1e-9 * scale) | (after < 0)).all(axis=0)
            stepped = np.where(after < 0, state + step, np.maximum(state + step, 0))
            left = ~close & np.isfinite(after).all(axis=0)
            sets, state = sets[left], np.where(trusted, stepped, after)[:, left]
            if not len(sets):
                break
        return found

    def _generation(self, columns: Point, count: int) -> tuple[Floats, Floats]:
        """The infection's matrix over one period (set, row, column), and the log of its scale."""
        starts = (_starting(self.infected, x) for x in np.eye(len(self.infected)).tolist())
        found = np.array([self.infection({**columns, **start}, count) for start in starts])
        level = found[:, -1].max(axis=0)
        return (found[:, :-1] * np.exp(found[:, -1:] - level)).transpose(2, 1, 0), level

    def _weight(self, columns: Point, count: int) -> Floats:
        """The weight of new infections at which the growth is 0, by a guarded secant rule."""
        found, sets = np.full(count, np.nan), np.arange(count)
        weight, before, growth_before, low, high = np.outer(
            [1, np.nan, np.nan, 0, np.inf], np.ones(count)
        )
        for _ in range(_MOST_TRIALS):
            matrices, level = self._generation(subset(columns, sets) | {WEIGHT: weight}, len(sets))
            growth = np.log(_largest_eigenvalue(matrices)) + level
            low, high = np.where(growth < 0, weight, low), np.where(growth < 0, high, weight)
            new = weight - growth * (weight - before) / (growth - growth_before)
            done = (np.abs(new - weight) <= 1e-9 * weight) | (high - low <= 1e-9 * low)
            found[sets[done]] = np.where((low <= new) & (new <= high), new, weight)[done]
            found[sets[low > _MOST_WEIGHT]], found[sets[high < _LEAST_WEIGHT]] = np.inf, 0
            wider = np.where(low == 0, high / 4, np.where(high == np.inf, 4 * low, np.nan))
            fallback = np.where(np.isnan(wider), np.sqrt(low * high), wider)
            new = np.where((low < new) & (new < high), np.minimum(new, 100 * weight), fallback)
            left = np.isnan(found[sets]) & ~np.isnan(growth)
            sets, weight, before, growth_before, low, high = (
                x[left] for x in (sets, new, weight, growth, low, high)
            )
            if not len(sets):
                break
        return found

    def _moved_start(self, columns: Point, count: int, monodromy: Floats, by: Expr) -> Floats:
        """p*d(periodic solution)/dp. It starts from that of the totals, which it keeps."""
        push = self.disease_free.changes(columns, count, {by: columns[by]})[:-1]
        change = self._rows(along(self.problem.start.values(), {by: by}), columns, count)
        for _ in range(30):
            residual = push + np.einsum("sij,js->is", monodromy, change) - change
            noise = 1e-11 * np.maximum(np.abs(change), np.abs(push)).max(axis=0)
            moving = (np.abs(residual) > noise).any(axis=0)
            change = change + _damped_step(monodromy, residual) * moving
        return change

    def _slopes(self, columns: Point, count: int, wanted: list[Expr]) -> dict[Expr, Floats]:
        matrices, _ = self._generation(columns, count)
        left = _perron_vector(matrices.transpose(0, 2, 1))
        columns = {**columns, **_starting(self.infected, _perron_vector(matrices))}
        end = self.infection(columns, count)[:-1]

        def growth_along(direction: Point) -> Floats:
            change = self.infection.changes(columns, count, direction)
            return np.asarray(change[-1] + sum(left * change[:-1]) / sum(left * end))

        found, by_weight = {}, growth_along({WEIGHT: columns[WEIGHT]})
        monodromy = self._monodromy(columns, count, 1.0) if self.free else np.zeros(0)
        for parameter in wanted:
            direction = {parameter: columns[parameter]}
            if self.free:
                moved = self._moved_start(columns, count, monodromy, parameter)
                direction |= _starting(self.free, moved)
            found[parameter] = growth_along(direction) / by_weight / columns[WEIGHT]
        return found

    @staticmethod
    def _rows(roots: Iterable[Expr], columns: Point, count: int) -> Floats:
        roots = list(roots)
        found = evaluate(roots, {x: columns[x] for x in symbols(roots)} | {SPAN: np.ones(count)})
        return found.reshape(len(roots), count)

    def run(self, batch: Batch) -> None:
        leaves = {probe.parameter: symbol(probe) for probe in self.probes}
        batch.columns.update({leaf: np.full(batch.count, np.nan) for leaf in leaves.values()})
        columns: Columns = {x: batch.columns[x] for x in self.inputs} | {SPAN: 1.0}
        point, sets = dict(columns), np.arange(batch.count)

        def keep(kept: Flags | np.bool_, reason: str) -> bool:
            nonlocal columns, sets
            chosen: Indices = np.flatnonzero(np.broadcast_to(kept, len(sets)))
            dropped = np.isin(np.arange(batch.count), np.delete(sets, chosen))
            batch.withdraw(leaves.values(), dropped, reason)
            columns, sets = subset(columns, chosen), sets[chosen]
            return bool(len(sets))

        if not keep(self.problem.repeats(point), _REASONS["period"]):
            return
        state = self._rows(self.problem.start.values(), columns, len(sets))
        state = self._settle(columns, state) if self.free else state
        columns |= _starting(self.free, state)
        if not keep(np.isfinite(state).all(axis=0), _REASONS["settle"]):
            return
        if not keep(self.disease_free(columns, len(sets))[-1] == 0, _REASONS["imports"]):
            return
        columns[WEIGHT] = self._weight(columns, len(sets))
        keep(columns[WEIGHT] != 0, _REASONS["endless"])
        keep(~np.isnan(columns[WEIGHT]), _REASONS["solver"])
        if None in leaves:
            batch.columns[leaves[None]][sets] = 1 / columns[WEIGHT]
        self._store_slopes(batch, {x: y for x, y in leaves.items() if x}, columns, sets, point)

    def _store_slopes(
        self, batch: Batch, leaves: Mapping[Expr, Expr], columns: Point, sets: Indices, point: Point
    ) -> None:
        positive = np.flatnonzero(columns[WEIGHT] < np.inf)
        for leaf in leaves.values():
            batch.columns[leaf][sets] = 0.0
        if not (leaves and len(positive)):
            return
        found = self._slopes(subset(columns, positive), len(positive), list(leaves))
        for parameter, leaf in leaves.items():
            batch.columns[leaf][sets[positive]] = found[parameter]
            breaks = ~self.problem.repeats({**point, parameter: 1.013 * point[parameter]})
            reason = f"the model keeps its period only at this value of {parameter.value.name}"
            batch.withdraw([leaf], np.broadcast_to(breaks, batch.count), reason)
