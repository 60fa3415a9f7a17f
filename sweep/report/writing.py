"""Writing the report into a results folder."""

from functools import partial
from typing import NamedTuple

from kernels.errors import InputError
from sweep.errors import RunError
from sweep.storage.folder import Folder
from sweep.storage.manifest import Manifest
from sweep.storage.report_stamp import report_is_current, stamp_report, stored_source

TRY_AGAIN = "The results are whole; try `sweep report`."


class Outcome(NamedTuple):
    failures: list[str]
    # Of characters that could not be shown. The report is whole in spite of them.
    warnings: list[str]

    @property
    def messages(self) -> list[str]:
        return self.failures + self.warnings


def _files(folder: Folder, manifest: Manifest, processes: int) -> tuple[dict[str, bytes], Outcome]:
    """The report's files by name, and what went wrong in making them."""
    from sweep.report.aside import aside
    from sweep.report.data import ReportData
    from sweep.report.figures import draw_all
    from sweep.report.fonts import font_warnings
    from sweep.report.model_part import model_part
    from sweep.report.page import render
    from sweep.report.tables import table_files

    data = ReportData(folder, manifest)
    with aside(partial(model_part, data), processes > 1) as worked_out:
        drawings, failures = draw_all(data, processes)
        tables, of_latex = table_files(data)
        part = worked_out()
    tables["model.tex"], of_latex = part.latex, of_latex or part.warnings
    every_drawing = [*drawings, *filter(None, [part.diagram])]
    of_fonts = font_warnings(text for drawing in every_drawing for text in drawing.unshown)
    files = {f"tables/{name}": text.encode() for name, text in tables.items()}
    for drawing in every_drawing:
        files[f"figures/{drawing.name}.png"] = drawing.png
        files[f"figures/{drawing.name}.svg"] = drawing.svg
    files["report.html"] = render(data, part, drawings, failures + of_fonts).encode()
    return files, Outcome(failures, of_fonts + of_latex)


def remove_outdated_report(folder: Folder) -> list[str]:
    """Where no new one is made. Gives what went wrong."""
    if not folder.report.paths() or report_is_current(folder):
        return []
    try:
        with folder.locked():
            return [] if report_is_current(folder) else folder.report.remove()
    except (InputError, OSError) as error:
        return [f"The report is of earlier results, and could not be removed ({error})."]


def write_report(folder: Folder, processes: int = 1) -> Outcome:
    """The results are safe by now, so no failure here is raised."""
    failures: list[str] = []
    warnings: list[str] = []
    try:
        source = stored_source(folder)
        files, (failures, warnings) = _files(folder, folder.finished_manifest(), processes)
        with folder.locked():
            if stored_source(folder) != source:
                raise RunError("another run changed the results meanwhile")
            failures += folder.report.replace(files)
            if not failures:
                stamp_report(folder, source)
    except Exception as error:
        failures.append(f"The report could not be made ({error}). {TRY_AGAIN}")
        failures += remove_outdated_report(folder)
    return Outcome(failures, warnings)


def update_report(folder: Folder, processes: int = 1) -> list[str]:
    """Write the report unless the one that is there is current. Gives what to warn of."""
    return [] if report_is_current(folder) else write_report(folder, processes).messages
