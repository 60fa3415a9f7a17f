"""Fonts for the characters that a figure's own font lacks."""

from collections.abc import Iterable
from functools import cache

from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font
from matplotlib.text import Text

from kernels.errors import listed, shorten

# These have other shapes than a character's own at its code: TeX's signs, or a box.
_MISLEADING = ("cm", "STIXNonUnicode", "STIXSize", "Last Resort")


@cache
def _characters(file: str) -> frozenset[int]:
    try:
        return frozenset(get_font(file).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()


@cache
def _family_with(character: str) -> str | None:
    fonts = (x for x in fontManager.ttflist if not x.name.startswith(_MISLEADING))
    # The figures are in a regular sans serif, and the choice must be the same each time.
    for font in sorted(fonts, key=lambda x: (x.weight != 400, "Sans" not in x.name, x.name)):
        if font.style == "normal" and ord(character) in _characters(font.fname):
            regular = findfont(FontProperties(family=[font.name]))
            if ord(character) in _characters(regular):
                return font.name
    return None


def give_fonts(text: Text) -> list[str]:
    """A character that no installed font has becomes its code. Gives the lines that had one."""
    written = text.get_text()
    if written.isascii():
        return []
    own = _characters(findfont(text.get_fontproperties()))
    families = {c: _family_with(c) for c in written if not c.isascii() and ord(c) not in own}
    if not families:
        return []
    lines = []
    for line in written.split("\n"):
        # A line with a formula is set in the formulas' fonts alone. A user's text comes after it.
        formula, dollar, words = line.replace(r"\$", "\0").rpartition("$")
        if dollar and any(c in families for c in words):
            comma = "," if words.startswith(",") else ""
            line = f"{formula}${comma}\n{words.removeprefix(comma).strip()}".replace("\0", r"\$")
        lines += line.split("\n")
    codes = {ord(c): f"[U+{ord(c):04X}]" for c, family in families.items() if not family}
    text.set_text("\n".join(lines).translate(codes))
    text.set_fontfamily([*text.get_fontfamily(), *dict.fromkeys(filter(None, families.values()))])
    return [line.replace(r"\$", "$") for line in lines if line.translate(codes) != line]


def font_warnings(texts: Iterable[str]) -> list[str]:
    """One, if `give_fonts` gave any texts."""
    texts = list(dict.fromkeys(texts))
    # A name is given once, and not again in each label that it is part of.
    shortest = [x for x in texts if not any(other in x and other != x for other in texts)]
    if not (quoted := [f"'{shorten(text)}'" for text in shortest]):
        return []
    return [
        f"No installed font has all the characters of {listed(quoted, 5)}, so figures show "
        "the codes of those. Install a font that has them, and run `sweep report`."
    ]
