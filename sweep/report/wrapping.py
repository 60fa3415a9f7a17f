"""Breaking text into lines, with nothing cut off."""

from collections.abc import Callable, Sequence


def wrap(
    text: str,
    width: float,
    measure: Callable[[str], float],
    pieces: Callable[[str], Sequence[str]] = list,
) -> list[str]:
    """At spaces. A word that is too long for a line is broken between its `pieces`."""
    if measure(text) <= width:
        return [text]
    lines = [""]
    for word in filter(None, text.split(" ")):
        longer = f"{lines[-1]} {word}" if lines[-1] else word
        if measure(longer) <= width:
            lines[-1] = longer
            continue
        if lines[-1]:
            lines.append("")
        for piece in pieces(word):
            if lines[-1] and measure(lines[-1] + piece) > width:
                lines.append("")
            lines[-1] += piece
    return lines
