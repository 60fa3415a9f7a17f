"""The analyses. A new one is one file and one line here."""

from collections.abc import Callable

from sweep.analysis import delta, efast, morris, pawn, prcc, sobol
from sweep.analysis.evidence import Evidence
from sweep.analysis.rows import Row

METHODS: dict[str, Callable[[Evidence], list[Row]]] = {
    "sobol": sobol.indices,
    "prcc": prcc.indices,
    "morris": morris.indices,
    "efast": efast.indices,
    "delta": delta.indices,
    "pawn": pawn.indices,
}
