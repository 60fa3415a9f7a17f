"""The manifest: what was run, how far it got, and the verdicts on it."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from kernels.outputs.crosscheck import Crosscheck

FORMAT = 1
# The fields that a manifest gets only once its runs are solved.
_LATER = ("crosschecks", "outdated", "verdicts")
_OPTIONAL = (*_LATER, "level_rule", "schemes")


@dataclass(frozen=True)
class AuditedOutput:
    # The worst relative error, and its run. None if no value could be checked.
    error: float | None
    run: int | None
    verdict: str


@dataclass(frozen=True)
class Audit:
    verdict: str
    sets: int = 0
    tolerance: float = 0.0
    outputs: Mapping[str, AuditedOutput] = field(default_factory=dict)
    remedy: str = ""

    @property
    def worst_error(self) -> float | None:
        return max((x.error for x in self.outputs.values() if x.error is not None), default=None)


@dataclass(frozen=True)
class FailedOutput:
    runs: int
    # Where among the inputs they lie, if they cluster.
    region: str


@dataclass(frozen=True)
class Verdicts:
    """What the analysis adds to the manifest."""

    # The size of `runs/` as it was analysed.
    bytes: int
    audit: Audit
    failed: Mapping[str, FailedOutput]
    # Counts of runs by status, and by the state that went negative.
    statuses: Mapping[str, int]
    negative: Mapping[str, int]
    warnings: list[str]
    problems: list[str]

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Verdicts":
        values = {x.name: stored[x.name] for x in fields(cls)}
        outputs = {name: AuditedOutput(**x) for name, x in stored["audit"]["outputs"].items()}
        values["audit"] = Audit(**stored["audit"] | {"outputs": outputs})
        values["failed"] = {name: FailedOutput(**x) for name, x in stored["failed"].items()}
        return cls(**values)

    def to_json(self) -> dict[str, Any]:
        stored = asdict(self)
        if not self.audit.outputs:
            del stored["audit"]["tolerance"], stored["audit"]["remedy"]
        return stored


@dataclass(frozen=True)
class Manifest:
    finished: bool
    name: str
    fingerprint: str
    # Both in the layout of their files.
    study: Mapping[str, Any]
    model: Mapping[str, Any]
    seed: int
    dt: float | None
    versions: Mapping[str, str]
    cpu: str
    timings: Mapping[str, float]
    # The blocks, rows and chunks that are solved or being solved.
    n: int = 0
    sets: int = 0
    parts: int = 0
    # Which rule placed the levels of a Morris design. The key is absent for the first.
    level_rule: int = 1
    # Those that the solver has begun its sets with. Versions that did not say had one for a method.
    schemes: Sequence[str] = ()
    # None until those are audited. `outdated` are the outputs that an earlier version got wrong.
    crosschecks: Sequence[Crosscheck] | None = None
    outdated: Sequence[str] = ()
    # None until they are analysed.
    verdicts: Verdicts | None = None

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Manifest":
        values = {x.name: stored[x.name] for x in fields(cls) if x.name not in _OPTIONAL}
        values["level_rule"] = stored.get("level_rule", 1)
        values["schemes"] = stored.get("schemes", ())
        if "crosschecks" in stored:
            values["crosschecks"] = [Crosscheck(**check) for check in stored["crosschecks"]]
            values["outdated"] = stored["outdated"]
        return cls(**values, verdicts=Verdicts.from_json(stored) if "bytes" in stored else None)

    def to_json(self) -> dict[str, Any]:
        stored = {x.name: getattr(self, x.name) for x in fields(self) if x.name not in _OPTIONAL}
        if self.level_rule != 1:
            stored["level_rule"] = self.level_rule
        if self.schemes:
            stored["schemes"] = list(self.schemes)
        if self.crosschecks is not None:
            stored |= {
                "crosschecks": list(map(asdict, self.crosschecks)),
                "outdated": list(self.outdated),
            }
        verdicts = self.verdicts.to_json() if self.verdicts else {}
        return {"format": FORMAT, **stored, **verdicts}
