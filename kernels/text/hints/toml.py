"""A line that is not TOML, as it should be written."""

import json
import re
import tomllib

from kernels.text.hints.numerals import numerals
from kernels.text.toml_lines import STRING

_QUOTES = str.maketrans(dict.fromkeys("“”„‟«»″", '"'))
_ASSIGNMENT = re.compile(r"""\s*("[^"]*"|[^"=]+?)\s*(?::=|=|<-|:)\s*(.+)""")
_REMARK = re.compile(r"\s*(?:#|(?<=[\s;])(?:%(?= *[A-Za-z]{3})|//))(.*)")
_UNIT = re.compile(r"(?<=[0-9])(?: ?/ ?| per | )(?:day|week|month|year|hour)s?(?:\^-1|⁻¹)?$")
RANGE = re.compile(r"0?\.[0-9]+ ?- ?[0-9.]+|[0-9.]+ ?(?:–|to|±|\+/?-) ?[0-9.]+")
_BARE_KEY = re.compile(r"[\w-]+")
_ITEM = re.compile(r"(?<=[\[,=:{])(\s*)([^\[\]{},=:]+?)(?=\s*[,\]}])")


def quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def as_key(key: str) -> str:
    return key if _BARE_KEY.fullmatch(key) else quoted(key)


def loaded(line: str) -> dict[str, object] | None:
    try:
        return tomllib.loads(line)
    except (ValueError, RecursionError):
        return None


def _is_value(text: str) -> bool:
    return loaded(f"x = {text}") is not None


def with_literal_backslashes(text: str) -> str:
    """In a string that TOML refuses, such as "\\gamma" or "C:\\data", each is itself."""
    return STRING.sub(
        lambda x: x[0] if "\\" not in x[0] or _is_value(x[0]) else x[0].replace("\\", "\\\\"), text
    )


def _scalars(text: str) -> list[str]:
    if _is_value(text):
        return [text]
    if text.lower() in ("true", "false"):
        return [text.lower()]
    if re.fullmatch(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?", text):
        return [f"{float(text):.15g}"]
    if RANGE.fullmatch(text):
        return []
    if found := re.fullmatch(r"([0-9]*\.?[0-9]+) ?%", text):
        return [f"{float(found[1]) / 100:.15g}"]
    sign = "-" if text.startswith("-") else ""
    if readings := numerals(text.removeprefix("-")):
        return [sign + reading for reading in readings]
    text = re.sub("^[\"'‘’`]|[\"'‘’`]$", "", text)
    return [] if '"' in text else [quoted(text)]


def _values(text: str) -> list[str]:
    # R's vectors and Python's tuples.
    if found := re.fullmatch(r"c?\(([^()]*,[^()]*)\)", text):
        text = f"[{found[1]}]"
    if _is_value(text) or not re.fullmatch(r"\[.*\]|\{.*\}", text):
        return _scalars(text)
    text = re.sub(r"=\s*c?\(([^()]*,[^()]*)\)", r"= [\1]", text)
    text = re.sub(r"\[[-+.0-9e]+(?: +[-+.0-9e]+)+\]", lambda x: ", ".join(x[0].split()), text)
    text = re.sub(r"""([{,]\s*)["']?(\w+)["']?\s*:""", r"\1\2 =", text)
    text = re.sub(r",\s*\}", " }", text)
    return [_ITEM.sub(lambda x: x[1] + [*_scalars(x[2].strip()), x[2]][0], text)]


def mended_lines(line: str) -> list[str]:
    """Each reading that is valid. The line itself is not among them."""
    text, remark = line.translate(_QUOTES).strip(), ""
    if found := re.match(r"%|//|;", text):
        return ["#" + text[found.end() :]]
    unquoted = STRING.sub(lambda x: x[0] if x[0][0] == "#" else "_" * len(x[0]), text)
    if found := _REMARK.search(unquoted):
        text, remark = text[: found.start()], "  #" + text[found.start(1) :]
    text = text.rstrip(";, ")
    if found := _UNIT.search(text):
        text, remark = text[: found.start()], f"  # {found[0].strip()}{remark}"
    if found := re.fullmatch(r"\[(\w+)\.([^\]\"]+)\]", text):
        lines = [f"[{found[1]}.{quoted(found[2])}]"]
    elif found := re.fullmatch(r"\[?(\w+)[\]:]?", text):
        lines = [f"[{found[1]}]"] if text != found[1] else []
    elif found := _ASSIGNMENT.fullmatch(text):
        key = found[1] if found[1][0] == '"' else as_key(re.sub("^['‘](.*)['’]$", r"\1", found[1]))
        # Several assignments on one line are not one expression.
        is_single = found[2][0] in "{\"'" or not re.search(r"[;,]\s*\w+\s*(=|<-)", found[2])
        lines = [f"{key} = {value}" for value in _values(found[2]) if is_single]
    else:
        lines = []
    lines = [x for x in lines if loaded(with_quoted_keys(x)) is not None and x != line.strip()]
    return [x + remark for x in lines if x + remark != line.strip()]


def undotted(line: str, first: str = "") -> list[str]:
    """R's beta.h, which to TOML is the key h in a table beta. `first` finds it within a line."""
    start = rf"(?:^|(?<=[{{,]))\s*{re.escape(first)}" if first else r"^\w+"
    mended = re.sub(rf"{start}(\.\w+)+(?=\s*=)", lambda x: x[0].replace(".", "_"), line)
    return [mended] if mended != line else []


def with_quoted_keys(text: str) -> str:
    """TOML allows a Greek key only in quotes."""
    return re.sub(
        rf"{STRING.pattern}|(?<!\w)(\w[\w\u0300-\u036f]*+)(?= *[=.\]])",
        lambda x: x[0] if not x[1] or x[1].isascii() else quoted(x[1]),
        text,
    )
