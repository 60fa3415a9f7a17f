"""The verdict of the audit."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from kernels.errors import listed
from kernels.outputs.accuracy import WARNING_FACTOR
from kernels.solver import TIGHTEST
from sweep.analysis.ensemble import Ensemble
from sweep.analysis.usability import MOVES_AN_INDEX, constancy
from sweep.plan.pilot import pilot_of
from sweep.plan.responses import Response
from sweep.storage.manifest import Audit, AuditedOutput, Manifest
from sweep.sums.audit import GROSS, AuditSums

# The share of runs with a gross error past which an output is not trusted.
_MOST_GROSS = 0.01
_VERDICTS = ("not needed", "sound", "warning", "untrusted")


def _remedy(ensemble: Ensemble, sums: AuditSums, dt: float | None) -> str:
    solver = replace(ensemble.plan.solver, dt=dt)
    if solver.method == "rk4":
        hardest = sums.worst_draw[np.argsort(-sums.worst)[:64]].T
        pilot = pilot_of(ensemble.plan, np.hstack([hardest, ensemble.design.pilot()]))
        if better := pilot.step_for(solver):
            return f'Use dt = {better:g}, or method = "adaptive".'
        return 'Use method = "adaptive".'
    factor = min(0.01, solver.tolerance / np.nanmax(sums.worst))
    tolerance = 10.0 ** np.floor(np.log10(solver.tolerance * factor))
    if tolerance < TIGHTEST:
        return (
            "If a tighter tolerance does not help, the output is ill-conditioned, "
            "as the peak time of a flat curve is."
        )
    return f"Use tolerance = {tolerance:g}."


def _could_move_an_index(ensemble: Ensemble, sums: AuditSums, response: Response) -> bool:
    moments, i = ensemble.totals.moments, response.number
    # A yes/no output is either right or wholly wrong, and a set on the threshold can be either.
    if sums.gross[i] > _MOST_GROSS * ensemble.sets and not response.difference:
        return True
    if not ensemble.plan.analysis.is_global:
        return False
    if not moments.count[i] or constancy(ensemble, response):
        return False
    error = sums.total_error[i] / np.sqrt(moments.count[i])
    limit = np.sqrt(MOVES_AN_INDEX) if response.yes_no else MOVES_AN_INDEX
    return bool(error > limit * moments.spread[i])


def _judge_output(ensemble: Ensemble, sums: AuditSums, name: str) -> AuditedOutput:
    responses = [response for response in ensemble.plan.responses if response.output == name]
    counts = ensemble.totals.moments.count
    checked = [x.number for x in responses if counts[x.number] and sums.worst[x.number] >= 0]
    if not checked or sums.unchecked == sums.sets:
        return AuditedOutput(None, None, "unchecked")
    worst = max(checked, key=lambda i: sums.worst[i])
    if any(_could_move_an_index(ensemble, sums, response) for response in responses):
        verdict = "untrusted"
    elif sums.worst[worst] > WARNING_FACTOR * ensemble.plan.solver.tolerance:
        verdict = "warning"
    else:
        verdict = "sound"
    return AuditedOutput(float(sums.worst[worst]), int(sums.worst_run[worst]), verdict)


def _rk4_was_unstable(ensemble: Ensemble) -> bool:
    failures = ensemble.totals.failures
    if ensemble.plan.solver.method != "rk4" or not failures.unsolved:
        return False
    return any("unstable" in status for status in failures.by_status)


def _with_verdict(outputs: Mapping[str, AuditedOutput], verdict: str) -> str:
    found = (f"{name} ({x.error:.2g})" for name, x in outputs.items() if x.verdict == verdict)
    return listed(found, 6)


def _raise_doubts(ensemble: Ensemble, sums: AuditSums, audit: Audit) -> None:
    doubts, unsolved = ensemble.doubts, ensemble.totals.failures.unsolved
    if names := _with_verdict(audit.outputs, "warning"):
        size = f"over {WARNING_FACTOR} times the tolerance {audit.tolerance:g}"
        doubts.warn(f"The solver's error in {names} is {size}. {audit.remedy}")
    if names := _with_verdict(audit.outputs, "untrusted"):
        doubts.distrust(
            f"The solver's error in {names} is enough to change the results. {audit.remedy}"
        )
    if _rk4_was_unstable(ensemble):
        doubts.warn(f"rk4 lost the solution in {unsolved:,} runs. {audit.remedy}")
    if sums.unchecked:
        tell = doubts.distrust if sums.unchecked > unsolved + GROSS * sums.sets else doubts.warn
        tell(
            f"The tight solver could not finish {sums.unchecked} of the {sums.sets} audited sets. "
            "Values that such runs have are unchecked."
        )


def _judge_solver(ensemble: Ensemble, manifest: Manifest) -> Audit:
    sums, plan, unsolved = ensemble.totals.audit, ensemble.plan, ensemble.totals.failures.unsolved
    if sums is None:
        return Audit("not needed")
    outputs = {name: _judge_output(ensemble, sums, name) for name in plan.outputs.timed}
    verdicts = {output.verdict for output in outputs.values()}
    if "untrusted" in verdicts or unsolved > plan.analysis.max_failed * ensemble.sets:
        verdict = "untrusted"
    elif verdicts & {"warning", "unchecked"} or unsolved or sums.unchecked:
        verdict = "warning"
    else:
        verdict = "sound"
    # Finding a step takes the solver, so a remedy for the same runs is kept.
    remedy = manifest.verdicts.audit.remedy if manifest.verdicts else ""
    if not remedy and (verdicts & {"warning", "untrusted"} or _rk4_was_unstable(ensemble)):
        remedy = _remedy(ensemble, sums, manifest.dt)
    audit = Audit(verdict, int(sums.sets), plan.solver.tolerance, outputs, remedy)
    _raise_doubts(ensemble, sums, audit)
    return audit


def judge_accuracy(ensemble: Ensemble, manifest: Manifest) -> Audit:
    audit, doubts = _judge_solver(ensemble, manifest), ensemble.doubts
    verdicts = [audit.verdict]
    for check in manifest.crosschecks or ():
        if check.wrong:
            doubts.distrust(f"{check.complaint} The first is run {min(check.wrong)}.")
            verdicts.append("untrusted")
        elif not check.checked:
            doubts.warn(f"The audit could check no {check.quantity} by another route.")
            verdicts.append("warning")
        else:
            verdicts.append("sound")
    if manifest.outdated:
        doubts.distrust(
            f"An earlier run stored other values of {listed(manifest.outdated, 6)} than this "
            "version of episweep finds. Replace them with --fresh."
        )
        verdicts.append("untrusted")
    return replace(audit, verdict=max(verdicts, key=_VERDICTS.index))
