"""When the events fire in the sets that figures show, solved with the runs so no report has to."""

from collections.abc import Iterator

import numpy as np

from kernels.ode.reading import Reading, first_time
from kernels.outputs.evaluator import Evaluator
from kernels.outputs.timeline import Timeline
from kernels.solver import Solver
from kernels.symbolic.expr import equal, symbol, total, where
from kernels.symbolic.numeric import Floats
from kernels.symbolic.system import count_symbol, input_symbol
from sweep.plan.plan import Plan
from sweep.storage.atomic import write_atomically
from sweep.storage.firings import MOST_FIRINGS, OWN_VALUES, stored_firings
from sweep.storage.folder import Folder
from sweep.storage.tables import FiringRow, encode_rows

# Each set asks for one firing of one event, so that one kernel finds them all.
_EVENT, _FIRING = "number of the event", "number of the firing"


def _evaluator(plan: Plan) -> Evaluator:
    system, chosen = Timeline(plan.model, plan.solver).system, input_symbol(_EVENT)
    count = total(
        where(equal(chosen, i), count_symbol(event.name), 0)
        for i, event in enumerate(plan.model.events)
    )
    time = first_time(system, count > input_symbol(_FIRING) - 0.5) + plan.solver.t_start
    return Evaluator({"count": symbol(Reading(system, "final", count)), "time": time})


def _firings(
    plan: Plan, evaluator: Evaluator, solver: Solver, values: dict[str, Floats]
) -> Iterator[tuple[str, int, float]]:
    """The event, how often it fires, and a time, for the one set that has these values."""

    def solve(events: Floats, firings: Floats) -> dict[str, Floats]:
        varied = {name: np.repeat(x, len(events)) for name, x in values.items()}
        varied |= {_EVENT: events, _FIRING: firings}
        return evaluator(plan.model.point, varied, len(events), solver).values

    numbers = np.arange(len(plan.model.events), dtype=float)
    counts = solve(numbers, np.ones(len(numbers)))["count"]
    for number, event, count in zip(numbers, plan.model.events, counts, strict=True):
        if count > MOST_FIRINGS:
            yield event.name, round(count), np.nan
        elif count > 0:
            firings = np.arange(1.0, round(count) + 1)
            for time in solve(np.full(len(firings), number), firings)["time"]:
                yield event.name, len(firings), float(time)


def store_firings(plan: Plan, solver: Solver, folder: Folder) -> None:
    has_series = any(plan.evaluator.lengths.values())
    if not (plan.model.events and has_series) or stored_firings(folder):
        return
    design, evaluator, rows = plan.design, _evaluator(plan), []
    draws = {
        run: dict(zip(design.names, design.rows(run, run + 1), strict=True))
        for run in design.drawn_runs()
    }
    for scenario in plan.scenarios:
        for run, draw in (draws or {OWN_VALUES: {}}).items():
            found = _firings(plan, evaluator, solver, scenario.apply(plan.model, draw))
            rows += [FiringRow(scenario.name, run, *firing) for firing in found]
    write_atomically(folder.table("events"), encode_rows(FiringRow, rows))
