"""What the terminal and the page call the methods and the responses."""

import math
from typing import NamedTuple

from sweep.plan.scenarios import BASELINE


class Method(NamedTuple):
    title: str
    indices: tuple[str, ...]
    # The index that parameters are ranked by.
    ranking: str


METHODS = {
    "sobol": Method("Sobol indices", ("S1", "ST"), "ST"),
    "prcc": Method("Partial rank correlations", ("PRCC",), "PRCC"),
    "morris": Method("Elementary effects", ("mu_star", "mu", "sigma"), "mu_star"),
    "efast": Method("eFAST indices", ("S1", "ST"), "ST"),
    "delta": Method("Delta indices", ("delta",), "delta"),
    "pawn": Method("PAWN indices", ("median",), "median"),
    "local": Method("Elasticities at the model's values", ("elasticity",), "elasticity"),
}


def subject(output: str, scenario: str, time: float = math.nan) -> str:
    text = output if math.isnan(time) else f"{output} at t = {time:g}"
    return text if scenario == BASELINE else f"{text} ({scenario})"
