"""What the reader of the results should be told."""

from dataclasses import dataclass, field


@dataclass
class Doubts:
    warnings: list[str] = field(default_factory=list)
    # Reasons not to trust a result.
    problems: list[str] = field(default_factory=list)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def distrust(self, text: str) -> None:
        if text not in self.problems:
            self.problems.append(text)
