"""Which strategies a problem gets, and the loop that tries them."""

from linsolve.database.sets import listing
from linsolve.errors import InputError, SolveError
from linsolve.methods.problem import Advance
from linsolve.strategies import branches, formulas, go_on, interior, plain, stay, steps, track, track_on
from linsolve.strategies.case import Case, GaveWay, Strategy
from linsolve.strategies.polish import polish
from linsolve.verify.determinacy import Flaw
from linsolve.verify.gate import Answer, verify
from linsolve.verify.optimality import NotOptimal

STRATEGIES: tuple[Strategy, ...] = (formulas, branches, stay, plain, steps, track, interior, go_on, track_on)


def plan(case: Case) -> list[Strategy]:
    """The strategies to try, in order. A method that cannot suit the model is refused."""
    refuse_unsuited(case)
    return [strategy for strategy in STRATEGIES if strategy.suits(case)]


def reach(case: Case, advance: Advance) -> Answer:
    """The first answer that passes the gate."""
    failures: dict[str, SolveError] = {}
    messages = case.prepared.program.messages
    for strategy in plan(case):
        answer = None
        with messages.apart() as said:
            try:
                answer = verify(polish(strategy.solve(case, advance, list(failures.values()))))
            except SolveError as error:
                failures[strategy.NAME] = error
        messages.absorb(said)
        if answer:
            return answer
    for failure in failures.values():
        if isinstance(failure, NotOptimal):
            raise failure
    telling = {name: error for name, error in failures.items() if not isinstance(error, GaveWay)} or failures
    (_, first), *later = telling.items()
    for name, failure in later:
        if isinstance(failure, Flaw):
            raise failure
        first.hint = f"{first.hint}\n{name[0].upper()}{name[1:]} found no solution either.".strip()
    raise first


def refuse_unsuited(case: Case) -> None:
    prepared, simulation = case.prepared, case.prepared.simulation
    linear = [e for e in prepared.linear.equations if e.name not in prepared.linear.residuals]
    if simulation.method == "newton" and linear:
        raise InputError(
            f"Newton's method needs residuals, and there are none for {listing([e.name for e in linear])}",
            linear[0].span,
            "It suits models whose equations are all in levels. Choose another method, or none.",
        )
    pathless = simulation.starts or (simulation.method == "interior-point" and not prepared.restarted)
    if pathless and (unsuited := interior.obstacle(prepared)):
        raise unsuited
