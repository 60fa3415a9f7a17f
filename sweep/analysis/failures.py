"""The runs that gave no value: how many, why, and where among the inputs they lie."""

import numpy as np

from kernels.errors import listed
from kernels.symbolic.numeric import Floats
from sweep.analysis.ensemble import Ensemble
from sweep.storage.manifest import FailedOutput


def _rounded(value: float, up: bool) -> str:
    """To three digits, in the direction that keeps a strict inequality true."""
    unit = 10.0 ** (np.floor(np.log10(abs(value) or 1e-300)) - 2)
    digits = np.ceil(value / unit + 1e-6) if up else np.floor(value / unit - 1e-6)
    return f"{digits * unit:.3g}"


def _region(ensemble: Ensemble, output: int, sample: Floats) -> str:
    """Such as "all have k1 > 0.0008", where failures cluster too tightly for chance."""
    failures, clauses = ensemble.totals.failures, []
    # Rows of a block share their values, so they are far from independent.
    independent = max(1, min(failures.failed[output] / 4, 30))
    box = failures.low[output], failures.high[output]
    for name, low, high, draws in zip(ensemble.design.names, *box, sample, strict=True):
        below, above = np.mean(draws < low), np.mean(draws > high)
        if (1 - below - above) ** independent >= 0.05:
            continue
        if low == high:
            clauses.append(f"{name} = {low:.4g}")
            continue
        if below > 0.05:
            clauses.append(f"{name} > {_rounded(low, up=False)}")
        if above > 0.05:
            clauses.append(f"{name} < {_rounded(high, up=True)}")
    return f"all have {' and '.join(clauses)}" if clauses else ""


def failed_outputs(ensemble: Ensemble) -> dict[str, FailedOutput]:
    failures, design = ensemble.totals.failures, ensemble.design
    if not failures.failed.any():
        return {}
    sample = design.rows(0, ensemble.chunks[:4][-1].stop) if design.SHUFFLED else design.pilot()
    found = {
        name: FailedOutput(int(failures.failed[i]), _region(ensemble, i, sample))
        for i, name in enumerate(ensemble.plan.outputs.columns)
        if failures.failed[i]
    }
    for failed in dict.fromkeys(found.values()):
        names = listed((name for name in found if found[name] == failed), 6)
        place = f"; {failed.region}" if failed.region else ""
        ensemble.doubts.warn(
            f"{failed.runs:,} of {ensemble.sets:,} runs failed to give {names}{place}."
        )
    commonest = failures.by_status.most_common(4)
    reasons = "; ".join(f"{text} ({count:,})" for text, count in commonest if text != "ok")
    ensemble.doubts.warn(f"The commonest reasons in `status`: {reasons}.")
    return found
