"""Doubts about the runs: unsolved ones, negative states, and outputs lost in the noise."""

import numpy as np

from kernels.errors import listed
from sweep.analysis.ensemble import Ensemble
from sweep.analysis.usability import constancy


def _check_noise(ensemble: Ensemble) -> None:
    """An infection that has died out has tiny values, whose order rank methods take seriously."""
    plan, audit, moments = ensemble.plan, ensemble.totals.audit, ensemble.totals.moments
    if audit is None or not plan.analysis.is_global:
        return
    typical = np.abs(ensemble.totals.quantiles.quantiles(np.array([0.05, 0.5]))).max(axis=1)
    for response in plan.responses:
        if response.difference or response.yes_no or response.in_series:
            continue
        if response.output not in plan.outputs.timed or constancy(ensemble, response):
            continue
        i = response.number
        largest = max(abs(moments.low[i]), abs(moments.high[i]))
        if typical[i] < plan.solver.tolerance * largest or audit.swamped[i] > 0.1 * ensemble.sets:
            ensemble.doubts.warn(
                f"In most runs {response} is next to zero, "
                "below the solver's accuracy on the scale of the others "
                "(an infection that has died out?). Ranks among those runs are noise: "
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
