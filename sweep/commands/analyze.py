"""`sweep analyze`."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from sweep.analysis.conclusions import conclude
from sweep.errors import RunError
from sweep.execution.cpus import allowed_cpus
from sweep.execution.task import Tasks
from sweep.plan.plan import Plan
from sweep.plan.reader import load_plan
from sweep.report.terminal import present
from sweep.report.writing import remove_outdated_report, update_report
from sweep.results import Results
from sweep.storage.folder import Folder
from sweep.storage.identity import check_same_study, stored_plan
from sweep.storage.manifest import Manifest


def _plan(options: Namespace, folder: Folder, manifest: Manifest) -> Plan:
    """The stored study, with the [analysis] that the command line asks for."""
    table = manifest.study
    if options.study:
        other = load_plan(options.study, folder.kept_inputs())
        check_same_study(other, folder, manifest)
        table = other.table
    analysis = dict(table.get("analysis", {}))
    for key in ("methods", "estimator", "where", "max_failed"):
        value = getattr(options, key)
        if value == "":
            analysis.pop(key, None)
        elif value is not None:
            analysis[key] = value
    return stored_plan(folder, replace(manifest, study={**manifest.study, "analysis": analysis}))


def execute(options: Namespace) -> bool:
    folder = Folder(Path(options.folder))
    # Before the lock, which would make the folder.
    folder.require_manifest()
    with folder.writing(), folder.locked():
        manifest = folder.require_manifest()
        plan = _plan(options, folder, manifest)
        missing = Tasks.of(plan, manifest).missing_in(folder, manifest.fingerprint)
        parts = [folder.part(chunk.number) for chunk in missing.chunks]
        for file in parts + [folder.audit(audit.number) for audit in missing.audits]:
            raise RunError(f"{file} is missing or damaged. Run the study again to finish it.")
        conclude(plan, folder, manifest)
    failures = (
        remove_outdated_report(folder)
        if options.no_report
        else update_report(folder, allowed_cpus())
    )
    present(folder, options.quiet, failures, options.verbose)
    return Results.open(folder.path).trusted
