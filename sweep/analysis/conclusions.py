"""From finished chunks to the tables and the manifest. No run is solved here."""

import time
from dataclasses import replace

import numpy as np

from sweep.analysis.audit import judge_accuracy
from sweep.analysis.crossings import check_crossings
from sweep.analysis.ensemble import Corrections, Ensemble
from sweep.analysis.failures import failed_outputs
from sweep.analysis.health import check_health
from sweep.analysis.methods import indices_by, sobol
from sweep.analysis.summary import summarise
from sweep.plan.plan import Plan
from sweep.storage.folder import Folder
from sweep.storage.manifest import Manifest, Verdicts
from sweep.storage.redrawing import check_rows
from sweep.storage.tables import IndexRow, SummaryRow, encode_rows


def _tables(ensemble: Ensemble, local: list[IndexRow], nulls: bool) -> dict[str, memoryview]:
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
        "indices": encode_rows(IndexRow, indices + local, nulls),
        "summary": encode_rows(SummaryRow, summary, nulls),
        "convergence": encode_rows(IndexRow, convergence, nulls),
    }


def _store(
    folder: Folder, manifest: Manifest, verdicts: Verdicts, tables: dict[str, memoryview]
) -> None:
    # Until the new tables are all in place, the folder must not pass for finished.
    folder.write_manifest(replace(manifest, finished=False, verdicts=verdicts))
    warnings = [text for name, data in tables.items() for text in folder.write_table(name, data)]
    verdicts = replace(verdicts, warnings=verdicts.warnings + warnings)
    folder.write_manifest(replace(manifest, finished=True, verdicts=verdicts))


def _draws_again(plan: Plan) -> bool:
    return not plan.storage.inputs or bool({"sobol", "morris", "efast"} & {*plan.analysis.methods})


def conclude(
    plan: Plan, folder: Folder, manifest: Manifest, corrections: Corrections | None = None
) -> None:
    started = time.perf_counter()
    if _draws_again(plan):
        check_rows(plan, folder, manifest)
    with np.errstate(all="ignore"):
        ensemble = Ensemble(plan, folder, manifest, corrections)
        # The study's own elasticities are always given at the model's values.
        local = indices_by("local", ensemble)
        audit, failed = judge_accuracy(ensemble, manifest), failed_outputs(ensemble)
        check_health(ensemble)
        check_crossings(ensemble)
        tables = _tables(ensemble, local, manifest.has_nulls)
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
    manifest = replace(manifest, study=plan.table, timings=timings, written_by=ensemble.written_by)
    _store(folder, manifest, verdicts, tables)
