"""An expression typed in LaTeX, as a plain one."""

import re

from kernels.symbolic.latex import GREEK

_SIGNS = {
    "cdot times ast": "*",
    "div": "/",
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
_FRACTION = re.compile(r"\\[dt]?frac\s*\{([^{}]*)\}\s*\{([^{}]*)\}")
_GROUP = re.compile(r"(?<!frac)(?<!\})\{([^{}]*)\}")
_MOST_LEVELS = 20


def swallowed(text: str) -> list[str]:
    """The commands whose backslash may have been read as an escape."""
    return [_ESCAPES[found[0]] + found[1:] for found in _SWALLOWED.findall(text)]


def with_backslashes(text: str) -> str:
    return _SWALLOWED.sub(lambda found: f"\\{_ESCAPES[found[0][0]]}{found[0][1:]}", text)


def _quotient(found: re.Match[str]) -> str:
    above, below = (x if re.fullmatch(r"\\?[\w.]+", x) else f"({x})" for x in found.groups())
    return f"({above}/{below})"


def _command(found: re.Match[str]) -> str:
    word = _COMMANDS.get(found[2], found[2])
    return found[1] + (f" {word}" if found[1] and word.isalpha() else word)


def from_latex(text: str) -> str:
    text = re.sub(r"\$|\\[,;:! ]|\\\\(?![A-Za-z])", " ", with_backslashes(text))
    text = re.sub(r"\\(?:mathrm|mathit|text|operatorname)\{(\w+)\}", r"\1", text)
    text = re.sub(r"_\{([\w\\, ]+)\}", lambda x: "_" + re.sub(r"[\\, ]", "", x[1]), text)
    text = re.sub(r"\\(?:left|right)(?![A-Za-z])\\?", "", text)
    for _ in range(_MOST_LEVELS):
        text = _GROUP.sub(r"(\1)", _FRACTION.sub(_quotient, text))
    if re.search(r"\\[dt]?frac", text):
        return text
    # Twice, since one command's last letter may be what stands before the next.
    for _ in range(2):
        text = re.sub(r"([^\W_]?)\\+([A-Za-z]+)", _command, text)
    return re.sub(r" ?\* ?", "*", " ".join(text.split()))
