"""The Taylor method. One order serves every tolerance, so that an audit needs no other kernel."""

from kernels.ode.schemes.tableau import Taylor

TAYLOR = Taylor(11)
