"""The rest of a Taylor series, after its last term.

The defect gives the next term. Where a mode decays fast, the terms from there on alternate and fall
almost geometrically, so their sum is a known share of that one (Aitken's extrapolation). That also
keeps the method stable over a step about a third longer. All states take the same share, so that
conserved totals stay so.
"""

from kernels.ode.drivers.interface import Step, StepCode, Workspace
from kernels.simd.blocks import Block
from kernels.simd.flow import Variable, each
from kernels.simd.lanes import larger, smaller
from kernels.simd.series import whole_power
from kernels.simd.values import Lanes, spread

# The ratio of one term to the one before is trusted within these limits.
_LEAST_RATIO, _GREATEST_RATIO = -1.0, 0.0


def add_tail(code: StepCode, step: Step, work: Workspace, weights: Block) -> Lanes:
    """Turn e into the tail, and add it to y1. Gives the squared weighted norm of e as it was."""
    order, e = code.END, work.e[0]
    reach = whole_power(step.h, order)
    error, overlap, norm = (Variable(spread(x)) for x in (0.0, 0.0, 1e-300))
    for i in each(len(e)):
        last, following = work.k[order - 1][i] * reach * weights[i], e[i] * weights[i]
        error.value += following * following
        overlap.value += last * following
        norm.value += last * last
    ratio = overlap.value / norm.value * ((order + 1) / (order + 2))
    share = 1.0 / (1.0 - larger(smaller(ratio, _GREATEST_RATIO), _LEAST_RATIO))
    for i in each(len(e)):
        e[i] = tail = share * e[i]
        work.y1[i] += tail
    return error.value
