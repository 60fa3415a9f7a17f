"""The driver for error-controlled steps: each lane has its own time, and is refilled when done.

Every decision is masked by lane, so a set's result does not depend on its neighbours.
"""

import math
from dataclasses import dataclass

from kernels.ode.drivers import layout
from kernels.ode.drivers.allowance import Allowance, keep_roots_real
from kernels.ode.drivers.control import (
    error_weights,
    first_step,
    squared_error,
    step_factor,
)
from kernels.ode.drivers.diagnosis import diagnose
from kernels.ode.drivers.interface import ProblemCode, Step, constants_of, workspace
from kernels.ode.drivers.recording import Recorder
from kernels.ode.drivers.series_tail import add_tail
from kernels.ode.drivers.step_checks import crosses_a_pole, error_between, is_stiff, sharpest_pace
from kernels.simd.blocks import Block, copy_where, fill
from kernels.simd.emitter import current
from kernels.simd.flow import Variables, forever, lanes_in, leave_if, when
from kernels.simd.lanes import larger, select, smaller, some, subnormals_flushed
from kernels.simd.tables import Call, lane_of
from kernels.simd.values import Integer, Lanes, Mask, all_lanes, integer, spread

_STEPS_BETWEEN_CHECKS = 60.0
# Where both the time so far and the time left are this many steps, a higher max_steps is no help.
_HOPELESS = 1e9
# The steps for which a lane may wait at a gate.
_PATIENCE = 5.0
# The squared error that such a step is taken to have, which about halves it.
_OVER_A_POLE = 1e6
# The share of the run below which no step is shortened for a sharp feature. Once that part of
# max_steps is spent, it is one with which the rest can still reach the end.
_FINEST_FEATURE, _SPENT, _FINEST_LATE_FEATURE = 1e-10, 0.25, 3e-5


@dataclass(frozen=True)
class _Settings:
    t_end: Lanes
    max_steps: Lanes
    tolerance: Lanes
    longest_step: Lanes
    first_change: Lanes
    absolute_tolerance: Lanes


@dataclass
class _Progress(Variables):
    t: Lanes
    # The length of the next step, the steps tried, and when stiffness is next looked for.
    proposal: Lanes
    steps: Lanes
    check_at: Lanes
    outcome: Lanes
    culprit: Lanes
    # The steps for which some lane has been waiting at a gate.
    waited: Lanes
    # The lanes that hold a set, and those that want a new one.
    live: Mask
    done: Mask
    # The first column that no lane has taken.
    queued: Integer


