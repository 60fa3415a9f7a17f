"""Doubts about the runs: unsolved ones, negative states, and outputs lost in the noise."""

from kernels.errors import listed
from sweep.analysis.ensemble import Ensemble
from sweep.analysis.usability import constancy

# The share of runs whose value may be lost in the solver's error.
_MOST_SWAMPED = 0.1


def _check_noise(ensemble: Ensemble) -> None:
    """Rank methods take the order of tiny values seriously. The audit knows if they are right."""
    plan, audit = ensemble.plan, ensemble.totals.audit
    if audit is None or not plan.analysis.is_global:
        return
    for response in plan.responses:
        if response.difference or response.yes_no or response.in_series:
            continue
        share = audit.swamped[response.number] / ensemble.sets
        if share > _MOST_SWAMPED and not constancy(ensemble, response):
            ensemble.doubts.warn(
                f"In about {share:.0%} of the runs {response} is next to zero for the solver, "
                "whose error there is over a tenth of the value. Ranks among those runs are noise: "
                "restrict them with [analysis] where, or analyse a yes/no output."
            )


def _check_values_exist(ensemble: Ensemble) -> None:
    plan, counts = ensemble.plan, ensemble.totals.moments.count
    given = {response.output for response in plan.responses if counts[response.number]}
    if missing := [name for name in plan.outputs.columns if name not in given]:
        ensemble.doubts.distrust(f"No run gave {listed(missing, 6)} a value; `status` says why.")


def check_health(ensemble: Ensemble) -> None:
    _check_values_exist(ensemble)
    failures, limit = ensemble.totals.failures, ensemble.plan.analysis.max_failed
    if failures.unsolved > limit * ensemble.sets:
        ensemble.doubts.distrust(
            f"The solver gave up on {failures.unsolved:,} of {ensemble.sets:,} runs, "
            f"more than {limit:.0%}. "
            "Mend the cause given in `status`, narrow the ranges, or raise [analysis] max_failed."
        )
    if negative := failures.by_negative_state:
        counts = listed(f"{name} in {count:,} runs" for name, count in negative.items())
        ensemble.doubts.warn(
            f"States went clearly negative: {counts}. "
            "If they are compartments, check the equations, the ranges, and dt."
        )
    _check_noise(ensemble)
