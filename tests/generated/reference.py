"""A generated model's outputs by numpy and scipy alone. NaN is no answer."""

import copy
import warnings
from functools import cache, cached_property

import numba
import numpy as np
from scipy.integrate import odeint
from scipy.linalg import null_space

T_END, T_EARLY = 300.0, 40.0
_STEP = 1e-4


@numba.njit(cache=True, fastmath={"reassoc"}, error_model="numpy")
def _rates(y, t, factors, moves, inflow):
    """`factors` (flow, 4, state + 1): two above the line and two below. `moves` (state, flow)."""
    found, sums = inflow.copy(), np.empty(4)
    for flow in range(len(factors)):
        for k in range(4):
            sums[k] = factors[flow, k, -1]
            for i in range(len(y)):
                sums[k] += factors[flow, k, i] * y[i]
        rate = sums[0] * sums[1] / (sums[2] * sums[3])
        for i in range(len(y)):
            found[i] += moves[i, flow] * rate
    return found


class System:
    """One parameter set. Its last state is the number of new infections so far."""

    def __init__(self, m, values):
        self.names, size = list(m.states), len(m.states) + 1
        self.scale, self.infected = values["N0"], [self.names.index(x) for x in m.infected]
        self.factors = np.zeros((len(m.flows), 4, size + 1))
        self.moves, self.new = np.zeros((2, size, len(m.flows)))
        column = {name: i for i, name in enumerate(self.names)} | {"": size}
        for j, flow in enumerate(m.flows):
            padded = [(*part, {"": "1"}, {"": "1"})[:2] for part in (flow.above, flow.below)]
            for k, factor in enumerate(padded[0] + padded[1]):
                for name, weight in factor.items():
                    self.factors[j, k, column[name]] = _value(weight, values)
            for name, sign in ((flow.source, -1), (flow.target, 1)):
                if name:
                    self.moves[column[name], j] = sign
            if flow.infects:
                self.moves[-1, j] = self.new[column[flow.target], j] = 1
        self.initial = np.array([*(_value(x, values) for x in m.states.values()), 0.0])
        self.no_inflow = np.zeros(size)
        used = {x for flow in m.flows for factor in flow.above + flow.below for x in factor}
        # As documented, a state that no rate depends on has no part in an equilibrium.
        self.active = [i for i, name in enumerate(self.names) if name in used]

    def rates(self, y):
        return _rates(y, 0.0, self.factors, self.moves, self.no_inflow)

    def flow_slopes(self, y):
        a, b, c, d = (self.factors @ np.append(y, 1)).T[:, :, None]
        da, db, dc, dd = self.factors[:, :, :-1].transpose(1, 0, 2)
        return (da * b + a * db - a * b * (dc / c + dd / d)) / (c * d)

    def jacobian(self, y):
        return (self.moves @ self.flow_slopes(y))[np.ix_(self.active, self.active)]

    def run(self, start, times, rtol, atol, inflow=None):
        arguments = self.factors, self.moves, self.no_inflow if inflow is None else inflow
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            y, info = odeint(
                _rates, start, times, arguments, rtol=rtol, atol=atol * self.scale,
                mxstep=200_000, full_output=True, h0=1e-12,
            )  # fmt: skip
        return y if info["message"] == "Integration successful." else y * np.nan

    @cached_property
    def conserved(self):
        points = np.random.default_rng(0).uniform(0.1, 1, (40, len(self.initial))) * self.scale
        return null_space(np.array([self.rates(y)[self.active] for y in points]), 1e-12)

    def spectrum(self, y):
        """Without the 0 of each conserved total, and with 0 for what cannot be told from it."""
        inside = null_space(self.conserved.T)
        values = np.linalg.eigvals(inside.T @ self.jacobian(y) @ inside)
        return np.where(np.abs(values) < 1e-11 * np.abs(values).max(), 0, values)

    def polished(self, y):
        """The root that Newton's method finds from here, on the same totals; or None."""
        y, laws = y.copy(), self.conserved.T
        for _ in range(12):
            system = np.vstack([self.jacobian(y), laws])
            if not np.isfinite(system).all():
                return None
            residual = np.append(self.rates(y)[self.active], np.zeros(len(laws)))
            step = np.linalg.lstsq(system, -residual, rcond=1e-14)[0]
            y[self.active] += step
            if np.abs(step).max() < 1e-11 * self.scale:
                return np.where(np.abs(y) < 1e-13 * self.scale, 0, y)
        return None


