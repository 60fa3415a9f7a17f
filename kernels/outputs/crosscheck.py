"""The record of one check by an independent route."""

from dataclasses import dataclass

from kernels.errors import listed

_ROUTES = {"R0": "the eigenvalues of the whole system", "equilibrium": "a long integration"}
_REMEDIES = {
    "R0": "Check 'infected', new_infections and disease_free under [epidemic].",
    "equilibrium": "Use final(x) with a long t_end.",
}


@dataclass(frozen=True)
class Crosscheck:
    # "R0" or "equilibrium", and the outputs that rest on it.
    quantity: str
    outputs: list[str]
    # How many sets the other route could check, and those in which it disagrees.
    checked: int
    wrong: list[int]

    @property
    def summary(self) -> str:
        agree = self.checked - len(self.wrong)
        route = _ROUTES[self.quantity]
        return f"Audit of {self.quantity} against {route}: {agree} of {self.checked} sets agree."

    @property
    def complaint(self) -> str:
        return (
            f"In {len(self.wrong)} of {self.checked} audited sets, the {self.quantity} behind "
            f"{listed(self.outputs, 6)} disagrees with {_ROUTES[self.quantity]}. "
            + _REMEDIES[self.quantity]
        )
