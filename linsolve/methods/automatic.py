"""Automatic accuracy: shorten the subintervals until each meets its share of the target."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from linsolve.errors import SolveError
from linsolve.methods.approach import Approach
from linsolve.methods.extrapolate import Origin, Subinterval
from linsolve.methods.problem import Advance, Outcome, PathError, Problem, along, located
from linsolve.methods.steppers import Stepper

# With no steps given, runs are added from this list until the target is met.
_COUNTS = (2, 4, 6, 8, 10, 12)
# Even the shortest subinterval may use this share of the error, so that a kink can be passed.
_LEAST_SHARE = 0.01
# A run that cuts the error by this factor shows a smooth path.
_FAST = 30.0
_HOPE = 5.0
# Runs can agree by chance. An estimate that passes is not trusted if their trend would miss by this factor.
_DOUBT = 2.0
# Where the first two runs are this far apart, a third that passes only narrowly is checked by a fourth.
_CRUDE, _NARROW = 3e-4, 0.1
# Relative errors below this do not fall with more runs.
_ROUNDING = 1e-11
# A shorter subinterval would be lost in the rounding of t.
_FINEST = 1e-14
# A path whose subintervals shrink below this length is solved again, with a tolerance so many times tighter.
_SHORT, _TIGHTER, _MOST_SOLVES = 1 / 16, 30.0, 4
# Near the zero of a root the errors follow no series, and can be this many times their estimate.
_NEAR_ROOT = 100.0


@dataclass(frozen=True)
class Target:
    """`measure` reduces relative errors to the one figure that must stay under `tolerance`.

    `culprit` names the entry of the state at a position. If `in_range`, a breach shortens the subinterval.
    A `singular_end`, where a level reaches zero, is approached as closely as rounding allows.
    With a `quorum`, no subinterval is longer than GEMPACK would take. `goes_on` is told if the shortest one fails.
    `crowded` is told where switches come too thickly to be located. If `confirm`, a path whose
    subintervals shrink is solved again more tightly.
    """

    tolerance: float
    measure: Callable[[np.ndarray], float]
    culprit: Callable[[int], str]
    minimum_length: float = 1e-6
    in_range: bool = True
    singular_end: bool = False
    most_subintervals: int = 2000
    quorum: "Quorum | None" = None
    goes_on: Callable[[SolveError], None] | None = None
    crowded: Callable[[], None] = lambda: None
    confirm: bool = False


@dataclass(frozen=True)
class Quorum:
    """GEMPACK's test: the `share` of the `judged` entries, among those that are not zero, that must meet the tolerance."""

    share: float
    judged: Sequence[slice | np.ndarray]

    def reached(self, state: np.ndarray, errors: np.ndarray, tolerance: float) -> float:
        met = (errors[part][state[part] != 0] <= tolerance for part in self.judged)
        return min((float(one.mean()) for one in met if one.size), default=1.0)

    def stretch(self, reached: float) -> float:
        """The next length over the last, as GEMPACK's logs show it."""
        return 1 + reached - self.share if reached >= self.share else max(0.4, 2 / 3 * reached / self.share)


@dataclass(frozen=True)
class _Attempt:
    """`excess` is the error over what is allowed, and `order` the power of the length with which that falls."""

    state: np.ndarray
    error: np.ndarray
    excess: float
    order: int
    kinked: bool
    reached: float | None = None  # by the quorum's test
    runs: int = 0
    gain: float = 1.0  # the factor by which the last run cut the error


def solve_automatic(
    problem: Problem,
    stepper: Stepper,
    counts: Sequence[int] | None,
    first_length: float,
    target: Target,
    advance: Advance,
) -> Outcome:
    tolerance, doubted = target.tolerance, None
    for _ in range(_MOST_SOLVES):
        control = _Control(problem, stepper, counts, target, tolerance, advance)
        try:
            outcome = control.solve(first_length)
        except SolveError:
            if doubted is None:
                raise
            return doubted
        if doubted is not None:
            np.maximum(outcome.error, np.abs(outcome.state - doubted.state), out=outcome.error)
        # A result that ends smaller than it was on the way has a smaller allowance than the steps assumed.
        excess = target.measure(relative(problem, outcome.state, outcome.error)) / target.tolerance
        if target.singular_end or target.goes_on:
            break
        if doubted is not None or (control.shrank and target.confirm):
            # Towards a pole, early errors grow faster than the results. Only a second solve shows by how much.
            if excess <= 1 and doubted is not None:
                break
            doubted, tolerance = outcome, tolerance / min(max(4 * excess, _TIGHTER), 100)
        elif excess <= 1:
            break
        else:
            tolerance /= min(4 * excess, 100)
    return outcome


def relative(problem: Problem, state: np.ndarray, error: np.ndarray) -> np.ndarray:
    scale = problem.scale(state)
    return np.divide(error, scale, out=scale)


