"""report.html: one file, with nothing fetched and no script."""

import base64
from dataclasses import asdict
from pathlib import Path

import jinja2
import pandas as pd
from latex2mathml.converter import convert

from sweep.plan.designs import Continuation
from sweep.report.cells import Cell
from sweep.report.data import ReportData
from sweep.report.equations import MOST_EQUATIONS, equations_of
from sweep.report.figures import Drawing
from sweep.report.findings import findings
from sweep.report.interventions import event_table, input_table
from sweep.report.methods_text import has_periodic_r0, methods_paragraph, sources_of
from sweep.report.model_part import AT_VALUES, ModelPart
from sweep.report.section import Section
from sweep.report.tables import for_reading, method_tables, parameter_table, rule_table
from sweep.report.wording import trust

_MOST_FINDINGS, _MOST_ROWS, _MOST_IMAGE_BYTES = 80, 150, 3_800_000


def _cell(value: object) -> str:
    if pd.isna(value):
        return ""
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _frame(table: list[list[Cell]]) -> pd.DataFrame:
    texts = [[cell.text for cell in row] for row in table]
    return pd.DataFrame(texts[1:], columns=texts[0] if texts else [])


def _embedded(drawings: list[Drawing]) -> list[tuple[Drawing, str]]:
    """Each with its image in base 64, for as long as the page has room."""
    figures, room = [], _MOST_IMAGE_BYTES
    for drawing in drawings:
        image = base64.b64encode(drawing.png).decode()
        room -= len(image)
        figures.append((drawing, image if room > 0 else ""))
    return figures


def _typeset(section: Section) -> tuple[Section, list[str], pd.DataFrame]:
    lines = [convert(f"{left.latex} = {right.latex}") for left, right in section.equations]
    return section, lines, _frame(section.table)


def render(data: ReportData, part: ModelPart, drawings: list[Drawing], failures: list[str]) -> str:
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(loader=loader, autoescape=True)
    environment.filters["cell"] = _cell
    plan, model, audit = data.plan, data.plan.model, data.verdicts.audit
    equations, methods = equations_of(model), methods_paragraph(data)
    # The LaTeX holds nothing of the user's but the letters and digits of names.
    mathml = [convert(f"{x.left_latex} = {x.right_latex}") for x in equations[:MOST_EQUATIONS]]
    names = plan.name, model.title or model.name
    # Means over the points of branches say nothing.
    summary = data.summary[:0] if isinstance(plan.design, Continuation) else data.summary
    return environment.get_template("page.html").render(
        title=plan.table.get("title") or ": ".join(dict.fromkeys(names)),
        model=model,
        trust=trust(data.verdicts),
        problems=data.verdicts.problems,
        warnings=data.verdicts.warnings,
        findings=findings(data)[:_MOST_FINDINGS],
        equations=mathml,
        omitted=len(equations) - len(mathml),
        inputs=_frame(input_table(model)),
        events=_frame(event_table(model)),
        periodic_r0=has_periodic_r0(data),
        parameters=parameter_table(data),
        diagram=_embedded([part.diagram]) if part.diagram else [],
        no_diagram=part.no_diagram,
        sections=list(map(_typeset, part.sections)),
        at_values=AT_VALUES,
        figures=_embedded(drawings),
        failures=failures,
        indices=method_tables(data, _MOST_ROWS),
        rules=rule_table(data),
        definitions=pd.DataFrame(plan.table["outputs"].items(), columns=["output", "definition"]),
        summary=for_reading(data, summary),
        audit=audit,
        crosschecks=data.manifest.crosschecks or (),
        errors=pd.DataFrame([{"output": name, **asdict(x)} for name, x in audit.outputs.items()]),
        methods=methods,
        sources=sources_of(methods),
        most_rows=_MOST_ROWS,
    )
