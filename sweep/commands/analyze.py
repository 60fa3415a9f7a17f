"""`sweep analyze`."""

from argparse import Namespace
from pathlib import Path

from sweep.analysis.conclusions import conclude
from sweep.errors import RunError
from sweep.execution.chunks import chunk_rows
from sweep.execution.cpus import allowed_cpus
from sweep.execution.runner import check_same_study
from sweep.report.writing import write_report
from sweep.results import Results
from sweep.storage.digests import is_intact
from sweep.storage.folder import Folder
from sweep.storage.manifest import stored_study
from sweep.study import Study
from sweep.terminal import present


def execute(options: Namespace) -> bool:
    folder = Folder(Path(options.folder))
    Results.open(folder.path, partial=True)
    try:
        with folder.locked():
            manifest = folder.read_manifest() or {}
            analysis = manifest["study"].get("analysis", {})
            if options.study:
                check_same_study(other := Study.load(options.study), folder, manifest)
                analysis = other.table.get("analysis", {})
            asked = {
                "methods": options.methods,
                "where": options.where,
                "max_failed": options.max_failed,
            }
            analysis = analysis | {key: value for key, value in asked.items() if value is not None}
            table = manifest["study"] | {"analysis": {k: v for k, v in analysis.items() if v != ""}}
            study = stored_study(manifest | {"study": table}, folder)
            for index, rows in enumerate(chunk_rows(study, manifest["n"])):
                if not is_intact(folder, index, manifest["fingerprint"], rows):
                    raise RunError(
                        f"{folder.part(index)} is missing or damaged. Run the study again to "
                        "finish it."
                    )
            conclude(study, folder, manifest)
    except OSError as error:
        raise RunError(f"cannot write {error.filename or folder.path}: {error.strerror}") from error
    results = Results.open(folder.path)
    failures = [] if options.no_report else write_report(results, allowed_cpus())
    present(results, options.quiet, failures)
    return results.trusted
