"""Whether a design, drawn again, has the rows that a folder's results came from."""

from collections.abc import Iterator

import numpy as np

from kernels.errors import InputError
from kernels.symbolic.numeric import Floats, Indices
from sweep.plan.design_hash import has_hash
from sweep.plan.plan import Plan
from sweep.storage.digests import intact_chunks, read_digest
from sweep.storage.folder import Folder
from sweep.storage.manifest import Manifest
from sweep.storage.parts import read_part
from sweep.storage.provenance import software

_DRAWING = ("episweep", "SALib", "scipy", "numpy")


def _witnesses(plan: Plan, folder: Folder, manifest: Manifest) -> Iterator[tuple[Floats, Floats]]:
    """Draws that a folder without a hash has kept, each with the same ones drawn now."""
    design, chunks = plan.design, manifest.layout(plan).chunks
    ends = dict.fromkeys([*range(len(chunks))[:2], *range(len(chunks))[-2:]])
    for index in intact_chunks(folder, manifest.fingerprint, {i: chunks[i] for i in ends}):
        drawn = design.rows(chunks[index].start, chunks[index].stop)
        if plan.storage.inputs:
            stored = read_part(folder.part(index), design.names, len(plan.scenarios))
            yield np.array([stored[name][0, 0] for name in design.names]), drawn
        elif audit := read_digest(folder, index)[0].audit:
            rows: Indices = audit.worst_run - chunks[index].start
            yield audit.worst_draw.T, drawn[:, rows]


def _has_same_rows(plan: Plan, folder: Folder, manifest: Manifest) -> bool:
    if manifest.design_hash is not None:
        return has_hash(plan.design, manifest.n, manifest.design_hash)
    return all(
        np.allclose(kept, drawn, 1e-9, 1e-9 * np.abs(kept).max(axis=1, keepdims=True), True)
        for kept, drawn in _witnesses(plan, folder, manifest)
    )


def check_rows(plan: Plan, folder: Folder, manifest: Manifest) -> None:
    if not plan.design.names or not manifest.n or _has_same_rows(plan, folder, manifest):
        return
    then, now = manifest.versions, software()
    changes = [f"{x} was {then[x]} and is {now[x]}" for x in _DRAWING if then[x] != now[x]]
    raise InputError(
        f"the design, drawn again, does not have the rows of the results in {folder.path}"
        + (f" ({'; '.join(changes)})" if changes else ""),
        "use the versions in its manifest.json, or solve the study again with --fresh",
    )