@dataclass
class _Control:
    problem: Problem
    stepper: Stepper
    counts: Sequence[int] | None
    target: Target
    tolerance: float
    advance: Advance
    longest: float = 1.0
    shrank: bool = False
    approach: Approach = field(init=False)

    def solve(self, length: float) -> Outcome:
        self.longest = length if self.target.quorum else 1.0
        self.approach = Approach(self.tolerance)
        origin, error = Origin(self.problem.start, 0.0), np.zeros(self.problem.start.size)
        taken, spent, widest = 0, 0.0, 0.0
        while True:
            aimed = self.approach.length(length)
            attempt, origin, used, shortened = self._next(origin, min(length, aimed), exact=aimed < length)
            error += attempt.error
            taken += 1
            if not self.approach.aimed:
                widest = max(widest, used)
                self.shrank |= shortened and used < min(_SHORT, widest / 4)
            if origin.t > 1 - 1e-14:
                steps = f" {'-'.join(map(str, self.counts))}" if self.counts else ""
                name = (
                    f"{self.stepper.name}{steps}, automatic accuracy, {taken} subinterval{'s' * (taken > 1)}"
                )
                return Outcome(origin.state, error, name)
            # The few steps that close in on one switch count as about one.
            spent += 1 / 4 if self.approach.aiming else 1
            if spent >= self.target.most_subintervals:
                raise along(self._stalled(attempt), origin.t, f"after {taken:,} subintervals")
            if shortened or not self.approach.aimed:
                length = used * self._growth(attempt, shortened)
            del attempt

    def _growth(self, attempt: _Attempt, shortened: bool) -> float:
        """Of the next length. Where the runs converge fast, one more of them pays for a much longer subinterval."""
        growth = min(1.0 if shortened else 3.0, max(1.0, _stretch(attempt)))
        if self.counts or self.stepper.tableau or attempt.kinked or attempt.runs == len(_COUNTS):
            return growth
        further = replace(
            attempt, excess=attempt.excess / attempt.gain, order=attempt.order + self.stepper.order
        )
        longer = min(2.0 if shortened else 3.0, _stretch(further))
        if attempt.gain > _FAST and longer / growth > sum(_COUNTS[: attempt.runs + 1]) / sum(
            _COUNTS[: attempt.runs]
        ):
            growth = longer
        return growth

    def _next(self, origin: Origin, length: float, exact: bool) -> tuple[_Attempt, Origin, float, bool]:
        """A subinterval that passes, its end, its length, and whether its error had it shortened."""
        t, target = origin.t, self.target
        if exact:
            length = min(length, 1 - t)
        else:
            # Equal parts of what is left, so that no sliver remains.
            parts = max((1 - t) / length - 0.05, (1 - t) / self.longest - 1e-9)
            length = 1 - t if 1 - t < 1e-10 else (1 - t) / np.ceil(parts)
        shortened, shortest = False, target.minimum_length * (1 - t if target.singular_end else 1)
        while True:
            try:
                part = Subinterval(self.problem, self.stepper, origin, length, self._watch)
                attempt = self._attempt(part)
                end = self._close(part, attempt)
                if (shorter := self.approach.instead(part.traces, t, length, shortest)) < length:
                    length, shortened = shorter, shortened and not self.approach.aiming
                    del attempt, end
                    continue
                if self.approach.crowded:
                    target.crowded()
                if self._passes(attempt, length, last=length <= shortest):
                    self.approach.arrive(part.traces, t + length)
                    return attempt, end, length, shortened
                if part.kinked:
                    # A jump in the slope leaves an error in proportion to the length.
                    shortest = min(shortest, _FINEST)
                if target.singular_end and 1 - t < 1e-10 and t + length > 1 - 1e-14:
                    last = replace(attempt, error=np.abs(attempt.state - origin.state))
                    # A result that still moves this close to the end is on its way to infinity.
                    if target.measure(relative(self.problem, last.state, last.error)) > 0.01:
                        raise along(self._stalled(last), t)
                    return last, end, length, shortened
                factor = max(0.2, min(0.7, _stretch(attempt)))
                if length <= shortest:
                    failure = along(self._stalled(attempt), t)
                    if not (target.goes_on and np.isfinite(attempt.state).all()):
                        raise failure
                    target.goes_on(failure)
                    return attempt, end, length, shortened
                del attempt, end
            except PathError as error:
                if error.t <= t or length <= shortest:
                    raise
                factor = 0.5
            shortened = shortened or not self.approach.fell_short(length)
            length = max(min(length * factor, self.longest), shortest)

    def _close(self, part: Subinterval, attempt: _Attempt) -> Origin:
        t = part.t + part.length
        if attempt.excess > 1 or part.kinked:
            return Origin(attempt.state, t)
        self._watch(attempt.state, t)
        if t <= 1 - 1e-14:
            return part.close(attempt.state, t)
        # No step follows, and a level may end at zero, so look from just before the end.
        if part.has_margins:
            back = min(1.0, self.approach.gap / part.length)
            part.close(attempt.state - back * (attempt.state - part.start), t)
        return Origin(attempt.state, t)

    def _passes(self, attempt: _Attempt, length: float, last: bool) -> bool:
        """The `last` resort, the shortest subinterval, need only be good enough for GEMPACK."""
        if (quorum := self.target.quorum) is None or attempt.reached is None:
            return attempt.excess <= 1
        agreed = attempt.reached >= quorum.share
        passed = agreed and (attempt.excess <= 1 or (last and not attempt.kinked))
        if passed or not agreed:
            longest = (self.longest if agreed else length) * quorum.stretch(attempt.reached)
            self.longest = max(longest, self.target.minimum_length)
        return passed

    def _attempt(self, part: Subinterval) -> _Attempt:
        tableau = self.stepper.tableau
        if tableau and tableau.embedded:
            self.advance(part.t)
            return self._judged(part, *part.embedded_step(tableau), tableau.embedded_order)
        return self._extrapolated(part, self.counts or ((1, 2) if tableau else _COUNTS))

    def _extrapolated(self, part: Subinterval, counts: Sequence[int]) -> _Attempt:
        before, trend = np.inf, []
        part.run(counts[:3])
        if len(counts) > 3:
            # The first two runs show the rate, but roughly. Before them, the error is as large as the result.
            first = self._judged(part, *part.extrapolate(counts[:2], counts[1:2]), 1).excess
            before, trend = _HOPE * first, [1 / self._allowed(part), first]
        for used in range(min(3, len(counts)), len(counts) + 1):
            self.advance(part.t + part.length * (used - 2) / used)
            part.run(chosen := counts[:used])
            attempt = self._judged(
                part, *part.extrapolate(chosen, chosen[1:]), self.stepper.order * (used - 1)
            )
            excess = attempt.excess
            attempt = replace(attempt, runs=used, gain=before / excess if used > 3 and excess else 1.0)
            if trend and not part.kinked and excess * self._allowed(part) > _ROUNDING:
                attempt = _doubted(attempt, trend[-1], (chosen[-1] / chosen[0]) ** self.stepper.order)
            # Stop adding runs once it is met, or once those that are left could not meet it at this rate.
            if used == len(counts) or part.kinked:
                break
            if excess <= 1:
                narrow = used == 3 and trend[-1] * self._allowed(part) > _CRUDE and excess > _NARROW
                if attempt.excess <= 1 and not narrow and not _by_chance(*trend[-2:]):
                    break
            elif excess > 1e7 or excess * (excess / max(before, excess)) ** (len(counts) - used) > 1:
                break
            before = excess
            trend.append(excess)
            attempt = replace(attempt, state=part.start, error=part.start)  # frees their memory
        if self.target.quorum:
            errors = relative(
                self.problem, attempt.state, part.apart(chosen[-3:-1] or chosen[:1], chosen[1:])
            )
            return replace(
                attempt, reached=self.target.quorum.reached(attempt.state, errors, self.target.tolerance)
            )
        return attempt

    def _judged(self, part: Subinterval, state: np.ndarray, error: np.ndarray, order: int) -> _Attempt:
        near_root = any(trace.nears_root for trace in part.traces.values())
        if near_root and not part.kinked and part.length > self.target.minimum_length:
            error *= _NEAR_ROOT
        excess = self.target.measure(relative(self.problem, state, error)) / self._allowed(part)
        return _Attempt(state, error, excess if np.isfinite(excess) else 1e30, order, part.kinked)

    def _allowed(self, part: Subinterval) -> float:
        return 0.5 * self.tolerance * max(part.length, _LEAST_SHARE)

    def _watch(self, state: np.ndarray, t: float) -> None:
        with located(t):
            if self.target.in_range and (breach := self.problem.breach(state)):
                raise breach

    def _stalled(self, attempt: _Attempt) -> SolveError:
        worst = self.target.culprit(int(np.argmax(relative(self.problem, attempt.state, attempt.error))))
        return SolveError(
            "automatic accuracy cannot meet its target",
            hint=f"The least accurate result is {worst}. The model may have no solution beyond this point, "
            "or one that jumps.\nTry a smaller shock, or fewer figures under accuracy.",
        )


def _doubted(attempt: _Attempt, before: float, leverage: float) -> _Attempt:
    """Raise the estimate where runs converge slowly. `before` is the excess with one run fewer.

    The last run moved the answer by `leverage` times the estimate, and the next would move it again by that over
    the gain.
    """
    factor = leverage * min(1.0, _DOUBT * attempt.excess / max(before, attempt.excess))
    if factor <= 1:
        return attempt
    return replace(
        attempt, error=np.multiply(attempt.error, factor, out=attempt.error), excess=factor * attempt.excess
    )


def _by_chance(earlier: float, last: float) -> bool:
    """Whether the target is met sooner than the last two excesses foretell."""
    return last > 1 and last * min(last, earlier) > _DOUBT * earlier


def _stretch(attempt: _Attempt) -> float:
    return 0.85 * max(attempt.excess, 1e-12) ** (-1 / attempt.order)
