"""report.html: one file, with nothing fetched and no script."""

import base64
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from latex2mathml.converter import convert

from sweep.equations import equations_of
from sweep.report import prose
from sweep.report.figures import Drawing
from sweep.report.material import Material
from sweep.report.tables import for_reading, parameter_table

_MOST_EQUATIONS, _MOST_FINDINGS, _MOST_ROWS, _MOST_IMAGE_BYTES = 60, 80, 150, 3_800_000


def _cell(value: Any) -> str:
    return "" if pd.isna(value) else f"{value:.4g}" if isinstance(value, float) else str(value)


def render(material: Material, drawings: list[Drawing], failures: list[str]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True
    )
    environment.filters["cell"] = _cell
    study, manifest = material.study, material.manifest
    figures, room = [], _MOST_IMAGE_BYTES
    for drawing in drawings:
        data = base64.b64encode(drawing.png).decode()
        room -= len(data)
        figures.append((drawing, data if room > 0 else ""))
    equations, (methods, sources) = equations_of(study.model), prose.methods(material)
    return environment.get_template("page.html").render(
        title=study.table.get("title") or f"{study.name}: {study.model.title or study.model.name}",
        manifest=manifest,
        model=study.model,
        trust=prose.trust(material),
        problems=material.results.problems,
        warnings=material.results.warnings,
        findings=prose.findings(material)[:_MOST_FINDINGS],
        # The LaTeX holds nothing of the user's but the letters and digits of names.
        equations=[
            convert(f"{x.left_latex} = {x.right_latex}") for x in equations[:_MOST_EQUATIONS]
        ],
        omitted=len(equations[_MOST_EQUATIONS:]),
        parameters=parameter_table(material),
        figures=figures,
        failures=failures,
        definitions=pd.DataFrame(study.table["outputs"].items(), columns=["output", "definition"]),
        summary=for_reading(material, material.summary),
        audit=pd.DataFrame(
            [{"output": name, **item} for name, item in manifest["audit"]["outputs"].items()]
        ),
        methods=methods,
        sources=sources,
        most_rows=_MOST_ROWS,
    )
