"""What a continuation shows on the terminal."""

from sweep.plan.branches import stored_diagram
from sweep.report.branches import branch_findings
from sweep.report.console import paragraph
from sweep.report.terminal.stored import Stored
from sweep.storage.folder import Folder


def branch_lines(folder: Folder, stored: Stored, height: int | None, width: int) -> list[str]:
    infected = stored.manifest.model.get("epidemic", {}).get("infected", [])
    diagram = stored_diagram(folder.table("design"))
    texts = branch_findings(diagram, diagram.parameter, infected)
    lines: list[str] = []
    for shown, text in enumerate(texts):
        more = paragraph(text, width)
        if height and len(lines) + len(more) >= height:
            return [*lines, f"and {len(texts) - shown} more branches, which --verbose shows"]
        lines += more
    return lines
