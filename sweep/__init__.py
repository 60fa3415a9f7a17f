"""Parameter sweeps and sensitivity analysis for ODE models."""

from importlib import import_module
from typing import TYPE_CHECKING

from kernels import __version__ as __version__

if TYPE_CHECKING:
    from kernels.errors import InputError
    from kernels.model import Model
    from sweep.errors import RunError, StudyWarning
    from sweep.results import Results
    from sweep.study import Study

__all__ = ["InputError", "Model", "Results", "RunError", "Study", "StudyWarning"]

_HOMES = {
    "InputError": "kernels.errors",
    "Model": "kernels.model",
    "Results": "sweep.results",
    "RunError": "sweep.errors",
    "Study": "sweep.study",
    "StudyWarning": "sweep.errors",
}


def __getattr__(name: str) -> object:
    """Import on first use, so that `sweep --help` loads nothing heavy."""
    if name not in _HOMES:
        raise AttributeError(f"module 'sweep' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)
