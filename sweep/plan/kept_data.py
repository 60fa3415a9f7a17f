"""The data that a results folder keeps, in place of an input's file that is gone."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from kernels.formats.inputs import file_source, with_series
from kernels.text.entry import Entry
from sweep.errors import StudyWarning

# The [inputs] of a stored model.
Kept = Mapping[str, Mapping[str, Any]]


def with_kept_data(root: Entry, folder: Path, kept: Kept) -> Entry:
    """`root` is a model or a study. Its other keys are still compared with the stored study."""
    restored = {}
    for name, entry in (root["inputs"].table() if kept else {}).items():
        if name not in kept or not entry["file"]:
            continue
        path, stored = folder / entry["file"].text(), kept[name]
        # Data from another file or column are not the ones that are asked for.
        if not os.path.exists(path) and stored.get("source") == file_source(entry):
            restored[name] = with_series(entry, stored["times"], stored["values"])
            message = f"{path} is not there, so '{name}' has the data kept with the results."
            warnings.warn(message, StudyWarning, stacklevel=2)
    if not restored:
        return root
    return root.rewritten(root.value | {"inputs": root["inputs"].value | restored})
