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


def split_up(tokens: Tokens, place: int, factors: list[str]) -> str:
    """With these factors for the name at this place, kept together in 1/kN and e^-kt."""
    before = tokens[place - 1 - (tokens[place - 1] == "-")]
    if before not in (*POWERS, "/"):
        return tokens.replaced(place, place + 1, "*".join(factors))
    stop = tokens.operand_stop(place)
    return tokens.replaced(place, stop, f"({'*'.join(factors)}{tokens.between(place + 1, stop)})")
