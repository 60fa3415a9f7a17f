"""Other solvers. Each takes a problem, and gives a function (sets, tolerance) -> final states."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from benchmarks.problems import Problem
from benchmarks.timing import seconds

Peer = Callable[[np.ndarray, float], np.ndarray]
# The error is measured against |reference| + 1e-3, so this absolute tolerance matches it.
_FLOOR = 1e-3
# States up to which heyoka writes its code out. That is faster, but then compiles for too long.
_WRITTEN_OUT = 100


def scipy_lsoda(problem: Problem) -> Peer:
    from scipy.integrate import odeint

    def solve(sets: np.ndarray, tolerance: float) -> np.ndarray:
        def rates(y: np.ndarray, t: float, p: list[float]) -> list[float]:
            return problem.rates(t, y.tolist(), p, math.cos)

        options = {"rtol": tolerance, "atol": tolerance * _FLOOR, "mxstep": 10**6}
        times = [0, problem.t_end]
        return np.array(
            [odeint(rates, problem.initial, times, (p,), **options)[1] for p in sets.tolist()]
        )

    return solve


def heyoka_batch(problem: Problem, width: int) -> Peer:
    import heyoka

    states = heyoka.make_vars(*problem.model.states)
    parameters = [heyoka.par[i] for i in range(len(problem.varied))]
    system = list(
        zip(states, problem.rates(heyoka.time, states, parameters, heyoka.cos), strict=True)
    )
    initial = np.repeat(np.array(problem.initial)[:, None], width, axis=1)

    @cache
    def integrator(tolerance: float) -> Any:
        options = {"fast_math": True, "compact_mode": len(states) > _WRITTEN_OUT}
        return heyoka.taylor_adaptive_batch(system, initial, tol=tolerance, **options)

    def solve(sets: np.ndarray, tolerance: float) -> np.ndarray:
        solver, out = integrator(tolerance), np.empty((len(sets), len(initial)))
        state, values = solver.state, solver.pars
        for first in range(0, len(sets), width):
            state[:], values[:] = initial, sets[first : first + width].T
            solver.set_time(0.0)
            solver.propagate_until(float(problem.t_end))
            out[first : first + width] = state.T
        return out

    return solve


def heyoka_best_width(problem: Problem) -> Peer:
    widths = (8, 16, 32) if problem.stiff else (4, 8, 16, 32, 64)
    widths = widths[:3] if problem.fixed else widths
    sets = problem.sets(
        32 if problem.stiff or len(problem.initial) > _WRITTEN_OUT else 4096
    ).to_numpy()
    peers = [heyoka_batch(problem, width) for width in widths]
    times = seconds(*(lambda peer=peer: peer(sets, 1e-7) for peer in peers))
    print(f"heyoka is fastest {widths[np.argmin(times)]} wide on {problem.name}")
    return peers[np.argmin(times)]


def diffrax_vmap(problem: Problem) -> Peer:
    import diffrax
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)
    term = diffrax.ODETerm(lambda t, y, p: jnp.stack(problem.rates(t, y, p, jnp.cos)))
    method = diffrax.Kvaerno5() if problem.stiff else diffrax.Tsit5()

    def one(p: Any, tolerance: Any) -> Any:
        control = diffrax.PIDController(rtol=tolerance, atol=tolerance * _FLOOR)
        start = jnp.array(problem.initial)
        options = {"stepsize_controller": control, "max_steps": 10**5, "throw": False}
        return diffrax.diffeqsolve(term, method, 0, problem.t_end, None, start, p, **options).ys[0]

    many = jax.jit(jax.vmap(one, in_axes=(0, None)))
    return lambda sets, tolerance: np.asarray(many(sets, jnp.asarray(tolerance)))


def _sbml(problem: Problem) -> str:
    import libsbml
    import sympy

    document = libsbml.SBMLDocument(3, 2)
    model = document.createModel()
    states = sympy.symbols(f"y:{len(problem.initial)}")
    parameters = sympy.symbols(f"p:{len(problem.model.parameters)}")
    for name, value in zip((*parameters, *states), problem.model.values.values(), strict=True):
        item = model.createParameter()
        item.setId(str(name)), item.setValue(value), item.setConstant(name in parameters)
    rates = problem.rates(sympy.Symbol("time"), states, parameters, sympy.cos)
    for state, rate in zip(states, rates, strict=True):
        rule = model.createRateRule()
        rule.setVariable(str(state))
        rule.setMath(libsbml.parseL3Formula(str(rate).replace("**", "^")))
    return libsbml.writeSBMLToString(document)


def roadrunner_cvode(problem: Problem) -> Peer:
    import roadrunner

    runner = roadrunner.RoadRunner(_sbml(problem))
    model, cvode = runner.model, runner.integrator
    cvode.stiff, cvode.maximum_num_steps = problem.stiff, 10**6
    ids = list(model.getGlobalParameterIds())
    parameters, states = (
        np.array([ids.index(f"{letter}{i}") for i in range(len(names))], np.int32)
        for letter, names in (("p", problem.model.parameters), ("y", problem.model.states))
    )
    initial = np.array(problem.initial)

    def solve(sets: np.ndarray, tolerance: float) -> np.ndarray:
        cvode.relative_tolerance, cvode.absolute_tolerance = tolerance, tolerance * _FLOOR
        out = np.empty((len(sets), len(initial)))
        for row, values in zip(out, np.ascontiguousarray(sets), strict=True):
            model.setGlobalParameterValues(parameters, values)
            model.setGlobalParameterValues(states, initial)
            runner.oneStep(0.0, float(problem.t_end), True)
            row[:] = model.getGlobalParameterValues(states)
        return out

    return solve


def reference(problem: Problem, sets: np.ndarray) -> np.ndarray:
    """heyoka at machine precision, confirmed by scipy; for a stiff problem, scipy alone."""
    if problem.stiff:
        return scipy_lsoda(problem)(sets, 1e-12)
    exact = heyoka_batch(problem, 8)(sets, 1e-16)
    np.testing.assert_allclose(
        scipy_lsoda(problem)(sets[:16], 1e-12), exact[:16], rtol=1e-8, atol=1e-11
    )
    return exact
