"""The line on which each key of a TOML document stands, which tomllib does not tell."""

import re
import tomllib

Keys = tuple[str, ...]

# Comments too, since a quote in one opens no string.
STRING = re.compile(
    r"""(?s:"{3}(?:\\.|[^\\])*?"{3,5}|'{3}.*?'{3,5})|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#[^\n]*"""
)
_TOKEN = re.compile(rf"{STRING.pattern}|[\w-]+|\S|\n")


def _key(token: str) -> str:
    return str(tomllib.loads(f"k = {token}")["k"]) if token[0] in "\"'" else token


def key_lines(text: str) -> dict[Keys, int]:
    """Line numbers of table headers and of the keys that start a line, in valid TOML."""
    lines: dict[Keys, int] = {}
    table: Keys = ()
    words: list[str] = []
    line, depth, in_value = 1, 0, False
    for token in _TOKEN.findall(text + "\n"):
        if in_value:
            depth += (token in ("[", "{")) - (token in ("]", "}"))
            in_value = token != "\n" or depth > 0
        elif token in ("=", "]") and words:
            keys = (*table, *words) if token == "=" else tuple(words)
            for length in range(1, len(keys) + 1):
                lines.setdefault(keys[:length], line)
            table, words, in_value = table if token == "=" else keys, [], token == "="
        elif token not in ("[", "]", ".", "\n") and token[0] != "#":
            words.append(_key(token))
        line += token.count("\n")
    return lines
