"""What `Model.evaluate` and `Model.prepare` are asked for: checked once, then solved for sets."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from kernels.errors import InputError, listed
from kernels.formats.equations import Equations
from kernels.outputs.accuracy import Pilot, with_extremes
from kernels.outputs.evaluator import Evaluation, Evaluator
from kernels.outputs.language import Outputs, default_outputs, read_outputs
from kernels.solver import Solver, read_solver
from kernels.symbolic.numeric import Floats
from kernels.text.entry import Entry

_PILOT_SETS = 512


@dataclass(frozen=True)
class Request:
    model: Equations
    outputs: Outputs
    evaluator: Evaluator
    solver: Solver
    threads: int

    def pilot(self, varied: Mapping[str, Floats], count: int, size: int) -> Pilot:
        rows = with_extremes(varied, count, size)
        few = {name: column[rows] for name, column in varied.items()}
        return Pilot(self.model, self.outputs, self.evaluator, few, len(rows))

    @property
    def lacks_step(self) -> bool:
        return self.solver.method == "rk4" and not self.solver.dt

    def solve(self, varied: Mapping[str, Floats], count: int) -> tuple[Evaluation, Solver]:
        """Also gives the solver, with the step that was chosen for these sets."""
        solver = self.solver
        if count and self.lacks_step:
            solver = self.pilot(varied, count, _PILOT_SETS).with_step(solver)
        return self.evaluator(self.model.point, varied, count, solver, self.threads), solver


@lru_cache(maxsize=64)
def _read(
    model: Equations, free: frozenset[str], texts: tuple[tuple[str, str], ...], times: Solver
) -> tuple[Equations, Outputs, Evaluator]:
    """Kept, so that a call inside someone's sampling loop does no symbolic work."""
    model = model.with_values({}, free)
    outputs = read_outputs(Entry.of({"outputs": dict(texts)}, "evaluate")["outputs"], model, times)
    return model, outputs, Evaluator(outputs.columns)


def read_settings(verb: str, settings: Mapping[str, Any], threads: int) -> tuple[Solver, int]:
    solver = read_solver(Entry.of(settings, verb))
    return solver, Entry.of({"threads": threads}, verb)["threads"].integer(1)


def read_request(
    model: Equations,
    varied: Iterable[str],
    texts: Mapping[str, str] | None,
    solver: Solver,
    threads: int,
) -> Request:
    texts = default_outputs(model, bool(solver.span)) if texts is None else texts
    if not isinstance(texts, Mapping) or not all(isinstance(x, str) for x in texts.values()):
        raise InputError("outputs must map names to expressions", 'pass {"I_end": "final(I)"}')
    free = frozenset(model.states.keys() & varied)
    times = Solver(solver.t_end, t_start=solver.t_start, start_date=solver.start_date)
    return Request(*_read(model, free, tuple(texts.items()), times), solver, threads)


def below_zero(result: Evaluation) -> list[str]:
    """A doubt, if any state went there."""
    if not result.negative:
        return []
    total = len(result.status)
    counts = (f"{name} in {sets:,} of {total:,} sets" for name, sets in result.negative.items())
    return [f"states went below zero: {listed(counts)}"]
