"""Writing the report into a results folder."""

from sweep.results import Results
from sweep.storage.folder import Folder


def _write(results: Results, processes: int, failures: list[str]) -> None:
    from sweep.report.figures import draw_all
    from sweep.report.material import Material
    from sweep.report.page import render
    from sweep.report.tables import table_files

    material = Material(results)
    drawings = draw_all(material, processes, failures)
    files = {f"tables/{name}": text.encode() for name, text in table_files(material).items()}
    for drawing in drawings:
        files |= {
            f"figures/{drawing.name}.png": drawing.png,
            f"figures/{drawing.name}.svg": drawing.svg,
        }
    files["report.html"] = render(material, drawings, failures).encode()
    folder = Folder(results.path)
    with folder.locked():
        for name in folder.write_report(files):
            failures.append(f"{name} was not written, since another file has that name.")


def write_report(results: Results, processes: int = 1) -> list[str]:
    """Gives what went wrong. The results are safe by now, so no failure here is raised."""
    failures: list[str] = []
    try:
        _write(results, processes, failures)
    except Exception as error:
        failures.append(
            f"The report could not be made ({error}). The results are whole; try `sweep report`."
        )
    return failures
