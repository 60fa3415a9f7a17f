"""Large stiff models from BioModels beside libRoadRunner, on one core."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.peers import Peer
from benchmarks.precision import TARGET, curve, rate_at_target
from benchmarks.problems import worst_error
from benchmarks.timing import one_core, seconds, show
from sweep import Model

FOLDER = Path(__file__).parent.parent.parent / "shared" / "sbml" / "biomodels"
NUMBERS, T_END, SETS = (463, 19), 100.0, 32
# The error is measured against |reference| + 1e-3, so this absolute tolerance matches it.
_FLOOR = 1e-3


def varied_sets(file: Path, model: Model) -> pd.DataFrame:
    """Each parameter that both programs can set is uniform within a quarter of its value."""
    import roadrunner

    runner = roadrunner.RoadRunner(str(file))
    shared = runner.model.getGlobalParameterIds()
    values = {name: x.value for name, x in model.parameters.items() if name in shared}
    factors = np.random.default_rng(1).uniform(0.75, 1.25, (SETS, len(values)))
    return pd.DataFrame(factors * list(values.values()), columns=list(values))


def roadrunner_cvode(
    file: Path, model: Model, names: list[str], linear_solver: str, floor: float, scaled: bool
) -> Peer:
    """The absolute tolerance is `floor` times the relative one, and if `scaled`, times each
    state's initial value, as it is by default.
    """
    import roadrunner

    runner = roadrunner.RoadRunner(str(file))
    compiled, cvode = runner.model, runner.integrator
    cvode.stiff, cvode.maximum_num_steps, cvode.linear_solver = True, 10**6, linear_solver
    parameters, species = compiled.getGlobalParameterIds(), compiled.getFloatingSpeciesIds()
    varied = np.array([parameters.index(name) for name in names], np.int32)
    states = np.array([species.index(name) for name in model.states], np.int32)
    initial = compiled.getFloatingSpeciesAmounts().copy()

    def solve(sets: np.ndarray, tolerance: float) -> np.ndarray:
        compiled.setFloatingSpeciesAmounts(initial)
        absolute = tolerance * floor
        cvode.relative_tolerance = tolerance
        cvode.absolute_tolerance = absolute if scaled else [absolute] * len(initial)
        out = np.empty((len(sets), len(states)))
        for row, values in zip(out, np.ascontiguousarray(sets), strict=True):
            compiled.setGlobalParameterValues(varied, values)
            compiled.setFloatingSpeciesAmounts(initial)
            try:
                runner.oneStep(0.0, T_END, True)
            except RuntimeError:
                # CVODE gives up at some tolerances, which then count for nothing.
                return np.full_like(out, np.nan)
            row[:] = compiled.getFloatingSpeciesAmounts(states)
        return out

    return solve


def compare(number: int) -> None:
    file = FOLDER / f"{number}.xml"
    model = Model.load(file)
    frame, finals = varied_sets(file, model), {f"{x}_end": f"final({x})" for x in model.states}
    sets, peer = frame.to_numpy(), partial(roadrunner_cvode, file, model, list(frame))

    def ours(method: str, floor: float, tolerance: float) -> pd.DataFrame:
        accuracy = {"tolerance": tolerance, "absolute_tolerance": floor * tolerance}
        return model.evaluate(frame, finals, t_end=T_END, method=method, **accuracy)

    reference = peer("klu", _FLOOR, False)(sets, 1e-12)
    assert worst_error(ours("stiff", _FLOOR, 1e-9), reference) < 0.01 * TARGET
    solvers = ("klu", "dense")
    times = seconds(*(partial(peer(x, _FLOOR, False), sets[:4], 1e-7) for x in solvers), repeats=3)
    fastest = solvers[np.argmin(times)]
    best = np.nanmax(
        [
            rate_at_target(curve(partial(peer(fastest, *absolute), sets), SETS, reference))
            for absolute in ((_FLOOR, False), (1.0, False), (_FLOOR, True), (1.0, True))
        ]
    )
    show(f"{number}, libRoadRunner ({fastest}): ms a set at {TARGET:g}", f"{1e3 / best:.2f}")
    for method in ("stiff", "adaptive"):
        for floor, label in ((0.0, method), (_FLOOR, f"{method} with absolute_tolerance")):
            rate = rate_at_target(curve(partial(ours, method, floor), SETS, reference))
            show(f"{number}, {label}: ms, ratio", f"{1e3 / rate:.2f}  {rate / best:.1f}x", "2x")


def main() -> None:
    if not FOLDER.is_dir():
        print(f"skipped: the BioModels files are not in {FOLDER}")
        return
    with one_core():
        for number in NUMBERS:
            compare(number)
