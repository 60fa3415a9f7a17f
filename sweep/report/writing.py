"""Writing the report into a results folder."""

from kernels.errors import InputError
from sweep.errors import RunError
from sweep.storage.folder import Folder
from sweep.storage.manifest import Manifest
from sweep.storage.report_stamp import report_is_current, stamp_report, stored_source

TRY_AGAIN = "The results are whole; try `sweep report`."


def _files(
    folder: Folder, manifest: Manifest, processes: int
) -> tuple[dict[str, bytes], list[str]]:
    """The report's files by name, and what went wrong in drawing."""
    from sweep.report.data import ReportData
    from sweep.report.figures import draw_all
    from sweep.report.page import render
    from sweep.report.tables import table_files

    data = ReportData(folder, manifest)
    drawings, failures = draw_all(data, processes)
    files = {f"tables/{name}": text.encode() for name, text in table_files(data).items()}
    for drawing in drawings:
        files[f"figures/{drawing.name}.png"] = drawing.png
        files[f"figures/{drawing.name}.svg"] = drawing.svg
    files["report.html"] = render(data, drawings, failures).encode()
    return files, failures


def remove_outdated_report(folder: Folder) -> list[str]:
    """Where no new one is made. Gives what went wrong."""
    if not folder.report.paths() or report_is_current(folder):
        return []
    try:
        with folder.locked():
            return [] if report_is_current(folder) else folder.report.remove()
    except (InputError, OSError) as error:
        return [f"The report is of earlier results, and could not be removed ({error})."]


def write_report(folder: Folder, processes: int = 1) -> list[str]:
    """Gives what went wrong. The results are safe by now, so no failure here is raised."""
    failures: list[str] = []
    try:
        source = stored_source(folder)
        files, failures = _files(folder, folder.finished_manifest(), processes)
        with folder.locked():
            if stored_source(folder) != source:
                raise RunError("another run changed the results meanwhile")
            failures += folder.report.replace(files)
            if not failures:
                stamp_report(folder, source)
    except Exception as error:
        failures.append(f"The report could not be made ({error}). {TRY_AGAIN}")
        failures += remove_outdated_report(folder)
    return failures


def update_report(folder: Folder, processes: int = 1) -> list[str]:
    """Write the report unless the one that is there is current."""
    return [] if report_is_current(folder) else write_report(folder, processes)
