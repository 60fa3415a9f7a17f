"""The runs that gave no value: how many, why, and where among the inputs they lie."""

import re
from collections import Counter

import numpy as np

from kernels.errors import listed, shorten
from kernels.symbolic.numeric import Floats
from sweep.analysis.ensemble import Ensemble
from sweep.storage.manifest import FailedOutput

_MOST_CLAUSES, _MOST_SCENARIOS = 2, 4


def _rounded(value: float, up: bool) -> str:
    """To three digits, in the direction that keeps a strict inequality true."""
    unit = 10.0 ** (np.floor(np.log10(abs(value) or 1e-300)) - 2)
    digits = np.ceil(value / unit + 1e-6) if up else np.floor(value / unit - 1e-6)
    return f"{digits * unit:.3g}"


def _region(ensemble: Ensemble, output: int, sample: Floats) -> str:
    """Such as "all have k1 > 0.0008", where failures cluster too tightly for chance."""
    # Each clause with the share of the design that it rules out.
    failures, clauses = ensemble.totals.failures, {}
    # Rows of a block share their values, so they are far from independent.
    independent = max(1, min(failures.failed[output] / 4, 30))
    box = failures.low[output], failures.high[output]
    for name, low, high, draws in zip(ensemble.design.names, *box, sample, strict=True):
        below, above = np.mean(draws < low), np.mean(draws > high)
        if (1 - below - above) ** independent >= 0.05 or failures.failed[output] < 3:
            continue
        if low == high:
            clauses[f"{name} = {low:.4g}"] = below + above
            continue
        if below > 0.05:
            clauses[f"{name} > {_rounded(low, up=False)}"] = below
        if above > 0.05:
            clauses[f"{name} < {_rounded(high, up=True)}"] = above
    narrowest = sorted(clauses, key=lambda clause: -clauses[clause])[:_MOST_CLAUSES]
    return f"all have {' and '.join(x for x in clauses if x in narrowest)}" if clauses else ""


def _commonest_reasons(statuses: Counter[str]) -> str:
    """Statuses that differ only in a time count as one."""
    counts: Counter[str] = Counter()
    examples: dict[str, str] = {}
    for status, count in statuses.most_common():
        if status != "ok":
            counts[examples.setdefault(re.sub(r"t = \S+", "", status), status)] += count
    return "; ".join(f"{shorten(text, 300)} ({count:,})" for text, count in counts.most_common(3))


def _by_scenario(ensemble: Ensemble, names: list[str]) -> str:
    """The scenarios in which these outputs fail, with counts if one count each says it all."""
    plan, failed = ensemble.plan, ensemble.totals.moments.failed
    counts: dict[str, set[int]] = {scenario.name: set() for scenario in plan.scenarios}
    for x in plan.responses:
        # A series may rightly start undefined.
        if x.output in names and not x.difference and (x.step or not x.in_series):
            counts[x.scenario].add(int(failed[x.number]))
    failing = sorted((x for x in counts if any(counts[x])), key=lambda x: -max(counts[x]))
    texts = (
        f"{max(counts[x]):,} in {x}" if len(counts[x]) == 1 else f"some in {x}" for x in failing
    )
    return listed(texts, _MOST_SCENARIOS)


def failed_outputs(ensemble: Ensemble) -> dict[str, FailedOutput]:
    failures, design = ensemble.totals.failures, ensemble.design
    if not failures.failed.any():
        return {}
    sample = design.rows(0, ensemble.spans[:4][-1].stop) if design.SHUFFLED else design.pilot()
    found = {
        name: FailedOutput(int(failures.failed[i]), _region(ensemble, i, sample))
        for i, name in enumerate(ensemble.plan.outputs.columns)
        if failures.failed[i]
    }
    worst = max(found.values(), key=lambda failed: failed.runs)
    names = [name for name in found if found[name] == worst]
    place = f"; {worst.region}" if worst.region else ""
    counted, scope = "runs", ""
    if ensemble.plan.has_scenarios:
        scenarios = len(ensemble.plan.scenarios)
        counted = "sets"
        place = f" in at least one scenario ({_by_scenario(ensemble, names)}){place}"
        scope = f", over the {ensemble.sets * scenarios:,} runs of all {scenarios} scenarios"
    share = f"{worst.runs:,} of {ensemble.sets:,} {counted}"
    line = f"{share} failed to give {listed(names, 3)}{place}."
    if others := [name for name in found if name not in names]:
        line += f" Some also lack {listed(others, 3)}."
    ensemble.doubts.warn(line)
    reasons = _commonest_reasons(failures.by_status)
    ensemble.doubts.warn(f"The commonest reasons in `status`{scope}: {reasons}.")
    return found
