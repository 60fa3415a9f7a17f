"""tables/model.tex: the equations and their analysis, with nothing larger than the page."""

import re
from collections.abc import Iterator

from kernels.model import Model
from kernels.symbolic.latex_text import escape
from sweep.report.cells import Cell
from sweep.report.equations import MOST_EQUATIONS, equations_of
from sweep.report.latex_tables import fitted
from sweep.report.section import Section

# Only TeX knows a box's true size.
_HEAD = r"""% Needs amsmath, booktabs, longtable and graphicx.
\ifdefined\sweepbox\else\newsavebox\sweepbox\fi
\providecommand{\sweepfit}[1]{\par\smallskip\noindent\sbox\sweepbox{#1}%
  \ifdim\wd\sweepbox>\linewidth
    \sbox\sweepbox{\resizebox{\linewidth}{!}{\usebox\sweepbox}}\fi
  \ifdim\dimexpr\ht\sweepbox+\dp\sweepbox>.9\textheight
    \sbox\sweepbox{\resizebox*{!}{.9\textheight}{\usebox\sweepbox}}\fi
  \usebox\sweepbox\par\smallskip}
\providecommand{\sweepwrap}[1]{\par\smallskip
  {\raggedright\noindent\hangindent=2em\lineskiplimit=2pt\lineskip=4pt #1\par}\smallskip}"""
# Signs: in a line, in a piece that cannot be broken, and in a line that can be shrunk and read.
_LINE, _PIECE, _SHRUNK = 80, 30, 400
_BRACKET = re.compile(r"\\(?:left(?=\()|right(?=\)))")


def _signs(latex: str) -> int:
    return len(
        re.sub(r"[\s{}_^]|\\,", "", re.sub(r"\\[a-zA-Z]+", "x", latex.replace(r"\mathrm", "")))
    )


def _can_break(latex: str) -> bool:
    """Whether all that stands in braces is short, and only round brackets have to grow."""
    depth = start = 0
    for brace in re.finditer(r"(?<!\\)[{}]", latex):
        if brace[0] == "{" and not depth:
            start = brace.start()
        depth += 1 if brace[0] == "{" else -1
        if not depth and _signs(latex[start : brace.end()]) > _PIECE:
            return False
    return not re.search(r"\\begin|\\left", _BRACKET.sub("", latex))


def _equation(left: Cell, right: Cell) -> str:
    line = f"{left.latex} = {right.latex}"
    if _signs(line) > _LINE and _can_break(line):
        line = _BRACKET.sub("", line).replace(r"\,", r"\,\allowbreak ")
        return rf"\sweepwrap{{$\displaystyle {line}$}}"
    if _signs(line) > _SHRUNK and "\n" not in right.text:
        return rf"\sweepfit{{$\displaystyle {left.latex} = \cdots$ (too long to print)}}"
    return rf"\sweepfit{{$\displaystyle {line}$}}"


def _paragraph(text: str) -> str:
    # A long name has nowhere else to break.
    return r"\sweepwrap{\hangindent=0pt " + escape(text).replace(r"\_", r"\_\allowbreak{}") + "}"


def _lines(section: Section) -> Iterator[str]:
    yield f"\n\\subsection*{{{escape(section.title)}}}"
    yield from (_equation(left, right) for left, right in section.equations)
    if section.table:
        yield from fitted("longtable", section.table)
    if section.remark:
        yield _paragraph(section.remark)


def model_latex(model: Model, sections: list[Section], note: str) -> str:
    lines = [
        (Cell(x.left, x.left_latex), Cell(x.right, x.right_latex)) for x in equations_of(model)
    ]
    omitted = len(lines) - MOST_EQUATIONS
    remark = f"The other {omitted} equations are left out." if omitted > 0 else ""
    own = [Section("Equations", lines[:MOST_EQUATIONS], remark=remark)] if lines else []
    body = [line for section in (*own, *sections) for line in _lines(section)]
    return "\n".join([_HEAD, *body, "", _paragraph(note), ""])
