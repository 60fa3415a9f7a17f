"""The manifest: what was run, how far it got, and the verdicts on it."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import TYPE_CHECKING, Any

from kernels.outputs.crosscheck import Crosscheck
from sweep.plan.chunks import Cuts, Layout

if TYPE_CHECKING:
    from sweep.plan.plan import Plan

FORMAT = 2
# The fields that a manifest gets only once its runs are solved.
_LATER = ("crosschecks", "outdated", "verdicts")
# Those that are left out while they have their defaults, as earlier versions left them.
_SPARE = ("level_rule", "schemes", "design_hash", "written_by")
_OPTIONAL = (*_LATER, *_SPARE, "cuts")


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
    # A folder keeps the format that it was begun in.
    format: int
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
    # None where each span is one chunk, as in format 1.
    cuts: Cuts | None = None
    # Of the first n blocks. Earlier versions stored none.
    design_hash: Sequence[float] | None = None
    # Each set of versions and processor that wrote parts, with their number.
    written_by: Sequence[Mapping[str, Any]] = ()
    # None until those are audited. `outdated` are the outputs that an earlier version got wrong.
    crosschecks: Sequence[Crosscheck] | None = None
    outdated: Sequence[str] = ()
    # None until they are analysed.
    verdicts: Verdicts | None = None

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Manifest":
        values = {x.name: stored[x.name] for x in fields(cls) if x.name not in _OPTIONAL}
        values |= {name: stored[name] for name in _SPARE if name in stored}
        if "cuts" in stored:
            values["cuts"] = Cuts(**stored["cuts"])
        if "crosschecks" in stored:
            values["crosschecks"] = [Crosscheck(**check) for check in stored["crosschecks"]]
            values["outdated"] = stored["outdated"]
        return cls(**values, verdicts=Verdicts.from_json(stored) if "bytes" in stored else None)

    def to_json(self) -> dict[str, Any]:
        stored = {x.name: getattr(self, x.name) for x in fields(self) if x.name not in _OPTIONAL}
        for x in fields(self):
            if x.name in _SPARE and getattr(self, x.name) not in (x.default, []):
                stored[x.name] = getattr(self, x.name)
        if self.cuts:
            stored["cuts"] = asdict(self.cuts)
        if self.crosschecks is not None:
            stored |= {
                "crosschecks": list(map(asdict, self.crosschecks)),
                "outdated": list(self.outdated),
            }
        verdicts = self.verdicts.to_json() if self.verdicts else {}
        return stored | verdicts

    @property
    def has_nulls(self) -> bool:
        """Whether a missing number is stored as a null, and not as NaN."""
        return self.format > 1

    @property
    def has_unchecked_r0(self) -> bool:
        """The first release took [epidemic] at its word, and its columns follow from that."""
        return self.versions["episweep"] == "0.1.0"

    def layout(self, plan: "Plan") -> Layout:
        return Layout(plan, self.n, self.cuts)
