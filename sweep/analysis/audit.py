"""The verdict of the solver audit."""

from dataclasses import replace
from typing import Any

import numpy as np

from kernels.errors import listed
from kernels.solver import TIGHTEST
from sweep.analysis.audit_sums import GROSS, AuditSums
from sweep.analysis.evidence import MOVES_AN_INDEX, Evidence
from sweep.execution.estimate import pilot_of

_WARNING_FACTOR = 10
# The share of runs with a gross error past which an output is not trusted.
_MOST_GROSS = 0.01


def _remedy(evidence: Evidence, audit: AuditSums, dt: float | None) -> str:
    solver = replace(evidence.study.solver, dt=dt)
    if solver.method == "rk4":
        draws = np.hstack(
            [audit.worst_draw[np.argsort(-audit.worst)[:64]].T, evidence.design.pilot()]
        )
        better = pilot_of(evidence.study, draws).step_for(solver)
        return (
            f'Use dt = {better:g}, or method = "adaptive".'
            if better
            else 'Use method = "adaptive".'
        )
    tolerance = 10.0 ** np.floor(
        np.log10(solver.tolerance * min(0.01, solver.tolerance / audit.worst.max()))
    )
    if tolerance < TIGHTEST:
        return (
            "If a tighter tolerance does not help, the output is ill-conditioned, as the peak "
            "time of a flat curve is."
        )
    return f"Use tolerance = {tolerance:g}."


def _could_move_an_index(evidence: Evidence, audit: AuditSums, i: int) -> bool:
    moments, channel = evidence.totals.moments, evidence.channels[i]
    # A yes/no output is either right or wholly wrong, and a set on the threshold can be either.
    if audit.gross[i] > _MOST_GROSS * evidence.sets and not channel.difference:
        return True
    if (
        not moments.count[i]
        or evidence.constancy(i)
        or set(evidence.study.analysis.methods) <= {"local"}
    ):
        return False
    error = audit.total_error[i] / np.sqrt(moments.count[i])
    limit = np.sqrt(MOVES_AN_INDEX) if evidence.channels.is_yes_no(channel) else MOVES_AN_INDEX
    return bool(error > limit * moments.spread[i])


def judge(evidence: Evidence, manifest: dict[str, Any]) -> dict[str, Any]:
    """The manifest's record of the audit. Doubts go to `evidence`."""
    audit, study, incidents = evidence.totals.audit, evidence.study, evidence.totals.incidents
    if audit is None:
        return {"verdict": "not needed", "sets": 0, "outputs": {}}
    tolerance, outputs = study.solver.tolerance, {}
    for name in study.outputs.timed:
        own = [i for i, channel in enumerate(evidence.channels) if channel.output == name]
        worst = max(own, key=audit.worst.__getitem__)
        verdict = "warning" if audit.worst[worst] > _WARNING_FACTOR * tolerance else "sound"
        if any(_could_move_an_index(evidence, audit, i) for i in own):
            verdict = "untrusted"
        outputs[name] = {
            "error": float(audit.worst[worst]),
            "run": int(audit.worst_run[worst]),
            "verdict": verdict,
        }
    verdicts = {item["verdict"] for item in outputs.values()}
    unstable = (
        study.solver.method == "rk4"
        and incidents.unsolved
        and any(
            "unstable" in status or "overflow" in status for status in incidents.counts("statuses")
        )
    )
    remedy = manifest.get("audit", {}).get("remedy", "")
    if not remedy and (verdicts != {"sound"} or unstable):
        remedy = _remedy(evidence, audit, manifest["dt"])
    for verdict, effect in (
        ("warning", f"over {_WARNING_FACTOR} times the tolerance {tolerance:g}"),
        ("untrusted", "enough to change the results"),
    ):
        if found := [
            f"{name} ({item['error']:.2g})"
            for name, item in outputs.items()
            if item["verdict"] == verdict
        ]:
            evidence.warn(
                f"The solver's error in {listed(found, 6)} is {effect}. {remedy}",
                serious=verdict == "untrusted",
            )
    if unstable:
        evidence.warn(f"rk4 lost the solution in {incidents.unsolved:,} runs. {remedy}")
    if audit.unchecked:
        evidence.warn(
            f"The tight solver could not finish {audit.unchecked} of the {audit.sets} audited "
            "sets. "
            "Values that such runs have are unchecked.",
            serious=bool(audit.unchecked > incidents.unsolved + GROSS * audit.sets),
        )
    verdict = (
        "warning" if incidents.unsolved or audit.unchecked or "warning" in verdicts else "sound"
    )
    if "untrusted" in verdicts or incidents.unsolved > study.analysis.max_failed * evidence.sets:
        verdict = "untrusted"
    return {
        "verdict": verdict,
        "sets": int(audit.sets),
        "tolerance": tolerance,
        "outputs": outputs,
        "remedy": remedy,
    }
