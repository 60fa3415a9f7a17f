"""Tables that fit the text width: set smaller, then wrapped, then in parts with fewer columns."""

from collections.abc import Iterator, Sequence

from kernels.symbolic.latex_text import escape
from sweep.report.cells import Cell
from sweep.report.latex_widths import ems, words_of

_Table = Sequence[Sequence[Cell]]

# In ems: an article's text width at 10 to 12 pt, and the space between two columns.
_NORMAL_WIDTH, _NORMAL_GAP = 32.8, 1.2
_SMALL_WIDTH, _SMALL_GAP = 39.0, 0.7
_LONGEST_WORD = 11.0
# Of the width, the most that the columns which name a row must have.
_KEY_SHARE = 0.65


def _shared_out(least: list[float], wanted: list[float], room: float) -> list[float]:
    """The widest columns give way first."""
    cap = room
    while True:
        widths = [max(low, min(high, cap)) for low, high in zip(least, wanted, strict=True)]
        if sum(widths) + _SMALL_GAP * len(widths) <= room or cap <= 0:
            return widths
        cap -= 0.25


def _parts(least: list[float], keys: int) -> Iterator[list[int]]:
    """The columns of each part, which all begin with the keys."""
    part = list(range(keys))
    for column in range(keys, len(least)):
        if part[keys:] and sum(least[i] + _SMALL_GAP for i in (*part, column)) > _SMALL_WIDTH:
            yield part
            part = list(range(keys))
        part.append(column)
    yield part


def _wrapped(cell: Cell, width: float) -> str:
    words = words_of(cell.latex)
    if any(piece[0] == "$" and ems(piece) > width for word in words for piece in word):
        words = words_of(escape(cell.text))
    texts = ((r"\allowbreak{}" if ems("".join(x)) > width else "").join(x) for x in words)
    return r"\raggedright " + " ".join(texts)


def _lines(environment: str, forms: str, rows: list[list[str]], end: str) -> list[str]:
    header, *body = (f"{' & '.join(row)} {end}" for row in rows)
    head = [
        r"\toprule",
        header,
        r"\midrule",
        *([r"\endhead"] if environment == "longtable" else []),
    ]
    opening, closing = rf"\begin{{{environment}}}{{{forms}}}", rf"\end{{{environment}}}"
    return [opening, *head, *body, r"\bottomrule", closing]


def _small(environment: str, table: _Table, least: list[float], wanted: list[float]) -> list[str]:
    widths = _shared_out(least, wanted, _SMALL_WIDTH)
    wraps = [width if width < whole else 0 for width, whole in zip(widths, wanted, strict=True)]
    forms = "".join(rf"p{{{x / _SMALL_WIDTH:.3f}\linewidth}}" if x else "l" for x in wraps)
    rows = [
        [_wrapped(cell, x) if x else cell.latex for cell, x in zip(row, wraps, strict=True)]
        for row in table
    ]
    # \raggedright takes \\ for itself.
    return _lines(environment, forms, rows, r"\tabularnewline" if any(wraps) else r"\\")


def fitted(environment: str, table: _Table, keys: int = 1) -> list[str]:
    """The lines of a tabular or a longtable. The first row is the header, and the first `keys`
    columns name a row.
    """
    columns = [{cell.latex for cell in column} for column in zip(*table, strict=True)]
    wanted = [max(map(ems, column)) for column in columns]
    if sum(wanted) + _NORMAL_GAP * len(wanted) <= _NORMAL_WIDTH:
        rows = [[cell.latex for cell in row] for row in table]
        return _lines(environment, "l" * len(wanted) or "l", rows, r"\\")
    longest = (max(ems("".join(x)) for cell in own for x in words_of(cell)) for own in columns)
    least = [min(width, _LONGEST_WORD) for width in longest]
    least[:keys] = _shared_out([0.0] * keys, least[:keys], _KEY_SHARE * _SMALL_WIDTH)
    lines = [rf"\begingroup\footnotesize\setlength{{\tabcolsep}}{{{_SMALL_GAP / 2}em}}"]
    for part in _parts(least, keys):
        if lines[1:]:
            lines.append(r"\par\medskip\noindent" if environment == "tabular" else "")
        own = [[row[i] for i in part] for row in table]
        lines += _small(environment, own, [least[i] for i in part], [wanted[i] for i in part])
    return [*lines, r"\endgroup"]
