"""Names and expressions as LaTeX. Nothing that a user wrote can become a command."""

import re
import unicodedata
from collections.abc import Mapping

from kernels.symbolic.derived import as_call
from kernels.symbolic.expr import Expr, walk
from kernels.symbolic.latex_text import GREEK, is_raised
from kernels.symbolic.text import ATOM, Text

_COMMANDS = {letter: name for name, letter in GREEK.items()}
_RELATIONS = {"less": "<", "at_most": r"\le", "equal": "=", "both": r"\wedge", "either": r"\vee"}
_AROUND = {"abs": ("|", "|"), "floor": (r"\lfloor ", r"\rfloor "), "ceil": (r"\lceil ", r"\rceil ")}
_OPERATORS = {
    "minimum": r"\min",
    "maximum": r"\max",
    "log10": r"\log_{10}",
    "atan": r"\arctan",
    "negate": r"\neg",
    "mod": r"\mathrm{mod}",
}


def split_name(name: str) -> tuple[str, str]:
    """The letter or word, and its subscript: beta_hv gives (β, hv), and R0 gives (R, 0)."""
    # A superscript must not turn into a subscript.
    flat = (c if is_raised(c) else unicodedata.normalize("NFKC", c) for c in name)
    stem, _, rest = "".join(flat).partition("_")
    found = re.fullmatch(r"(\D+)(\d+)", stem)
    stem, digits = found.groups() if found else (stem, "")
    if not stem or name.endswith("_"):
        return name, ""
    parts = [GREEK.get(part, part) for part in [digits, *rest.split("_")] if part]
    return GREEK.get(stem, stem), ",".join(parts)


def _letters(found: re.Match[str]) -> str:
    if found[0] in _COMMANDS:
        return f"{{\\{_COMMANDS[found[0]]}}}"
    return r"\_" if found[0].isascii() else rf"\textrm{{{found[0]}}}"


def _word(word: str) -> str:
    letters = re.sub("[^A-Za-z0-9,]", _letters, word)
    return rf"\mathrm{{{letters}}}" if re.search("[A-Za-z]{2}", word) else letters


def latex_name(name: str) -> str:
    stem, subscript = split_name(name)
    return _word(stem) + (f"_{{{_word(subscript)}}}" if subscript else "")


def latex_number(value: float, digits: int = 6) -> str:
    mantissa, _, exponent = f"{value:.{digits}g}".partition("e")
    return rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else mantissa


def _enclosed(part: Text, binding: int) -> str:
    return part.text if part.binding >= binding else rf"\left({part.text}\right)"


def _typeset(node: Expr, parts: list[Text]) -> Text:
    op, a, b = node.op, parts[0], parts[-1]
    if op in _RELATIONS:
        return Text(f"{_enclosed(a, 1)} {_RELATIONS[op]} {_enclosed(b, 1)}", 0)
    if op in _AROUND:
        return Text(rf"\left{_AROUND[op][0]}{a.text}\right{_AROUND[op][1]}")
    match op:
        case "add" | "sub":
            return Text(f"{_enclosed(a, 1)} {'+' if op == 'add' else '-'} {_enclosed(b, 2)}", 1)
        case "neg":
            return Text("-" + _enclosed(a, 2), 1)
        case "mul" if node.args[0] is node.args[1]:
            return Text(f"{{{_enclosed(a, ATOM)}}}^{{2}}", 3)
        case "mul":
            left = a.text if node.args[0].op == "neg" else _enclosed(a, 2)
            gap = r" \cdot " if _enclosed(b, 2)[0].isdigit() else r"\,"
            return Text(left + gap + _enclosed(b, 2), 1 if left[0] == "-" else 2)
        case "div":
            return Text(rf"\frac{{{a.text}}}{{{b.text}}}", 3)
        case "power":
            return Text(f"{{{_enclosed(a, ATOM)}}}^{{{b.text}}}", 3)
        case "sqrt":
            return Text(rf"\sqrt{{{a.text}}}", 3)
        case "where":
            rows = rf"{parts[1].text} & \text{{if }} {a.text} \\ {b.text} & \text{{otherwise}}"
            return Text(rf"\begin{{cases}} {rows} \end{{cases}}", 1)
        case "require":
            return b
    return _call(op, parts)


def _call(op: str, parts: list[Text]) -> Text:
    arguments = ", ".join(part.text for part in parts)
    return Text(_OPERATORS.get(op, "\\" + op) + rf"\left({arguments}\right)", 3)


def latex(root: Expr, names: Mapping[Expr, str], longest: int = 4000) -> str | None:
    """In the order in which it was written, with `names` for inner parts. None if too long."""
    texts: dict[Expr, Text] = {}
    for node in walk([root]):
        if node.op == "number":
            text = r"\pi" if node.value == 3.141592653589793 else latex_number(node.value, 10)
            texts[node] = Text(text, 1 if node.value < 0 else 2 if " " in text else ATOM)
        elif node.op == "symbol" or (node in names and node is not root):
            texts[node] = Text(
                latex_name(names.get(node) or getattr(node.value, "name", "") or "t")
            )
        else:
            call = as_call(node)
            parts = [texts[x] for x in (call[1] if call else node.args)]
            whole = _call(call[0], parts) if call else _typeset(node, parts)
            texts[node] = Text(whole.text[: longest + 1], whole.binding)
    return texts[root].text if len(texts[root].text) <= longest else None
