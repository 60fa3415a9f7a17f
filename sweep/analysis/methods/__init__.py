"""The methods. A new one is a file here with `indices`, and its name in `plan/settings.py`."""

from importlib import import_module

from sweep.analysis.ensemble import Ensemble
from sweep.storage.tables import IndexRow


def indices_by(method: str, ensemble: Ensemble) -> list[IndexRow]:
    """A method is imported when it is used, since most need SALib or scipy.stats."""
    rows: list[IndexRow] = import_module(f"{__name__}.{method}").indices(ensemble)
    return rows
