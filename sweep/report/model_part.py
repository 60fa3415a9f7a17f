"""The report's part on the model itself: its diagram, its analysis, and both of those as files."""

from dataclasses import dataclass

from kernels.symbolic.latex_text import portable
from sweep.report.data import ReportData
from sweep.report.figures import Drawing
from sweep.report.flows.diagram import flow_diagram
from sweep.report.latex_files import latex_warnings
from sweep.report.model_analysis import analysis, is_analysed, why_not
from sweep.report.model_latex import model_latex
from sweep.report.section import Section

AT_VALUES = "Numbers are at the values in the table of parameters, also for those that are varied."


@dataclass(frozen=True)
class ModelPart:
    diagram: Drawing | None
    # Why there is none.
    no_diagram: str
    sections: list[Section]
    latex: str
    warnings: list[str]


def model_part(data: ReportData) -> ModelPart:
    model, diagram, no_diagram = data.plan.model, None, ""
    try:
        diagram = flow_diagram(model, is_analysed(model)) if model.states else None
    except Exception as error:
        no_diagram = f"Flow diagram. {why_not(error)}"
    sections = analysis(model, data.plan.design.names, data.manifest.has_unchecked_r0)
    latex, lacking = portable(model_latex(model, sections, AT_VALUES))
    return ModelPart(diagram, no_diagram, sections, latex, latex_warnings(lacking))
