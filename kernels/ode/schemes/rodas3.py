"""Rodas3: order 3, L-stable, cheap at loose tolerances (Sandu et al., 1997). No interpolant."""

from kernels.ode.schemes.tableau import Rosenbrock

RODAS3 = Rosenbrock(
    gamma=0.5,
    stages=((0,), (2, 0), (2, 0, 1)),
    couplings=((4,), (1, -1), (1, -1, -8 / 3)),
    times=(0.0, 0.0, 1.0, 1.0),
    drifts=(0.5, 1.5, 0, 0),
    error_order=3,
    dense=(),
)
