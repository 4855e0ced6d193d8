"""One simulation with a scenario tree: the hedging equilibrium, and the three comparisons."""

from contextlib import suppress

import numpy as np

from linsolve.database.sets import listing
from linsolve.errors import InputError, SolveError
from linsolve.memory import require_memory
from linsolve.methods.conditions import Jacobian
from linsolve.preparing.prepare import Prepared
from linsolve.progress import Progress, Reporter
from linsolve.scenarios.binding import constraints_by_scenario
from linsolve.scenarios.comparisons import Comparisons
from linsolve.scenarios.decompose import decompose, nearly_held
from linsolve.scenarios.optimum import optimum_near
from linsolve.scenarios.parts import Apart, Loaded, Scenarios
from linsolve.scenarios.record import constraints_at_start, expectation, record
from linsolve.scenarios.stack import solve_near
from linsolve.scenarios.stages import Stages, find_stages
from linsolve.scenarios.tree import Tree, count_scenarios, grow
from linsolve.scenarios.whole import WholeTree
from linsolve.simulation.simulation import ScenarioTree
from linsolve.solution.scenarios import Uncertainty
from linsolve.strategies.case import Case
from linsolve.strategies.contradictions import contradiction
from linsolve.strategies.driver import reach
from linsolve.strategies.search import Search
from linsolve.verify.gate import Answer
from linsolve.workers.start import Cores
from tablo.tree.statements import Update

_BYTES_AN_EQUATION, _BYTES_AN_ENTRY = 700, 250
_NO_SOLUTION = "no solution was found for the tree"


def require_suitable(given: ScenarioTree, prepared: Prepared) -> None:
    simulation = prepared.simulation
    if linear := [e for e in prepared.linear.equations if e.name not in prepared.linear.residuals]:
        message = f"a scenario tree needs a model that is wholly in levels, and equation {linear[0].name} has no residual"
        raise InputError(message, linear[0].span, "Write it in levels, with starting values.")
    if updates := prepared.model.all(Update):
        raise InputError(
            f"a scenario tree follows no path, so it cannot update {updates[0].target.name}", updates[0].span
        )
    stepped = simulation.steps or simulation.method not in (None, "newton", "interior-point")
    unsuited = {
        "subtotals": simulation.subtotals,
        "contributions": simulation.contributions,
        "starts": simulation.starts,
        "a method that takes steps": stepped,
        "settings for complementarity": simulation.complementarity,
        "a sequence of years": simulation.year,
    }
    for what in (what for what, asked in unsuited.items() if asked):
        raise InputError(
            f"uncertainty cannot be combined with {what}", given.span, "Leave out one or the other."
        )
    count, single = count_scenarios(given), prepared.as_levels(prepared.program.database)
    entries = single.assembler(single.free).entries
    needed = count * (
        _BYTES_AN_EQUATION * single.free.size + _BYTES_AN_ENTRY * entries + 80 * single.levels.size
    )
    require_memory(needed, f"a tree of {count:,} scenarios and {count * single.free.size:,} equations")


