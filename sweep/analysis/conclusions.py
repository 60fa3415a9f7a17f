"""From finished chunks to the tables and the manifest. No run is solved here."""

import time
from dataclasses import replace

import numpy as np

from sweep.analysis.audit import judge_accuracy
from sweep.analysis.ensemble import Corrections, Ensemble
from sweep.analysis.failures import failed_outputs
from sweep.analysis.health import check_health
from sweep.analysis.methods import indices_by, sobol
from sweep.analysis.summary import summarise
from sweep.plan.plan import Plan
from sweep.storage.atomic import write_atomically
from sweep.storage.folder import Folder
from sweep.storage.manifest import Manifest, Verdicts
from sweep.storage.report_stamp import report_is_current, report_source
from sweep.storage.tables import IndexRow, SummaryRow, encode_rows


def _tables(ensemble: Ensemble, local: list[IndexRow]) -> dict[str, memoryview]:
    analysis = ensemble.plan.analysis
    indices: list[IndexRow] = []
    convergence: list[IndexRow] = []
    for method in analysis.methods:
        if method == "sobol":
            own, convergence = sobol.indices_and_convergence(ensemble)
            indices += own
        elif method != "local":
            indices += indices_by(method, ensemble)
    summary = summarise(ensemble, local)
    if analysis.where and not any(row.count for row in summary):
        ensemble.doubts.distrust(f"No run meets the condition {analysis.where_text}.")
    return {
        "indices": encode_rows(IndexRow, indices + local),
        "summary": encode_rows(SummaryRow, summary),
        "convergence": encode_rows(IndexRow, convergence),
    }


def _store(folder: Folder, manifest: Manifest, tables: dict[str, memoryview]) -> None:
    if not report_is_current(folder, report_source(manifest, tables)):
        folder.remove_report()
    # Until the new tables are all in place, the folder must not pass for finished.
    folder.write_manifest(replace(manifest, finished=False))
    folder.remove_tables()
    for name, data in tables.items():
        write_atomically(folder.table(name), data)
    folder.write_manifest(replace(manifest, finished=True))


def conclude(
    plan: Plan, folder: Folder, manifest: Manifest, corrections: Corrections | None = None
) -> None:
    started = time.perf_counter()
    with np.errstate(all="ignore"):
        ensemble = Ensemble(plan, folder, manifest.n, corrections)
        # The study's own elasticities are always given at the model's values.
        local = indices_by("local", ensemble)
        audit, failed = judge_accuracy(ensemble, manifest), failed_outputs(ensemble)
        check_health(ensemble)
        tables = _tables(ensemble, local)
    verdicts = Verdicts(
        bytes=sum(folder.part(index).stat().st_size for index in range(manifest.parts)),
        audit=audit,
        failed=failed,
        statuses=dict(ensemble.totals.failures.by_status),
        negative=dict(ensemble.totals.failures.by_negative_state),
        warnings=ensemble.doubts.warnings,
        problems=ensemble.doubts.problems,
    )
    timings = {**manifest.timings, "analysis_seconds": time.perf_counter() - started}
    _store(folder, replace(manifest, study=plan.table, timings=timings, verdicts=verdicts), tables)
