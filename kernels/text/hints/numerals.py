"""Numbers as papers, spreadsheets and other countries write them."""

import re

_GROUPED = re.compile(
    r"[1-9][0-9]{0,2}([,. '’\xa0\u2009\u202f])[0-9]{3}(?:\1[0-9]{3})*([.,][0-9]+)?"
)
_DECIMAL_COMMA = re.compile(r"[0-9]+,[0-9]+(?:[eE][+-]?[0-9]+)?")
_EXPONENT = re.compile(r"([0-9.]+)(?:\s*[eEdD]\s*|\*\^)([+-]?)\s*([0-9]+)")
_SUFFIXED = re.compile(r"([0-9]+)L|([0-9]+(?:_[0-9]{3})+)")
# The run of characters that one of these could fill.
NUMERAL = re.compile(
    rf"(?:{_GROUPED.pattern}(?![0-9eE])|{_DECIMAL_COMMA.pattern}|{_EXPONENT.pattern}"
    rf"|{_SUFFIXED.pattern})(?![\w.])"
)


def numerals(text: str) -> list[str]:
    """What this may mean: 1,500 is 1500 or 1.5, and 1,000 or 1,500,000 only a whole number."""
    if found := _GROUPED.fullmatch(text):
        whole = text.replace(found[1], "").replace(",", ".")
        is_decimal_too = found[1] == "," and text.count(",") == 1 and not found[2]
        return [whole, text.replace(",", ".")] if is_decimal_too and text[-3:] != "000" else [whole]
    if _DECIMAL_COMMA.fullmatch(text):
        return [text.replace(",", ".")]
    if found := _EXPONENT.fullmatch(text):
        return [f"{found[1]}e{found[2]}{found[3]}"]
    if found := _SUFFIXED.fullmatch(text):
        return [found[1] or found[2].replace("_", "")]
    return []