class Hedging:
    """Making one finds the stages, and refuses a tree that has no meaning. It solves nothing."""

    def __init__(self, given: ScenarioTree, prepared: Prepared) -> None:
        self.given, self.prepared, self.loaded = given, prepared, Loaded(prepared)
        self.single, self.messages = self.loaded.single, prepared.program.messages
        self.tree: Tree = grow(given, prepared, self.single)
        self.stages: Stages = find_stages(given, self.tree, prepared, self.single)

    def solve(self, cores: Cores, report: Reporter) -> tuple[Answer, Uncertainty]:
        given, tree, compared = self.given, self.tree, Comparisons(self.loaded, self.tree, self.stages)
        self.messages.qualify(
            "In the first equilibrium, from which the changes are measured:", "redundant", "ties"
        )
        with cores.workers() as workers:
            scenarios, iterations = Scenarios(self.loaded, workers), 0
            report(Progress("Solving each scenario alone"))
            mean = self._mean_value()
            levels = np.where(self.single.column < 0, tree.levels, mean.levels)
            foresight = scenarios.solve(levels, np.tile(mean.held, (len(levels), 1)))
            # A proof costs much less than the other strategies would.
            if foresight.failed.any() and (proof := self._proof(foresight)):
                raise SolveError(_NO_SOLUTION, hint=self._why_not(foresight, proof))
            failure = self._rescue(foresight)
            self._rescue(mean)
            start, mean_value, near_plan = foresight, compared.alone(mean), None
            if given.solver == "decomposition":
                try:
                    split = decompose(given, tree, self.stages, scenarios, foresight, report)
                except SolveError as error:
                    error.hint = (
                        f"{self._why_not(foresight, failure)}\n{error.hint}" if failure else error.hint
                    )
                    raise
                start, iterations = split.apart, split.iterations
                if split.hopeless:
                    raise SolveError(
                        f"the scenarios cannot agree on {split.worst}: after {iterations} iterations it is still off "
                        f"by {split.residual:.2g} of its size, and the price on that grows without limit",
                        hint=f"{self._why_not(foresight, failure)}\nTo be sure, set the solver to tree.",
                    )
                if split.converged and tree.last == 2 and not (given.pooled or mean_value.flaw):
                    # With one round of news, the workers can do nearly all of the mean-value plan.
                    near_plan = nearly_held(split, scenarios, mean_value.levels)
        report(Progress("Solving the tree"))
        whole = self._whole(start.levels)
        if given.solver == "decomposition" and not split.converged:
            singular = (
                Jacobian(whole, whole.start, whole.values(whole.start))
                .face(whole.held(start.held))
                .factors.singular
            )
            raise SolveError(
                f"the decomposition did not converge in {given.iterations} iterations: "
                f"{split.worst} is still off by {split.residual:.2g} of its size",
                hint="Allow more iterations, or set the solver to tree."
                + " The tree's matrix is singular here, so the solution may be not unique." * singular,
            )
        if (found := solve_near(whole, whole.start, whole.held(start.held), whole.duals)) is None:
            raise SolveError(_NO_SOLUTION, hint=self._why_not(foresight, failure))
        found = optimum_near(self.prepared, whole, found)
        hedged = whole.stack.read(whole.stacked(found.z))
        self.prepared.program.enforce(
            self.loaded.broken_bound(hedged, tree.names), self.prepared.simulation.bounds
        )
        if failed := self.loaded.failed_assertion(hedged, tree.names):
            raise failed
        constraints = constraints_by_scenario(whole, found, constraints_at_start(self.prepared, whole, found))
        answer = expectation(self.loaded, tree, whole, found)
        if self.prepared.model.postsim or self.prepared.simulation.updated:
            self.messages.notice(
                "PostSim statements and updated files take the expected values of the variables."
            )
        views = {"hedged": hedged} | compared.view("foresight", compared.alone(foresight))
        views |= compared.view("mean_value", mean_value)
        if not given.pooled:
            report(Progress("Solving the mean-value plan"))
            near = (
                (near_plan.levels, near_plan.held) if near_plan else (hedged, found.held[whole.pair_places])
            )
            views |= compared.view("mean_plan", compared.mean_plan(mean_value, *near))
        residual = float(np.abs(found.values / found.jacobian.reach)[found.face.rows].max(initial=0))
        return answer, record(
            self.prepared, tree, self.stages, views, constraints, given.solver, iterations, residual
        )

    def _mean_value(self) -> Apart:
        single, levels = self.single, self.tree.expected(self.tree.levels)
        held = np.ones(single.pairs, bool)
        with suppress(SolveError):
            values, terms = (
                one(single.start)[single.equations :].reshape(2, -1) for one in (single.values, single.terms)
            )
            held = np.less_equal(*(values / np.where(terms > 0, terms, 1)))
        return self.loaded.solve(levels[None], held[None], None)

    def _whole(self, levels: np.ndarray) -> WholeTree:
        frozen = np.zeros(self.single.free.size, bool)
        return WholeTree(self.loaded.stack(len(levels)), self.tree, self.stages, levels, frozen)

    def _rescue(self, apart: Apart) -> str:
        """Solve the failed scenarios in place, each as a plain run. If one fails that way too, stop and say why."""
        for k in np.flatnonzero(apart.failed):
            try:
                with self.messages.apart():
                    answer = reach(Case(self.loaded.shocked_to(apart.levels[k])), lambda _: None)
            except SolveError as error:
                return f"As a run of its own, {self.tree.names[k]} ends thus: {error.message}.\n{error.hint}"
            problem, held = answer.solved.as_levels()
            again = self.loaded.solve(problem.point[None], held[None], None)
            for name, values in vars(again).items():
                getattr(apart, name)[k] = values[0]
        return ""

    def _proof(self, foresight: Apart) -> str:
        """The linear conditions of the tree that contradict each other, if any do."""
        whole = self._whole(foresight.levels)
        found = contradiction(whole, Search(whole, None, whole.duals, lambda *_: None))
        return found.hint if found else ""

    def _why_not(self, foresight: Apart, cause: str) -> str:
        if names := [self.tree.names[k] for k in np.flatnonzero(foresight.failed)]:
            return f"Even alone, scenario {listing(names)} could not be solved.\n{cause}".strip()
        if proof := self._proof(foresight):
            return f"Each scenario can be solved alone, but no early decision suits them all.\n{proof}"
        return (
            "Each scenario can be solved alone. Perhaps no early decision meets the constraints of them all."
        )
