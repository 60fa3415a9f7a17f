"""Typography that comes with an equation pasted from a paper."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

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


@lru_cache(maxsize=1024)
def _letter(character: str) -> str:
    found = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    if not found:
        return character
    word = found[2].replace("LAMDA", "LAMBDA")
    return word.lower() if found[1] == "SMALL" else word.capitalize()


def spelled(name: str) -> str:
    """β₁ as beta1."""
    return name if name.isascii() else "".join(map(_letter, unicodedata.normalize("NFKC", name)))


def meanings(names: Iterable[str], known: Iterable[str]) -> dict[str, str]:
    """For each name, the one known name that it is another spelling of; else the name itself."""
    found, known = {name: name for name in names}, set(known)
    if strange := found.keys() - known:
        spellings: dict[str, list[str]] = {}
        for other in known:
            spellings.setdefault(spelled(other), []).append(other)
        for name in strange:
            if len(same := spellings.get(spelled(name), [])) == 1:
                found[name] = same[0]
    return found


def meant(name: str, known: Iterable[str]) -> str:
    return meanings([name], known)[name]
