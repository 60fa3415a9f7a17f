"""Products that were written without their *."""

from kernels.text.tokens import NUMBER, POWERS, Tokens, is_operand


def multiplied(tokens: Tokens, place: int) -> list[str]:
    """With a * before this place. For a/b c and e^k t there are two readings."""
    left = tokens.operand_start(place)
    plain = tokens.replaced(place - 1, place + 1, f"{tokens[place - 1]}*{tokens[place]}")
    first = left - (tokens[left - 1] == "-" and tokens[left - 2] in (*POWERS, "/"))
    if tokens[first - 1] in POWERS:
        is_closed = tokens[left] == "(" or (
            NUMBER.fullmatch(tokens[left]) and tokens[first - 2] != "e"
        )
        if is_closed:
            first = tokens.operand_start(first - 1)
    if tokens[first - 1] not in (*POWERS, "/"):
        return [plain]
    stop = tokens.operand_stop(place)
    while tokens[stop] == "(" or is_operand(tokens[stop]):
        stop = tokens.operand_stop(stop)
    product = f"({tokens.between(first, place)}*{tokens.between(place, stop)})"
    if tokens[first - 1] in POWERS:
        plain = tokens.replaced(first, place, f"({tokens.between(first, place)})*")
    return [tokens.replaced(first, stop, product), plain.replace("* ", "*")]


def split_up(tokens: Tokens, place: int, factors: list[str]) -> list[str]:
    """With these factors for the name at this place. For 1/kN and I^kS there are two readings."""
    sign = place - 1 - (tokens[place - 1] == "-")
    plain = tokens.replaced(place, place + 1, "*".join(factors))
    if tokens[sign] not in (*POWERS, "/"):
        return [plain]
    stop = tokens.operand_stop(place)
    product = f"({'*'.join(factors)}{tokens.between(place + 1, stop)})"
    together = tokens.replaced(place, stop, product)
    # No one writes e^-kt for t*e^-k.
    is_exponential = tokens[sign] in POWERS and tokens[sign - 1] == "e"
    return [together] if is_exponential else [together, plain]
