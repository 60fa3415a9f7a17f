"""What the LaTeX of the report's tables and of a model's sheet have in common."""

from collections.abc import Iterable, Sequence

from kernels.errors import listed, shorten

# A column with more characters than this in a cell is set as a paragraph.
_LONGEST = 40


def column_forms(columns: Iterable[Sequence[str]]) -> str:
    """From each column's plain texts. Long ones wrap, so that they do not run off the page."""
    long = [any(len(text) > _LONGEST and " " in text for text in column) for column in columns]
    return (
        "".join(rf"p{{{0.7 / (sum(long) + 1):.2f}\linewidth}}" if x else "l" for x in long) or "l"
    )


def latex_warnings(words: Iterable[str]) -> list[str]:
    """One, if `portable` gave any words."""
    if not (quoted := [f"'{shorten(word)}'" for word in dict.fromkeys(words)]):
        return []
    return [
        f"pdflatex lacks characters of {listed(quoted, 5)}, and will show their codes. "
        "Use XeLaTeX or LuaLaTeX with a font that has them."
    ]