class _Run:
    def __init__(self, code: ProblemCode, call: Call) -> None:
        self.code, self.call, self.work = code, call, workspace(code)
        self.settings = _Settings(*call.settings(6))
        self.record = Recorder.of(code, call, self.work)
        zero, everyone = spread(0.0), all_lanes(True)
        self.now = _Progress(
            zero, zero, zero, zero, zero, zero, zero, everyone, everyone, integer(0)
        )
        self.allowance = Allowance(
            code, self.work, self.record.highest, self.settings.t_end, self.settings.tolerance
        )
        # A lane that never gets a set still computes, so it needs numbers.
        fill(self.work.c, 0.0)
        call.table.load(constants_of(code, self.work), 0, integer(0))
        call.table.load(self.work.y, code.CONSTANTS, integer(0))

    def refill(self) -> None:
        now, table, column = self.now, self.call.table, self.record.column
        column[0] = select(now.done, -1.0, column[0])
        for lane in lanes_in(now.done):
            leave_if(now.queued == self.call.count)
            lane_of(column, 0, lane).set(now.queued)
            table.load_lane(constants_of(self.code, self.work), 0, now.queued, lane)
            table.load_lane(self.work.y, self.code.CONSTANTS, now.queued, lane)
            now.queued += 1
        now.live = column[0] >= 0.0

    def restart(self) -> None:
        now = self.now
        now.t, now.steps = select(now.done, 0.0, now.t), select(now.done, 0.0, now.steps)
        now.check_at = select(now.done, _STEPS_BETWEEN_CHECKS, now.check_at)
        now.outcome = select(now.done, layout.SOLVED, now.outcome)
        self.allowance.restart(now.done)
        self.record.start(now.done & now.live)

    def propose(self) -> Mask:
        """Find the rates, and a first step for new sets. Says whose step lands on a stop."""
        code, work, now, settings = self.code, self.work, self.now, self.settings
        code.clock_with_sizes(now.t, self.record.segment.mode, work.c, work.u)
        code.first_stage(Step(now.t, self.record.segment.mode, now.proposal), work)
        code.term_sizes(work.y, work.c, work.u, work.noise)
        with when(some(now.done)):
            guess = first_step(settings.first_change, work.y, work.k[0])
            self.allowance.note_pace(now.done, guess)
            guess = smaller(larger(guess, 1e-12 * settings.t_end), 0.1 * settings.longest_step)
            now.proposal = select(now.done & now.live, guess, now.proposal)
        return now.t + 1.01 * now.proposal >= self.record.segment.stop

    def check_stiffness(self, accepted: Mask, step: Step, weights: Block) -> None:
        now = self.now
        checked = accepted & (now.steps >= now.check_at)
        with when(some(checked), rare=True):
            now.check_at = select(checked, now.steps + _STEPS_BETWEEN_CHECKS, now.check_at)
            # The explicit steps that cost as much as starting again with the stiff method.
            restart_cost = 1000.0 + 50.0 * self.code.STATES
            far = self.settings.t_end - now.t > restart_cost * now.proposal
            stiff = is_stiff(self.code, step, self.work, weights)
            now.outcome = select(checked & stiff & far, layout.STIFF, now.outcome)

    def judge(self, step: Step, lands: Mask) -> Mask:
        """Which lanes accept the step. Sets the length of the next, and the outcome so far."""
        code, work, now, settings = self.code, self.work, self.now, self.settings
        weights = error_weights(
            code, step, work, settings.tolerance, lambda _: settings.absolute_tolerance
        )
        longest = smaller(self.allowance.widen(step, weights), settings.longest_step)
        if code.POWERS:
            error = smaller(add_tail(code, step, work, weights), math.inf)
        else:
            error = squared_error(work.e, weights)
        if code.IMPLICIT and self.record.looks_inside:
            between = error_between(code, step, work, weights)
            error = select(self.allowance.is_last_resort(step), error, larger(between, error))
        if code.POLES:
            leaps = crosses_a_pole(code, work) & ~self.allowance.is_last_resort(step)
            error = select(leaps, larger(_OVER_A_POLE, error), error)
        accepted = now.live & (error <= 1.0)
        keep_roots_real(code, work, settings.tolerance, weights, self.record.highest)
        now.steps += 1.0
        if not code.IMPLICIT:
            self.check_stiffness(accepted, step, weights)

        # Near the resolution of t, h is the proposal rounded up, and would never shrink.
        tried = smaller(step.h, now.proposal)
        length = smaller(tried * step_factor(error, code.ERROR_ORDER), longest)
        # A step cut short by a switch says nothing against the longer one proposed.
        now.proposal = select(accepted & lands, larger(length, now.proposal), length)
        stuck = ~(now.proposal > 4e-16 * now.t + 1e-60 * settings.t_end)
        failed = now.live & (stuck | (now.steps >= settings.max_steps))
        with when(some(failed), rare=True):
            self.explain(failed, stuck, error, weights)
        return accepted

    def slow_down(self, accepted: Mask, step: Step) -> Mask:
        """Near a sharp feature. Gives the lanes whose step may have passed over one."""
        now, settings = self.now, self.settings
        is_late = now.steps > _SPENT * settings.max_steps
        shortest = select(is_late, _FINEST_LATE_FEATURE, _FINEST_FEATURE) * settings.t_end
        allowed = larger(1.0 / sharpest_pace(self.code, step, self.work), shortest)
        now.proposal = select(accepted, smaller(allowed, now.proposal), now.proposal)
        return step.h > 2.0 * allowed

    def explain(self, failed: Mask, stuck: Mask, error: Lanes, weights: Block) -> None:
        now = self.now
        if_stuck = select(error < math.inf, layout.STEP_TOO_SMALL, layout.NOT_FINITE)
        outcome = select(stuck, if_stuck, layout.TOO_MANY_STEPS)
        if self.code.DIAGNOSING:
            minute = smaller(now.t, self.settings.t_end - now.t) > _HOPELESS * now.proposal
            outcome = select(minute & ~stuck, layout.CRAWLS, outcome)
            outcome, now.culprit = diagnose(outcome, now.t, self.work, weights, self.record.highest)
        now.outcome = select(failed, outcome, now.outcome)

    def postpone(self, doubtful: Mask, earlier: tuple[Lanes, ...]) -> Mask:
        """A crossing costs several steps, for one lane as for all, so lanes wait for company.

        Gives those that wait. They are put back as they were, and take the very same step again.
        """
        now, short = self.now, self.allowance.short
        now.waited = select(some(doubtful), now.waited + 1.0, 0.0)
        is_early = now.waited <= select(some(now.live & ~doubtful), _PATIENCE, 0.0)
        waits = doubtful & is_early & (now.outcome == layout.SOLVED)
        now.waited = select(is_early, now.waited, 0.0)
        later = now.proposal, now.steps, now.check_at, short.value
        now.proposal, now.steps, now.check_at, short.value = (
            select(waits, *pair) for pair in zip(earlier, later, strict=True)
        )
        return waits

    def advance(self) -> None:
        code, work, now = self.code, self.work, self.now
        lands = self.propose()
        t1 = select(lands, self.record.segment.stop, now.t + now.proposal)
        step = Step(now.t, self.record.segment.mode, t1 - now.t)
        code.attempt(step, work)
        earlier = now.proposal, now.steps, now.check_at, self.allowance.short.value
        accepted = self.judge(step, lands)
        crossed = all_lanes(False)
        if self.record.looks_inside:
            code.end_slopes(step, work)
        if code.FEATURES:
            accepted &= ~self.slow_down(accepted, step)
        if self.record.looks_inside:
            doubtful = self.record.near_gates(accepted, step, work)
            if code.SLIDES:
                accepted &= ~self.postpone(doubtful, earlier)
            t1, crossed = self.record.look_inside(accepted, accepted & doubtful, step, t1, work)
        copy_where(work.y, work.y1, accepted)
        now.t = select(accepted, t1, now.t)
        self.record.arrive(accepted, now.t, crossed)
        failed = (now.outcome != layout.SOLVED) | self.record.has_failed
        now.done = now.live & ((now.t >= self.settings.t_end) | failed)

    def deliver(self) -> None:
        now = self.now
        outcome = select(now.t >= self.settings.t_end, layout.SOLVED, now.outcome)
        results = self.record.finish(now.done, outcome, now.culprit, now.steps, now.t)
        for lane in lanes_in(now.done):
            self.call.out.store_lane(results, 0, lane_of(self.record.column, 0, lane).whole(), lane)


def driver(code: ProblemCode, call: Call) -> None:
    current().masked_stores = not code.SLIDES and code.STATES <= 16
    with subnormals_flushed():
        run = _Run(code, call)
        for _ in forever():
            with when(some(run.now.done)):
                run.refill()
                leave_if(~some(run.now.live))
                run.restart()
            run.advance()
            with when(some(run.now.done)):
                run.deliver()
