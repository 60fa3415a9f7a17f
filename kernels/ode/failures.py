"""A failed run's status: what was established, in which state and when, and what to do."""

from collections.abc import Iterator

import numpy as np

from kernels.ode.drivers import layout
from kernels.ode.problem import Problem
from kernels.symbolic.numeric import Flags, Floats

MOST_SWITCHES = 100_000

_REASONS = {
    layout.NOT_FINITE: (
        "the rate of {state} overflowed or became undefined {when} (check its divisions, roots and "
        "logarithms at these values)"
    ),
    layout.OVERFLOWS: "{state} overflows {when} (end the run before that)",
    layout.BLOWS_UP: "{state} blows up {when} (end the run before that)",
    layout.STEP_TOO_SMALL: (
        "no step is short enough to follow {state} {when} (end the run before that)"
    ),
    layout.TOO_MANY_STEPS: (
        "the solver reached max_steps {when}, held back by {state} (raise max_steps)"
    ),
    layout.CRAWLS: (
        "the solver reached max_steps {when}, where {state} allows only steps too short ever to "
        "reach t_end (end the run before that)"
    ),
    layout.UNSTABLE: (
        'rk4 is unstable at this dt in {state} (use a smaller one, or method = "adaptive")'
    ),
    layout.TOO_MANY_SWITCHES: (
        f"a condition on t switches over {MOST_SWITCHES:,} times or cannot be located"
    ),
    layout.UNDERFLOWS: (
        "{state} underflows (below 1e-280) {when} and could grow back (end the run before that, or "
        "give it a small inflow such as imported cases)"
    ),
    layout.FIRES_ENDLESSLY: (
        "the event {state} fires without end {when}, or over max_steps/2 times (leave a gap "
        "between what turns it on and what turns it off, or end the run before that)"
    ),
    layout.TRIGGER_UNDEFINED: (
        "the condition of the event {state} is undefined {when} (check its divisions, roots and "
        "logarithms at these values)"
    ),
    layout.CHATTERS: (
        "the condition {state} switches without end {when}, or over max_steps/2 times (make it a "
        "steep smooth curve, or end the run before that)"
    ),
    layout.CANNOT_SLIDE: (
        "the solution is held on {state} {when}, and sliding there is not defined while it is tied "
        "to another condition (make one of them a steep smooth curve)"
    ),
}


def _state_name(problem: Problem, number: int) -> str:
    """`number` counts from 1."""
    index, own = number - 1, len(problem.system.states) - problem.tangents
    if index >= own:
        return f"the sensitivity of {_state_name(problem, number - own)}"
    if index >= len(problem.model.states):
        return "an integral among the outputs"
    return str(problem.system.states[index].value.name) if number else "a state"


def _culprit(problem: Problem, outcome: float, number: int) -> str:
    if outcome >= layout.CHATTERS:
        return problem.surfaces[number - 1].gate.name
    if outcome >= layout.FIRES_ENDLESSLY:
        return problem.system.events[number - 1].name
    return _state_name(problem, number)


def _rounded_down(times: Floats) -> Floats:
    """To two digits, so that like failures share a status and a run that ends there is spared."""
    unit = 10.0 ** (np.floor(np.log10(np.maximum(times, 1e-300))) - 1)
    return np.asarray(np.floor(0.999 * times / unit) * unit)


def failures(problem: Problem, out: Floats) -> Iterator[tuple[Flags, str]]:
    """Each distinct reason among a driver's outcomes, with the sets that have it."""
    failed = np.flatnonzero(out[layout.OUTCOME])
    outcomes, states, times = out[[layout.OUTCOME, layout.CULPRIT, layout.TIME]][:, failed]
    table = [outcomes, states, _rounded_down(times)]
    kinds, kind_of_set = np.unique(table, axis=1, return_inverse=True)
    for kind, (outcome, state, time) in enumerate(kinds.T):
        sets = np.zeros(out.shape[1], bool)
        sets[failed[kind_of_set.ravel() == kind]] = True
        when = f"{'soon after' if time else 'at'} t = {problem.system.origin + time:.8g}"
        culprit = _culprit(problem, outcome, int(state))
        yield sets, _REASONS[outcome].format(state=culprit, when=when)
