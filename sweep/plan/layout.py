"""What stands in a study, and belongs in a model or under another heading."""

import re
from pathlib import Path

from kernels.errors import Slip
from kernels.formats.sections import is_model
from kernels.text.entry import Entry
from kernels.text.hints.toml import quoted
from kernels.text.hints.words import HOMES

_OF_MODELS = ("strata", "states", "definitions", "equations", "flows")


def check_layout(root: Entry) -> None:
    if is_model(root):
        file = Path(root.source.name).name if root.source.text else "model.toml"
        fix = f"see it with `sweep model {file}`, or begin a study with model = {quoted(file)}"
        raise root.error("this is a model, not a study", fix)
    for key in _OF_MODELS:
        if root[key]:
            fix = f"write [model.{key}], and the same for the model's other tables"
            if isinstance(root["model"].value, str):
                fix = "move it to the model's file; a study changes values under [set]"
            place = root.source.locate(root[key].keys)
            raise Slip(f"[{key}] belongs to a model", fix, place, is_of_key=True)


def warn_of_strays(root: Entry) -> None:
    """A line at the end of a file belongs to the last table."""
    inline = root["model"] if isinstance(root["model"].value, dict) else root
    for table in (root["outputs"], root["parameters"], inline["parameters"], inline["definitions"]):
        for key, entry in table.table().items():
            is_number = isinstance(entry.value, int | float)
            if table.key == "outputs" and is_number and key in (*HOMES, "n"):
                home = HOMES.get(key, "under [design]")
                entry.warn(f"{key} is an output here", f"to set it, move this line {home}")
            elif key == "seed" and is_number and not root["seed"] and _is_alone(key, root):
                entry.warn("seed is a name of the model", f"to set it, move this line {HOMES[key]}")


def _is_alone(name: str, root: Entry) -> bool:
    return len(re.findall(rf"\b{name}\b", str(root.value))) == 1
