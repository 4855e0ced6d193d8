"""Try the rungs of the plan in order, until the gate accepts an answer. Every attempt is recorded."""

from collections.abc import Callable, Sequence

from linsolve.errors import SolveError
from linsolve.preparing.solved import Solved
from linsolve.progress import Messages, Reporter
from linsolve.strategies.case import Case
from linsolve.strategies.plan import plan
from linsolve.strategies.polish import polish
from linsolve.strategies.trial import Failure, Trial, failure_of
from linsolve.verify.gate import Answer, verify


def reach(case: Case, report: Reporter) -> Answer:
    if isinstance(result := climb(case, report), Failure):
        raise result.error
    return result


def climb(case: Case, report: Reporter) -> Answer | Failure:
    """The first answer that passes the gate, or the failure that best explains why there is none."""
    messages, failures = case.prepared.program.messages, list[Failure]()
    # What was said of a failed attempt may explain the run's failure, but is not true of another's answer.
    withheld: list[Messages] = []
    for rung in plan(case):
        for _ in range(rung.most):
            if not rung.follows(case, failures):
                break
            with messages.apart() as said:
                result = attempt(case, rung.name, rung.solve, report, failures)
            if isinstance(result, Answer):
                messages.absorb(said)
                return result
            failures.append(result)
            withheld.append(said)
    for said in withheld:
        messages.absorb(said)
    return _explanation(failures)


def attempt(
    case: Case,
    rung: str,
    solve: Callable[[Case, Trial], Solved],
    report: Reporter,
    failures: Sequence[Failure] = (),
) -> Answer | Failure:
    """Solve, polish and verify."""
    trial = Trial(rung, case.searching, case.prepared.program.messages, report, failures)
    try:
        answer = verify(polish(solve(case, trial)))
    except SolveError as error:
        failure = failure_of(rung, error)
        trial.record(failure.outcome, error.message)
        return failure
    trial.record("solved")
    return answer


def _explanation(failures: Sequence[Failure]) -> Failure:
    """What is wrong at a solution says more than a lost path. Failing that, the first telling failure is shown."""
    first, *later = [failure for failure in failures if failure.telling] or failures
    for outcome, among in (("not an optimum", failures), ("ill-posed", later)):
        if found := next((failure for failure in among if failure.outcome == outcome), None):
            return found
    for rung in dict.fromkeys(failure.rung for failure in later):
        first.error.hint = (
            f"{first.error.hint}\n{rung[0].upper()}{rung[1:]} found no solution either.".strip()
        )
    return first
