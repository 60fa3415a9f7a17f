"""What names and functions mean in an output."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial

from kernels.bifurcation.critical import Critical
from kernels.bifurcation.endemic import Bifurcation, backward, fold_value
from kernels.epidemic.epidemic import Epidemic
from kernels.equilibrium.rest import equilibrium, spectral_abscissa
from kernels.errors import InputError, Slip, listed
from kernels.formats.equations import Equations
from kernels.ode.reading import Reading, first_time, read_at
from kernels.outputs.r0_parameter import difference_warnings, only_starts, refusal
from kernels.outputs.timeline import Timeline
from kernels.probes.probe import inputs_behind, series_lengths, slopes
from kernels.solver import Solver
from kernels.symbolic.expr import (
    CONDITIONS,
    TIME,
    ZERO,
    Expr,
    equal,
    is_kind,
    named,
    require,
    substitute,
    symbol,
    symbols,
)
from kernels.symbolic.system import System, count_symbol, input_symbol, resting_name, state_symbol
from kernels.text.functions import FUNCTIONS, Function

LONGEST_SERIES = 100_000
# Stands for Rt until a reading says when.
RT = named("Rt", "Rt")


@dataclass(frozen=True)
class Elasticity:
    """What an output column is the elasticity of, and with respect to what."""

    quantity: Expr
    parameter: str


@dataclass(frozen=True)
class EveryElasticity:
    """The symbol for elasticity(y), until it is spread into columns."""

    quantity: Expr


def elasticity(quantity: Expr, name: str) -> Expr | None:
    """(dy/dp)(p/y), or None where p cannot affect y."""
    (slope,) = slopes([quantity], input_symbol(name))
    return None if slope is ZERO else _normalised(slope, quantity)


def _normalised(slope: Expr, quantity: Expr) -> Expr:
    return require(~equal(quantity, 0), slope / quantity, "the elasticity of 0 is not defined")


def _check_timeless(value: Expr, what: str) -> None:
    for leaf in symbols([value]):
        if is_kind(leaf, "state", "time", "Rt"):
            name = leaf.value.name or "t"
            raise Slip(
                f"{what} changes with time, through '{name}'",
                f"say when, as in final({name}), peak({name}), at({name}, 10) or series({name}, "
                "101)",
            )
        if is_kind(leaf, "event"):
            name = leaf.value.name
            raise InputError(f"'{name}' is an event, and has no value", f"write count({name})")


class Vocabulary:
    def __init__(self, model: Equations, solver: Solver, stored: bool) -> None:
        self.model, self.solver, self.timeline = model, solver, Timeline(model, solver)
        self.names = {"t": TIME} | {name: input_symbol(name) for name in model.parameters}
        self.names |= {name: state_symbol(name) for name in model.states}
        self.names |= model.changing | dict(model.definitions)
        self.events = {
            self.names.setdefault(x.name, named("event", x.name)): x.name for x in model.events
        }
        self.stored = stored
        # In a continuation, a state needs no time.
        self._resting = {
            state_symbol(name): input_symbol(resting_name(name))
            for name in model.states
            if resting_name(name) in model.hidden
        }
        self.used_r0: Expr | None = None
        self.warnings = [*model.warnings, *self.timeline.warnings]
        # How often a parameter named R0 is used where the reproduction number could be meant.
        self.doubtful_uses = 0
        # The latest call of elasticity(y, p). Two of them can be one and the same expression.
        self.latest: dict[Expr, Elasticity] = {}
        self._bifurcations: dict[Critical, Bifurcation] = {}

    def outside_run(self, value: Expr, what: str) -> Expr:
        """Where no time is given, a parameter has its own value, and a count its last."""
        model, used = self.model, set(symbols([value]))
        changes = {x: input_symbol(k) for k, x in model.changing.items() if k in model.parameters}
        counts = (count_symbol(event.name) for event in model.events)
        changes |= {x: self.read("final", x) for x in counts if x in used}
        (value,) = substitute([value], changes | self._resting)
        _check_timeless(value, what)
        return value

    def _reading(self, value: Expr, make: Callable[[System, Expr], Expr]) -> Expr:
        for leaf in symbols([value]):
            if is_kind(leaf, "event"):
                _check_timeless(leaf, "")
            if leaf is RT:
                (value,) = substitute([value], {RT: self.rt()})
        found = make(self.timeline.system, self.timeline.in_run([value])[0])
        return self.timeline.checked(found, [value])

    def read(self, kind: str, value: Expr, count: int = 0) -> Expr:
        found = self._reading(
            value, lambda system, x: symbol(Reading(system, kind, x, count=count))
        )
        return found + self.solver.t_start if kind == "peak_time" else found

    def first_time(self, condition: Expr) -> Expr:
        if condition.op not in CONDITIONS:
            fix = "write, for example, first_time(I > 100)"
            raise InputError("first_time() needs a condition", fix)
        return self._reading(condition, first_time) + self.solver.t_start

    def at(self, value: Expr, time: Expr) -> Expr:
        time = self.outside_run(time, "the time given to at()")
        start, end = self.solver.t_start, self.solver.t_end
        if time.op == "number" and end is not None and not start <= time.value <= end:
            raise InputError(
                f"at() asks for t = {time.value:g}, outside {start:g} to t_end = {end:g}",
                "use a time in that range, or raise t_end",
            )
        return self._reading(value, partial(read_at, time=time - start))

    def count(self, event: Expr) -> Expr:
        if event not in self.events:
            fix = f"use one of: {listed(self.events.values())}" if self.events else "add [events]"
            raise InputError("count() needs the name of an event", fix)
        return count_symbol(self.events[event])

    def at_rest(self, value: Expr | None = None) -> Expr:
        """The value at the equilibrium, or with none the spectral abscissa there."""
        if self.model.events:
            problem = "a model with events has no equilibrium of its own"
            raise InputError(problem, "use final(x) with a long t_end")
        if value is None:
            return spectral_abscissa(self.model.system, self.model.point)
        if RT in symbols([value]):
            (value,) = substitute([value], {RT: self.rt()})
        return equilibrium(self.model.system, self.model.point, value)

    def series(self, value: Expr, count: Expr) -> Expr:
        if count.op != "number" or count.value % 1 or not 2 <= count.value <= LONGEST_SERIES:
            problem = f"the length of a series is a whole number from 2 to {LONGEST_SERIES:,}"
            raise InputError(problem, "write, for example, series(I, 101)")
        return self.read("series", value, int(count.value))

    def elasticity(self, quantity: Expr, parameter: Expr | None = None) -> Expr:
        quantity = self.outside_run(quantity, "the first argument of elasticity()")
        if not set(self._resting.values()).isdisjoint(symbols([quantity])):
            problem = "the points of a continuation have no elasticities"
            raise InputError(problem, "write equilibrium(x), for the one that the model reaches")
        if parameter is None:
            return symbol(EveryElasticity(quantity))
        if parameter.args or getattr(parameter.value, "name", "") not in self.model.values:
            problem = "the second argument of elasticity() must name a parameter or a state"
            raise InputError(problem, f"use one of: {listed(self.model.values)}")
        if parameter is input_symbol("R0"):
            self.doubtful_uses -= 1
        value = elasticity(quantity, parameter.value.name) or _normalised(ZERO, quantity)
        self.latest = {value: Elasticity(quantity, parameter.value.name)}
        return value

    def _epidemic(self, wanted: str) -> Epidemic:
        if self.model.epidemic is None:
            problem = f"{wanted} needs to know which states are infected"
            raise InputError(problem, "add an [epidemic] table to the model")
        return self.model.epidemic

    def rt(self) -> Expr:
        rt, warnings = self._epidemic("Rt").rt
        self.warnings += warnings
        return rt

    @cached_property
    def _periodic_r0(self) -> Expr:
        epidemic = self._epidemic("R0")
        r0, warnings = epidemic.periodic_r0(self.timeline.resolved)
        self.warnings += warnings
        return self.timeline.checked(r0, epidemic.listed)

    def r0(self) -> Expr:
        epidemic = self._epidemic("R0")
        if epidemic.period:
            return self._periodic_r0
        if self.stored:
            with suppress(InputError):
                self.used_r0 = epidemic.unchecked_r0
                return self.used_r0
        self.warnings += epidemic.warnings
        self.used_r0 = epidemic.r0
        return self.used_r0

    def _critical(self, parameter: Expr) -> Critical:
        name = "" if parameter.args else getattr(parameter.value, "name", "")
        if parameter is input_symbol("R0"):
            self.doubtful_uses -= 1
        r0 = self.r0()
        if name not in (causes := inputs_behind(r0)):
            problem = f"R0 does not depend on {name}" if name else "this must name a parameter"
            known = (x for x in self.model.values if x in causes)
            fix = f'use one of: {listed(known)}; method = "continuation" finds the folds in any'
            raise InputError(f"{problem}, so there is no critical value", fix)
        return Critical(r0, input_symbol(name))

    def _bifurcation(self, parameter: Expr) -> Bifurcation:
        critical = self._critical(parameter)
        if critical not in self._bifurcations:
            self._bifurcations[critical] = Bifurcation.of(self._epidemic("R0"), critical)
        return self._bifurcations[critical]

    def r0_parameter(self) -> Expr:
        self.doubtful_uses += 1
        return input_symbol("R0")

    def check_r0_parameter(self) -> None:
        if self.doubtful_uses > 0 and self.model.epidemic and not self.stored:
            if only_starts(self.model):
                raise refusal(self.model)
            self.warnings += difference_warnings(self.model)
        self.doubtful_uses = 0

    def functions(self) -> dict[str, Function]:
        readers = {
            kind: Function(partial(self.read, kind), f"{kind}(I)")
            for kind in ("final", "peak", "peak_time", "integral")
        }
        readers |= {
            "trough": Function(lambda x: -self.read("peak", -x), "trough(S)"),
            "first_time": Function(self.first_time, "first_time(I > 100)"),
            "count": Function(self.count, "count(close)"),
            "at": Function(self.at, "at(I, 10)", 2, 2),
            "series": Function(self.series, "series(I, 101)", 2, 2),
            "equilibrium": Function(self.at_rest, "equilibrium(I)"),
            "reproduction_number": Function(self.r0, "reproduction_number()", 0, 0),
            "spectral_abscissa": Function(self.at_rest, "spectral_abscissa()", 0, 0),
            "critical": Function(lambda p: symbol(self._critical(p)), "critical(beta)"),
            "backward": Function(lambda p: backward(self._bifurcation(p)), "backward(beta)"),
            "fold": Function(lambda p: fold_value(self._bifurcation(p)), "fold(beta)"),
        }
        table = {name: _checked(f, series=False) for name, f in readers.items()}
        slope = Function(self.elasticity, "elasticity(R0, beta) or elasticity(R0)", 1, 2)
        return FUNCTIONS | table | {"elasticity": _checked(slope, series=True)}


def check_whole(values: tuple[Expr, ...]) -> None:
    if any(isinstance(leaf.value, EveryElasticity) for leaf in symbols(values)):
        raise InputError(
            "elasticity(y) gives several columns, so it cannot be part of an expression",
            "name the parameter, as in elasticity(R0, beta)",
        )


def _checked(function: Function, series: bool) -> Function:
    def build(*arguments: Expr) -> Expr:
        check_whole(arguments)
        if not series and any(map(series_lengths, arguments)):
            raise InputError("a series cannot be read again", f"write {function.usage}")
        return function.build(*arguments)

    return Function(build, function.usage, function.fewest, function.most)
