"""What the writers of all methods share."""

from collections.abc import Sequence

from kernels.compile.source import Source
from kernels.ode.schemes.tableau import Row

FIRST_STAGE = "first_stage(step, work)"
ATTEMPT = "attempt(step, work)"
END_SLOPES = "end_slopes(step, work)"
INTERPOLANT = "interpolant(step, work, d)"
RATES_AT_START = "rates(y, c, u, k[0])"


def write_step_function(source: Source, signature: str, lines: Sequence[str]) -> None:
    """One of the four above, which `kernels.ode.drivers.interface` describes."""
    source.procedure(
        signature, ["t, mode, h = step", "y, y1, c, u, k, lu, e, noise = work", *lines]
    )


def combination(target: str, base: str, scale: str, weights: Row, blocks: Sequence[str]) -> str:
    """The statement target = base + scale*sum(weight*block)."""
    terms = [(weight, block) for weight, block in zip(weights, blocks, strict=False) if weight]
    # A leading weight of 1 costs no multiplication for each state.
    lead = terms[0][0] if scale == "h" else 1
    pairs = ", ".join(f"({weight / lead!r}, {block})" for weight, block in terms)
    return f"combine({target}, {base}, {scale if lead == 1 else f'{lead!r}*{scale}'}, {pairs})"
