"""How wide LaTeX will set a cell, and where it may break it. Widths are in ems, and generous."""

import re

_TOKEN = re.compile(r"\$(?:\\.|[^$\\])*\$|\\[A-Za-z]+|\\.|.")
_UNSEEN = re.compile(r"\\(?:ensuremath|math[a-z]+|mbox|text(?:sub|super)script|left|right)\b")
_GLYPH = re.compile(r"\\[A-Za-z]+|\\.|[^{}$^_]")
_WIDTHS = {
    **dict.fromkeys("0123456789acegosz/", 0.5),
    **dict.fromkeys("fijlrtI.,:;'()[]! ", 0.39),
    **dict.fromkeys("mwMW@—…", 1.05),
    **dict.fromkeys("+=<>", 1.35),
    "-": 0.78,
    r"\_": 0.4,
    r"\times": 1.25,
}
# A character that pdflatex lacks is shown as [U+4EBA].
_CODE = 5.2


def _glyph(glyph: str) -> float:
    if glyph in _WIDTHS:
        return _WIDTHS[glyph]
    if glyph[0] > "ž" and glyph not in "–‘’“”":
        return _CODE
    return 0.58 if glyph.islower() and len(glyph) == 1 else 0.85


def ems(latex: str) -> float:
    return sum(map(_glyph, _GLYPH.findall(_UNSEEN.sub("", latex))))


def words_of(latex: str) -> list[list[str]]:
    """Each as the pieces that cannot be broken: a character, a formula, a command's braces."""
    words: list[list[str]] = [[]]
    depth = 0
    for token in _TOKEN.findall(latex):
        if token == " " and not depth:
            words.append([])
        elif words[-1] and (depth or token == "{"):
            words[-1][-1] += token
        else:
            words[-1].append(token)
        depth += (token == "{") - (token == "}")
    return words
