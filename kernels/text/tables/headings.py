"""The headings of a posterior, as Stan, ArviZ, PyMC and R write them."""

import re
from dataclasses import dataclass

from kernels.text.tables.grid import ROW_NUMBERS

# These say which draw a row is.
COUNTERS = {"chain", "draw", "iteration", "iter", "sample", "step", "walker"}
_OF_SAMPLER = {
    *("lp", "lprior", "logp", "log_prob", "log_lik", "log_likelihood", "deviance", "tune"),
    *("warmup", "diverging", "energy", "tree_depth", "step_size", "n_steps", "acceptance_rate"),
}
_GROUP = re.compile(
    r"(warmup_|unconstrained_)?(posterior|prior|sample_stats|log_likelihood|log_prior|predictions)"
    r"(_predictive|_prior)?"
)
_ITEM = re.compile(r"""'([^']*)'|"([^"]*)"|(?<![\w.])(-?[0-9]+)(?:\.0)?(?![\w.])""")
_IN_BRACKETS = re.compile(r"([^\[\]]+?) ?\[(.+)\]")
# Stan's beta.1.2, which R's make.names also makes of beta[1,2], with a point at the end.
_BY_POINTS = re.compile(r"(.+?)((?:\.[0-9]{1,9})+)\.?")
_BY_UNDERSCORES = re.compile(r"(.+?)__([0-9]{1,9}(?:_[0-9]{1,9})*)")


@dataclass(frozen=True)
class Heading:
    written: str
    name: str
    indices: tuple[str, ...] = ()
    # What the indices count from, if the way that they are written tells.
    origin: int | None = None
    # ArviZ's, if it is another than the posterior.
    group: str = ""

    @property
    def is_counter(self) -> bool:
        return self.name.strip("._").lower() in COUNTERS

    @property
    def is_the_samplers(self) -> bool:
        """Stan's own columns end in __, as do PyMC's transformed ones."""
        is_named_so = self.name.endswith("__") or self.name.lower() in _OF_SAMPLER
        return bool(self.group) or self.is_counter or is_named_so

    @property
    def may_count_rows(self) -> bool:
        return bool(ROW_NUMBERS.fullmatch(self.written))


def _indexed(written: str, text: str) -> Heading:
    if found := _IN_BRACKETS.fullmatch(text):
        # The comma of a label such as [0,5) parts nothing.
        indices = re.findall(r"(?:[\[(][^\[\]()]*[\])]|[^,])+", found[2])
        return Heading(written, found[1], tuple(x.strip(" '\"") for x in indices))
    if found := _BY_POINTS.fullmatch(text):
        indices = found[2][1:].split(".")
        # R makes beta.0. of ArviZ's beta[0] too, so only Stan's own form says how it counts.
        return Heading(written, found[1], tuple(indices), None if text.endswith(".") else 1)
    if found := _BY_UNDERSCORES.fullmatch(text):
        return Heading(written, found[1], tuple(found[2].split("_")), 0)
    return Heading(written, text)


def read_heading(written: str) -> Heading:
    """ArviZ writes tuples, such as ('posterior', 'beta[0]', 'child')."""
    items = ["".join(x) for x in _ITEM.findall(written)] if written[:2] in ("('", '("') else []
    if not items:
        return _indexed(written, written)
    group = items.pop(0) if len(items) > 1 and _GROUP.fullmatch(items[0]) else "posterior"
    own = _indexed(written, items[0])
    indices = tuple(items[1:]) or own.indices
    return Heading(written, own.name, indices, None, "" if group == "posterior" else group)


def origin_of(headings: list[Heading]) -> int | None:
    """What the tool that wrote these counts from, if anything tells."""
    names = {heading.written for heading in headings}
    if any("0" in x.indices or x.written.startswith("(") for x in headings):
        return 0
    if names & {"lp__", "chain__", ".chain", ".draw", "deviance", "Chain"}:
        return 1
    return 0 if {"chain", "draw"} <= names else None
