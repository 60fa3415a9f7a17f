"""Typography that comes with an equation pasted from a paper."""

import re
import unicodedata
from collections.abc import Iterable

_SIGNS = {
    "−–‐‑": "-",
    "×·∙⋅∗": "*",
    "÷∕⁄": "/",
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
    "\u200b\u200c\u2060\u2061\ufeff\xad": "",
    "\u2062": "*",
}
_PLAIN = str.maketrans({sign: plain for signs, plain in _SIGNS.items() for sign in signs})
_EXPONENT = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")


def plain_signs(text: str) -> str:
    text = _EXPONENT.sub(lambda found: f"^({unicodedata.normalize('NFKC', found[0])})", text)
    return text.translate(_PLAIN)


def _letter(character: str) -> str:
    found = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    if not found:
        return character
    word = found[2].replace("LAMDA", "LAMBDA")
    return word.lower() if found[1] == "SMALL" else word.capitalize()


def spelled(name: str) -> str:
    """β₁ as beta1."""
    return name if name.isascii() else "".join(map(_letter, unicodedata.normalize("NFKC", name)))


def meant(name: str, known: Iterable[str]) -> str:
    """The one known name that this is another spelling of; else the name itself."""
    same = {other for other in known if spelled(other) == spelled(name)}
    return same.pop() if len(same) == 1 else name
