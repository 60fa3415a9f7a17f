"""Designs. A new one is one file and one line here."""

from sweep.plan.designs.continuation import Continuation
from sweep.plan.designs.design import Design
from sweep.plan.designs.efast import Efast
from sweep.plan.designs.grid import Grid
from sweep.plan.designs.latin import Latin
from sweep.plan.designs.morris import Morris
from sweep.plan.designs.point import Point
from sweep.plan.designs.sobol import Sobol
from sweep.plan.designs.table import Table

__all__ = [
    "DESIGNS",
    "Continuation",
    "Design",
    "Efast",
    "Grid",
    "Latin",
    "Morris",
    "Sobol",
    "Table",
]

DESIGNS: dict[str, type[Design]] = {
    "point": Point,
    "sobol": Sobol,
    "lhs": Latin,
    "morris": Morris,
    "efast": Efast,
    "grid": Grid,
    "table": Table,
    "continuation": Continuation,
}
