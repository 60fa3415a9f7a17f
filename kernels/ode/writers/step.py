"""What a one-step method gives the drivers."""

from collections.abc import Sequence

from kernels.ode.schemes.tableau import Row

# One step of size h from y, whose rates are in k[0]: sets y1, and the error estimates in e.
ATTEMPT = "attempt(t, mode, h, y, c, u, k, lu, y1, e, noise)"
# Sets k[0] and k[END] to the slopes at the two ends of that step. u is as the step left it.
END_SLOPES = "end_slopes(t, mode, h, y, y1, c, u, k)"
# Sets d so that y(t + s*h) = d[0] + s*(d[1] + (1 - s)*(d[2] + s*(d[3] + (1 - s)*(...)))).
INTERPOLANT = "interpolant(t, mode, h, y, y1, c, k, d)"


def combination(target: str, base: str, scale: str, weights: Row, blocks: Sequence[str]) -> str:
    """The statement target = base + scale*sum(weight*block)."""
    terms = [(weight, block) for weight, block in zip(weights, blocks, strict=False) if weight]
    # A leading weight of 1 costs no multiplication for each state.
    lead = terms[0][0] if scale == "h" else 1
    pairs = ", ".join(f"{weight / lead!r}, {block}" for weight, block in terms)
    return f"combine({target}, {base}, {scale if lead == 1 else f'{lead!r}*{scale}'}, ({pairs}))"
