"""Elasticities at the model's own values, which were solved and stored with the runs."""

from kernels.errors import InputError
from sweep.analysis.ensemble import Ensemble
from sweep.plan.elasticities import local_elasticities
from sweep.storage.folder import Folder
from sweep.storage.tables import IndexRow, read_rows


def stored_rows(folder: Folder) -> list[IndexRow]:
    try:
        return read_rows(IndexRow, folder.table("local"))
    except (OSError, ValueError):
        return []


def indices(ensemble: Ensemble) -> list[IndexRow]:
    wanted = local_elasticities(ensemble.plan)
    rows = [row for row in stored_rows(ensemble.folder) if (row.output, row.parameter) in wanted]
    if wanted.keys() - {(row.output, row.parameter) for row in rows}:
        raise InputError(
            "the local elasticities of these outputs are not stored, and need the solver",
            "use `sweep run`, which solves only what is missing",
        )
    return rows
