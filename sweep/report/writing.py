"""Writing the report into a results folder."""

from sweep.results import Results
from sweep.storage.atomic import write_atomically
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
    with Folder(results.path).locked():
        for name, data in files.items():
            (results.path / name).parent.mkdir(exist_ok=True)
            write_atomically(results.path / name, data)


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
