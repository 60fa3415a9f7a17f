"""Work for each compiled driver, through the public interface, so that any version can run it.

As a program, it times each workload that a line of its input names.
"""

import sys
import time
import tomllib
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from benchmarks.problems import BISWAS, ROBERTSON, SEASONAL, SHAH, age_structured_seir, seirs
from sweep import Model

_PEAK = {"top": "peak(I)", "when": "peak_time(I)", "cases": "integral(incidence)"}
_SERIES = {"I_t": "series(I, 101)", "early": "first_time(I > 1.5)"}
_SOLVERS = {"rk4": {"dt": 0.25}, "adaptive": {}, "stiff": {"method": "stiff"}}


def _finals(problem, count: int, solver: dict) -> Callable[[], object]:
    return partial(problem.solve, problem.sets(count), **solver)


def _biswas(outputs: dict, count: int, solver: dict) -> Callable[[], object]:
    return partial(BISWAS.model.evaluate, BISWAS.sets(count), outputs, t_end=100, **solver)


def _switched(solver: dict) -> Callable[[], object]:
    model = seirs("where(sin(2*pi*t/365) > 0, 1, -1)")
    return partial(model.evaluate, SEASONAL.sets(4096), _PEAK, t_end=730, **solver)


def _ages(groups: int, count: int, solver: dict) -> Callable[[], object]:
    model = Model.from_dict(tomllib.loads(age_structured_seir(groups)))
    return partial(model.evaluate, {"beta": np.linspace(0.03, 0.05, count)}, t_end=100, **solver)


def _at_rest(problem, count: int) -> Callable[[], object]:
    outputs = {"S_star": "equilibrium(S)", "decay": "spectral_abscissa()"}
    return partial(problem.model.evaluate, problem.sets(count), outputs)


WORKLOADS = {}
for method, solver in _SOLVERS.items():
    fewer = 16 if method == "stiff" else 1
    WORKLOADS |= {
        f"{method}, Biswas": partial(_finals, BISWAS, 32768, solver),
        f"{method}, Shah": partial(_finals, SHAH, 16384, solver),
        f"{method}, seasonal SEIR": partial(_finals, SEASONAL, 4096, solver),
        f"{method}, peak and integral": partial(_biswas, _PEAK, 16384, solver),
        f"{method}, series and first time": partial(_biswas, _SERIES, 8192, solver),
        f"{method}, elasticity": partial(_biswas, {"e": "elasticity(final(I), d)"}, 8192, solver),
        f"{method}, switches": partial(_switched, solver),
        f"{method}, 20 states": partial(_ages, 5, 4096 // fewer, solver),
        f"{method}, 100 states": partial(_ages, 25, 256 // fewer, solver),
    }
WORKLOADS |= {
    "stiff, Robertson": partial(_finals, ROBERTSON, 16384, _SOLVERS["stiff"]),
    "equilibrium, Biswas": partial(_at_rest, BISWAS, 32768),
    "equilibrium, Shah": partial(_at_rest, SHAH, 8192),
    "R0 and its elasticities": partial(_biswas, {"R0": "R0", "e": "elasticity(R0)"}, 10**6, {}),
}

if __name__ == "__main__":
    prepared = cache(lambda name: WORKLOADS[name]())
    for line in sys.stdin:
        call = prepared(line.strip())
        started = time.process_time()
        call()
        print(time.process_time() - started, flush=True)
