"""Designs. A new one is one file and one line here."""

from sweep.designs.design import Design
from sweep.designs.efast import Efast
from sweep.designs.grid import Grid
from sweep.designs.latin import Latin
from sweep.designs.morris import Morris
from sweep.designs.point import Point
from sweep.designs.sobol import Sobol
from sweep.designs.table import Table

__all__ = ["DESIGNS", "Design", "Morris", "Sobol", "Table"]

DESIGNS: dict[str, type[Design]] = {
    "point": Point,
    "sobol": Sobol,
    "lhs": Latin,
    "morris": Morris,
    "efast": Efast,
    "grid": Grid,
    "table": Table,
}
