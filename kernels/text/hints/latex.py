"""An expression typed in LaTeX, as a plain one."""

import re

from kernels.symbolic.latex_text import GREEK

_SIGNS = {
    "cdot times ast": "*",
    "div": "/",
    "bmod": "mod",
    "le leq": "<=",
    "ge geq": ">=",
    "ne neq": "!=",
    "left right big Big bigl bigr quad mathrm mathit text rm operatorname": "",
}
_COMMANDS = {name: sign for names, sign in _SIGNS.items() for name in names.split()}
_COMMANDS |= {f"var{name}": name for name in GREEK}
_ESCAPES = {"\a": "a", "\b": "b", "\t": "t", "\n": "n", "\v": "v", "\f": "f", "\r": "r"}
_WORDS = (*GREEK, *_COMMANDS, "frac", "tfrac", "tanh", "tan")
# In double quotes the start of \beta is a backspace, and that of \nu a line end.
_SWALLOWED = re.compile(
    "(?:"
    + "|".join(c + word[1:] for c, first in _ESCAPES.items() for word in _WORDS if word[0] == first)
    + ")(?![A-Za-z])"
)
_ARGUMENT = r"\s*(\{[^{}]*\}|\\[A-Za-z]++|\w)"
_FRACTION = re.compile(rf"\\[dt]?frac(?![A-Za-z]){_ARGUMENT}{_ARGUMENT}")
_ROOT = re.compile(rf"\\sqrt\s*\[([^\[\]{{}}]+)\]{_ARGUMENT}")
_GROUP = re.compile(r"(?<!frac)(?<![}\]])\{([^{}]*)\}")
_MATHEMATICA = re.compile(r"\\\[(Capital)?(?:Curly)?([A-Z][a-z]+)\]")
_MOST_LEVELS = 20


def swallowed(text: str) -> list[str]:
    """The commands whose backslash may have been read as an escape."""
    return [_ESCAPES[found[0]] + found[1:] for found in _SWALLOWED.findall(text)]


def with_backslashes(text: str) -> str:
    return _SWALLOWED.sub(lambda found: f"\\{_ESCAPES[found[0][0]]}{found[0][1:]}", text)


def _operand(argument: str) -> str:
    text = argument.strip("{}")
    return text if re.fullmatch(r"\\?[\w.]+", text) else f"({text})"


def _quotient(found: re.Match[str]) -> str:
    return f"({_operand(found[1])}/{_operand(found[2])})"


def _root(found: re.Match[str]) -> str:
    return f"({_operand(found[2])}^(1/{_operand(found[1])}))"


def _letter(found: re.Match[str]) -> str:
    return "\\" + (found[2] if found[1] else found[2].lower()) + " "


def _command(found: re.Match[str]) -> str:
    word = _COMMANDS.get(found[2], found[2])
    return found[1] + (f" {word}" if found[1] and word.isalpha() else word)


def from_latex(text: str) -> str:
    text = re.sub(r"\$|\\[,;:! ]|\\\\(?![A-Za-z])", " ", with_backslashes(text))
    text = re.sub(r"\\(?:mathrm|mathit|text|operatorname)\{(\w+)\}", r"\1", text)
    text = re.sub(r"_\{([\w\\, ]+)\}", lambda x: "_" + re.sub(r"[\\, ]", "", x[1]), text)
    text = re.sub(r"\\(?:left|right)(?![A-Za-z])\\?", "", text)
    text = _MATHEMATICA.sub(_letter, text).replace(r"\{", "(").replace(r"\}", ")")
    for _ in range(_MOST_LEVELS):
        text = _GROUP.sub(r"(\1)", _FRACTION.sub(_quotient, _ROOT.sub(_root, text)))
    if re.search(r"\\[dt]?frac|\\sqrt\s*\[", text):
        return text
    # Twice, since one command's last letter may be what stands before the next.
    for _ in range(2):
        text = re.sub(r"([^\W_]?)\\+([A-Za-z]+)", _command, text)
    return re.sub(r" ?\* ?", "*", " ".join(text.split()))
