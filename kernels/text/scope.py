"""What the names in an expression mean."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from kernels.errors import Slip
from kernels.symbolic.expr import Expr, dependents, number
from kernels.text.functions import ALIASES, FUNCTIONS, USUAL_NAMES, Function
from kernels.text.pasted import meant, spelled

CONSTANTS = {"pi": number(math.pi)}


@dataclass(frozen=True)
class Scope:
    """`lazy` names are worked out only if they are used, and `barred` ones give this error."""

    names: Mapping[str, Expr]
    functions: Mapping[str, Function] = field(default_factory=lambda: FUNCTIONS)
    lazy: Mapping[str, Callable[[], Expr]] = field(default_factory=dict)
    barred: Mapping[str, tuple[str, str]] = field(default_factory=dict)

    @property
    def declared(self) -> list[str]:
        return [*self.names, *self.lazy, *self.barred]

    @property
    def function_names(self) -> list[str]:
        return list(dict.fromkeys([*self.functions, *USUAL_NAMES]))

    def _has(self, name: str) -> bool:
        return name in self.names or name in self.barred or name in self.lazy

    def own(self, name: str) -> str | None:
        """The declared name that this is, in any spelling."""
        found = name if self._has(name) else meant(name, self.declared)
        return found if self._has(found) else None

    def value(self, name: str) -> Expr | None:
        own = name if name in CONSTANTS else self.own(name) or spelled(name)
        if own in self.names:
            return self.names[own]
        if own in self.barred:
            raise Slip(f"'{own}' {self.barred[own][0]}", self.barred[own][1])
        return self.lazy[own]() if own in self.lazy else CONSTANTS.get(own)

    def function(self, name: str) -> Function | None:
        if name in self.functions:
            return self.functions[name]
        # LOG is to the base 10 in spreadsheets.
        alias = ALIASES.get(spelled(name).lower()) if name != "LOG" else None
        return alias if alias and not self.own(name) else None

    def changes(self, name: str) -> bool:
        """Whether it is a name whose value changes with time."""
        value = self.names.get(self.own(name) or "")
        return bool(value and dependents([value], "state", "time"))
