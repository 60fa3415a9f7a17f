"""The audit of a few sets: the R0 and the equilibria behind their outputs, by another route."""

from collections.abc import Iterator, Sequence

import numpy as np

from kernels.equilibrium.rest import Rest
from kernels.outputs.accuracy import Pilot
from kernels.outputs.crosscheck import Crosscheck
from kernels.outputs.evaluator import Evaluator
from kernels.outputs.routes import Verdicts, check_equilibrium, check_r0
from kernels.probes.probe import probes_in
from kernels.solver import Solver
from kernels.symbolic.expr import Expr, symbol, walk
from kernels.symbolic.numeric import Indices, Point
from kernels.symbolic.system import input_symbol

# Each set costs a dense eigenvalue problem, so a large model gets fewer.
_MOST_ENTRIES, _FEWEST_SETS = 100_000, 4


def _rests_in(roots: Sequence[Expr]) -> Iterator[Rest]:
    for probe in probes_in(roots):
        if isinstance(probe, Rest):
            yield probe
        else:
            yield from _rests_in(probe.operands())


class _Sample:
    def __init__(self, pilot: Pilot, solver: Solver) -> None:
        most = max(_FEWEST_SETS, _MOST_ENTRIES // max(len(pilot.model.states), 1) ** 2)
        self.sets: Indices = np.linspace(0, pilot.count - 1, min(most, pilot.count)).astype(int)
        self.varied = {name: column[self.sets] for name, column in pilot.varied.items()}
        self.pilot, self.solver = pilot, solver
        inputs = {input_symbol(name): column for name, column in self.varied.items()}
        self.point: Point = {**pilot.model.point, **inputs}

    def values(self, roots: Sequence[Expr]) -> np.ndarray:
        """(root, set). The study's own kernels will do if they give all of them."""
        evaluator = self.pilot.evaluator
        if not set(roots) <= set(evaluator.outputs.values()):
            evaluator = Evaluator({str(i): root for i, root in enumerate(roots)})
        found = evaluator(self.pilot.model.point, self.varied, len(self.sets), self.solver)
        names = {root: name for name, root in evaluator.outputs.items()}
        return np.array([found.values[names[root]] for root in roots])

    def record(self, quantity: str, outputs: list[str], verdicts: Verdicts) -> Crosscheck:
        wrong = self.sets[verdicts.wrong].tolist()
        return Crosscheck(quantity, outputs, int(verdicts.checked.sum()), wrong)


def crosschecks(pilot: Pilot, solver: Solver) -> list[Crosscheck]:
    model, columns, sample, found = pilot.model, pilot.outputs.columns, _Sample(pilot, solver), []
    with np.errstate(all="ignore"):
        if model.epidemic and (r0 := pilot.outputs.r0):
            names = [name for name, x in columns.items() if r0 in walk([x])]
            system = model.system.without_events
            verdicts = check_r0(system, model.epidemic, sample.values([r0])[0], sample.point)
            found.append(sample.record("R0", names or list(columns), verdicts))
        users = {name: {x.reduction for x in _rests_in([root])} for name, root in columns.items()}
        for reduction in dict.fromkeys(x.reduction for x in _rests_in(list(columns.values()))):
            state = sample.values([symbol(Rest(reduction, x)) for x in reduction.whole.states])
            names = [name for name in columns if reduction in users[name]]
            verdicts = check_equilibrium(reduction.whole, state, sample.point)
            found.append(sample.record("equilibrium", names, verdicts))
    return found
