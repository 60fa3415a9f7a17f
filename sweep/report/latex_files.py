"""The warning about what LaTeX cannot show, in the report's tables or a model's sheet."""

from collections.abc import Iterable

from kernels.errors import listed, shorten


def latex_warnings(words: Iterable[str]) -> list[str]:
    """One, if `portable` gave any words."""
    if not (quoted := [f"'{shorten(word)}'" for word in dict.fromkeys(words)]):
        return []
    return [
        f"pdflatex lacks characters of {listed(quoted, 5)}, and will show their codes. "
        "Use XeLaTeX or LuaLaTeX with a font that has them."
    ]
