"""What the driver lends a strategy: the failures so far, as data, and the record of its own attempts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from linsolve.errors import SolveError
from linsolve.methods.problem import PathError
from linsolve.progress import Attempt, Code, Messages, Progress, Reporter
from linsolve.verify.determinacy import Flaw
from linsolve.verify.exactness import Inexact
from linsolve.verify.optimality import NotOptimal


class GaveWay(SolveError):
    """A strategy stopped for a reason of its own, which says nothing about the model."""

    def __init__(self, message: str, outcome: Code = "gave way") -> None:
        super().__init__(message)
        self.outcome = outcome


@dataclass(frozen=True)
class Failure:
    """`error` is only for the user. It is `telling` if it says something about the model.

    A lost path got as far as `t`. The gate refused the unknowns `z`, from which an agent would gain by `move`, and
    the run's `state` there.
    """

    rung: str
    outcome: Code
    error: SolveError
    telling: bool = True
    t: float = 0.0
    z: np.ndarray | None = None
    move: np.ndarray | None = None
    state: np.ndarray | None = None


def failure_of(rung: str, error: SolveError) -> Failure:
    """The only place where the kind of an error is read."""
    match error:
        case GaveWay():
            return Failure(rung, error.outcome, error, telling=False)
        case PathError():
            return Failure(rung, "lost the path", error, t=error.t)
        case NotOptimal(better=better) if better:
            return Failure(rung, "not an optimum", error, z=better.z, move=better.move, state=error.state)
        case Inexact():
            return Failure(rung, "inexact", error, z=error.z)
        case Flaw():
            return Failure(rung, "ill-posed", error)
    return Failure(rung, "failed", error)


class Trial:
    """One rung's turn. Each of its named starts is an attempt, and the driver records how the last one ends."""

    def __init__(
        self,
        rung: str,
        searching: bool,
        messages: Messages,
        report: Reporter,
        failures: Sequence[Failure] = (),
    ) -> None:
        self.rung, self.searching, self.failures = rung, searching, failures
        self._messages, self._report = messages, report
        self._stage = "Finding an equilibrium" if searching else "Solving"
        self._start, self._iterations, self._share, self._stall = "", 0, 0.0, "it did not converge"
        self._passes = self._unrecorded_passes()

    def begin(self, start: str) -> None:
        """Turn to a named start. The one before it has stalled."""
        if self._start:
            self.record("stalled", self._stall)
        self._start = start

    def stalled(self, reason: str) -> None:
        """Why the present start failed, should another follow."""
        self._stall = reason

    def part(self, rung: str) -> "Trial":
        """For further work that has attempts of its own."""
        return Trial(rung, self.searching, self._messages, self._report)

    def advance(self, share: float, detail: str = "") -> None:
        self._share = share
        self._report(Progress(self._stage, share, detail))

    def iterate(self, share: float, detail: str = "") -> None:
        """Count an iteration. `detail` says where it stands."""
        self._iterations += 1
        self.advance(share, f"  iteration {self._iterations}: {detail or f'{share:.1%} done'}")

    def record(self, outcome: Code, reason: str = "") -> None:
        stage = "first equilibrium" if self.searching else "simulation"
        passes = self._unrecorded_passes() - self._passes
        attempt = Attempt(stage, self.rung, self._start, outcome, reason, self._iterations, passes)
        self._messages.attempts.append(attempt)
        self._start, self._iterations = "", 0
        self.advance(self._share, str(attempt))

    def _unrecorded_passes(self) -> int:
        return self._messages.passes - sum(attempt.passes for attempt in self._messages.attempts)
