"""A doubt about text that the grammar accepts."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Doubt:
    problem: str
    fix: str
    # Whether the grammar's reading is so unlikely that it is refused.
    is_grave: bool = False
    mended: list[str] = field(default_factory=list)
