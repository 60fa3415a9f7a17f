"""The classical method of order 4 (Kutta, 1901)."""

from kernels.ode.schemes.tableau import RungeKutta

RK4 = RungeKutta(stages=((0.5,), (0, 0.5), (0, 0, 1.0)), weights=(1 / 6, 1 / 3, 1 / 3, 1 / 6))
