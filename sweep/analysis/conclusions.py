"""From finished chunks to the tables and the manifest. No run is solved here."""

import time
from typing import Any

import numpy as np

from sweep.analysis import local, sobol
from sweep.analysis.audit import judge
from sweep.analysis.channels import Channels
from sweep.analysis.evidence import Evidence
from sweep.analysis.health import check_health
from sweep.analysis.methods import METHODS
from sweep.analysis.rows import write_rows
from sweep.analysis.summary import summarise
from sweep.storage.folder import Folder
from sweep.storage.parts import write_table
from sweep.study import Study


def conclude(study: Study, folder: Folder, manifest: dict[str, Any]) -> None:
    started, methods = time.perf_counter(), study.analysis.methods
    with np.errstate(all="ignore"):
        evidence = Evidence(Channels(study), folder, manifest["n"], list(study.warnings))
        # The study's own elasticities are always given at the model's values.
        baseline = local.indices(evidence)
        audit, health = judge(evidence, manifest), check_health(evidence)
        rows = [
            item for method in methods if method != "local" for item in METHODS[method](evidence)
        ]
        summary = summarise(evidence, baseline)
        history = sobol.convergence(evidence) if "sobol" in methods else []
    if study.analysis.where and not summary["count"].any():
        evidence.warn(f"No run meets the condition {study.analysis.where_text}.", serious=True)
    # Until the new tables are all in place, the folder must not pass for finished.
    folder.write_manifest(manifest | {"finished": False})
    folder.remove_analysis()
    write_rows(folder.table("indices"), rows + baseline)
    write_rows(folder.table("convergence"), history)
    write_table(folder.table("summary"), summary)
    manifest["timings"]["analysis_seconds"] = time.perf_counter() - started
    manifest |= {
        "finished": True,
        "study": study.table,
        "bytes": sum(folder.part(index).stat().st_size for index in range(manifest["parts"])),
        "audit": audit,
        **health,
        "warnings": evidence.warnings,
        "problems": evidence.problems,
    }
    folder.write_manifest(manifest)
