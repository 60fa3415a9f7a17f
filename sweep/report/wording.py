"""What the terminal and the page call the methods, the responses and the verdict."""

import math
from typing import NamedTuple

from sweep.plan.scenarios import BASELINE
from sweep.storage.manifest import Verdicts


class Method(NamedTuple):
    title: str
    indices: tuple[str, ...]
    # The index that parameters are ranked by.
    ranking: str


# Rows of a method that are shown apart from its others.
OVERALL, RULE = "overall", "rule"
SHOWN_APART = {
    **dict.fromkeys(("S1_overall", "ST_overall"), OVERALL),
    **dict.fromkeys(("above", "below", "precision", "coverage"), RULE),
}
METHODS = {
    "sobol": Method("Sobol indices", ("S1", "ST"), "ST"),
    OVERALL: Method(
        "Sobol indices of the whole series", ("S1_overall", "ST_overall"), "ST_overall"
    ),
    "shapley": Method("Shapley effects", ("shapley",), "shapley"),
    "given_data": Method("First-order indices from given data", ("S1",), "S1"),
    "regional": Method("Distances between yes and no", ("KS",), "KS"),
    "prcc": Method("Partial rank correlations", ("PRCC",), "PRCC"),
    "morris": Method("Elementary effects", ("mu_star", "mu", "sigma"), "mu_star"),
    "efast": Method("eFAST indices", ("S1", "ST"), "ST"),
    "delta": Method("Delta indices", ("delta",), "delta"),
    "pawn": Method("PAWN indices", ("median", "maximum"), "median"),
    "local": Method("Elasticities at the model's values", ("elasticity",), "elasticity"),
}


def trust(verdicts: Verdicts) -> str:
    if verdicts.problems:
        return "Some of these results cannot be trusted."
    text = "No check raised a doubt."
    if verdicts.warnings:
        text = "Read the warnings before using these results."
    if verdicts.audit.worst_error is not None:
        text += f" The worst solver error found was {verdicts.audit.worst_error:.1e}."
    return text


def subject(output: str, scenario: str, time: float = math.nan) -> str:
    text = output if math.isnan(time) else f"{output} at t = {time:g}"
    return text if scenario == BASELINE else f"{text} ({scenario})"