@cache
def _compiled(text):
    return compile(text, "weight", "eval")


def _value(text, values):
    return eval(_compiled(text), {}, values)


def disease_free_state(system):
    start = system.initial.copy()
    start[0] += start[system.infected].sum()
    start[system.infected] = 0
    healthy = copy.deepcopy(system)
    healthy.factors[system.new.any(axis=0), 0] = 0
    state = healthy.run(start, [0, 1e7], 1e-12, 1e-14)[-1]
    state[system.infected] = 0
    return state


def r0(system):
    slopes, part = system.flow_slopes(disease_free_state(system)), np.ix_(*[system.infected] * 2)
    new, whole = (system.new @ slopes)[part], (system.moves @ slopes)[part]
    # A state that nobody leaves, and that infects nobody, has no part in it.
    kept = np.ix_(*[np.flatnonzero(np.abs(whole).sum(axis=0))] * 2)
    return np.abs(np.linalg.eigvals(new[kept] @ np.linalg.inv((new - whole)[kept]))).max()


def rest(system):
    """Where a long run ends, and whether that is isolated; or None."""
    # A trickle carries an infection through troughs below the range of a double.
    trickle = system.no_inflow.copy()
    trickle[system.infected] = 1e-45 * system.scale * (system.initial[system.infected] > 0)
    y, active = system.initial, system.active
    for span in 200 * 2.0 ** np.arange(20):
        before, y = y, system.run(y, [0, span], 1e-7, 1e-52, trickle)[-1]
        if np.isnan(y).any():
            return None
        root = system.polished(y)
        if root is not None and system.spectrum(root).real.max() < 0:
            gap = np.abs(root - y)[active]
            if (gap <= np.where(root[active], 0.01 * root[active], 1e-9 * system.scale)).all():
                return root, True
        still = (np.abs(y - before)[active] <= 1e-12 * system.scale).all()
        if still and system.spectrum(y).real.max() == 0:
            y = system.run(system.initial, [0, 2 * span], 1e-12, 1e-25)[-1]
            return np.where(np.abs(y) < 1e-15 * system.scale, 0, y), False
    return None


def trajectory(system):
    times, i = np.linspace(0, T_END, 1501), system.names.index("I")
    y = system.run(system.initial, times, 1e-11, 1e-60)
    top = y[:, i].argmax()
    start, stop = max(top - 1, 0), min(top + 1, len(times) - 1)
    fine = system.run(y[start], np.linspace(times[start], times[stop], 801), 1e-11, 1e-60)
    early = y[np.searchsorted(times, T_EARLY - 1e-9), i]
    ends = {"S_end": y[-1, 0], "I_end": y[-1, i], "cases": y[-1, -1]}
    return ends | {"top": fine[:, i].max(), "early": early}


def _elasticity(m, values, name, function):
    up, down = (
        function(System(m, values | {name: values[name] * (1 + s)})) for s in (_STEP, -_STEP)
    )
    return (up - down) / (_STEP * (up + down))


def outputs(m, values):
    system = System(m, values)
    found = trajectory(system) | {
        "R0": r0(system),
        "R0_by_gamma": _elasticity(m, values, "gamma", r0),
    }
    found["S_by_beta"] = _elasticity(
        m, values, "beta", lambda x: x.run(x.initial, [0, T_END], 1e-12, 1e-30)[-1, 0]
    )
    if ending := rest(system):
        state, isolated = ending
        found |= {"S_rest": state[0], "I_rest": state[system.names.index("I")]}
        found["decay"] = system.spectrum(state).real.max()
        if isolated:

            def moved(changed):
                root = changed.polished(state)
                return np.nan if root is None else root[0]

            found["rest_by_gamma"] = _elasticity(m, values, "gamma", moved)
    return found
