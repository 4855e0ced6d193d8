"""The benchmarks and their targets. To add one, write a function in workloads.py and add rows here."""

from collections.abc import Callable
from dataclasses import dataclass, field

from benchmarks import sequences, workloads
from benchmarks.release import RELEASE

NOISE = 1.1  # the ratio of two fastest runs that still counts as no slower


@dataclass(frozen=True)
class Case:
    """`make(folder, **size)` returns a Job. `tiny` replaces `size` in the smoke test; None leaves the case out.

    The fastest of `repeats` runs counts. With `compared`, the last release runs the case too.
    """

    make: Callable[..., workloads.Job]
    size: dict = field(default_factory=dict)
    tiny: dict | None = None
    repeats: int = 2
    compared: bool = True


@dataclass(frozen=True)
class Target:
    """A limit on `wall` seconds or `memory` in GB or, with `against`, on the ratio to another case or to RELEASE."""

    case: str
    measure: str
    limit: float
    against: str | None = None


CASES = {
    "imports": Case(workloads.imports, repeats=9, compared=False),
    "stylized-johansen": Case(workloads.stylized_johansen, tiny={}, repeats=9),
    "gtap-yardstick": Case(workloads.gtap_yardstick, compared=False),
    "gtap": Case(workloads.gtap, repeats=3),
    "gtap-subtotals": Case(workloads.gtap, {"subtotals": 10}),
    "gtap-automatic": Case(workloads.gtap, {"automatic": True}),
    "gtap-uneven": Case(workloads.gtap, {"uneven": True}),
    "gtap-explain-1": Case(workloads.gtap, {"explained": 1}),
    "gtap-explain-41": Case(workloads.gtap, {"explained": 41}),
    "gtap-e": Case(workloads.gtap_e, repeats=3),
    "orani-g": Case(
        workloads.national,
        {
            "name": "oranig",
            "model": "model.tab",
            "commands": "sim.cmf",
            "income": "w0gdpinc",
            "spending": "w0gdpexp",
        },
        repeats=3,
    ),
    "term": Case(
        workloads.national,
        {
            "name": "term",
            "model": "term.tab",
            "commands": "term.cmf",
            "income": "wgdpinc",
            "spending": "wgdpexp",
        },
    ),
    "quotas-0": Case(workloads.gtap_quotas, {"goods": 0, "regions": 0}),
    "quotas-1": Case(workloads.gtap_quotas, {"goods": 1, "regions": 1}),
    "quotas-50": Case(workloads.gtap_quotas, {"goods": 5, "regions": 10}),
    "world-trade-700k": Case(
        workloads.world_trade, {"regions": 60, "sectors": 60}, tiny={"regions": 4, "sectors": 5}
    ),
    "world-trade-subtotals": Case(
        workloads.world_trade,
        {"regions": 50, "sectors": 50, "stepping": {}, "subtotals": True},
        tiny={"regions": 4, "sectors": 5, "stepping": {}, "subtotals": True},
    ),
    "world-trade-7m": Case(workloads.world_trade, {"regions": 131, "sectors": 131}, repeats=1),
    "world-trade-27m": Case(
        workloads.world_trade,
        {"regions": 208, "sectors": 208, "stepping": {"method": "gragg", "steps": [2, 4, 6]}},
        repeats=1,
        compared=False,
    ),
    "intertemporal-100": Case(workloads.intertemporal, {"periods": 100}, tiny={"periods": 12, "sectors": 3}),
    "intertemporal-1000": Case(workloads.intertemporal, {"periods": 1000}),
    "leads-5000": Case(workloads.leads, {"periods": 5000}, tiny={"periods": 60}),
    "leads-50000": Case(workloads.leads, {"periods": 50_000}),
    "plants-5000": Case(workloads.plants, {"count": 5000}, tiny={"count": 20}),
    "plants-50000": Case(workloads.plants, {"count": 50_000}),
    "oligopoly-5000": Case(workloads.oligopoly, {"count": 5000}, tiny={"count": 20}),
    "oligopoly-50000": Case(workloads.oligopoly, {"count": 50_000}),
    "capacity-by-hand": Case(
        workloads.capacity, {"count": 1000, "solver": "by hand"}, {"count": 4, "solver": "by hand"}
    ),
    "capacity-tree-100": Case(workloads.capacity, {"count": 100}, {"count": 4}),
    "capacity-tree": Case(workloads.capacity, {"count": 1000}),
    "capacity-split-100": Case(workloads.capacity, {"count": 100, "solver": "decomposition"}),
    "capacity-split": Case(workloads.capacity, {"count": 1000, "solver": "decomposition"}),
    "capacity-split-jobs-2": Case(workloads.capacity, {"count": 1000, "solver": "decomposition", "jobs": 2}),
    "again-gtap-fresh": Case(workloads.again, {"kind": "fresh", "name": "gtap7-3x3", "key": "shocks.tm"}),
    "again-gtap-loaded": Case(workloads.again, {"kind": "loaded", "name": "gtap7-3x3", "key": "shocks.tm"}),
    "again-levels-fresh": Case(
        workloads.again, {"kind": "fresh", "name": "stylized-johansen", "key": 'shocks.p_XFAC("labor")'}
    ),
    "again-levels-nearby": Case(
        workloads.again, {"kind": "nearby", "name": "stylized-johansen", "key": "XFAC"}, compared=False
    ),
    "sweep-jobs-1": Case(workloads.sweep, {"jobs": 1}, repeats=3),
    "sweep-jobs-2": Case(workloads.sweep, {"jobs": 2}, repeats=3),
    # The release has no sequences of years.
    "years-fresh": Case(sequences.fresh_year, repeats=3, compared=False),
    "years-15": Case(sequences.sequence, {"years": 15}, compared=False),
    "years-150": Case(sequences.sequence, {"years": 150}, repeats=1, compared=False),
    "years-policies-jobs-1": Case(
        sequences.sequence, {"years": 15, "policies": True}, repeats=1, compared=False
    ),
    "years-policies-jobs-2": Case(
        sequences.sequence, {"years": 15, "policies": True, "jobs": 2}, repeats=1, compared=False
    ),
}

# Shares of the release's time. Any other case that is compared must be no slower.
GAINS = {
    "gtap-automatic": 0.4,
    "gtap-uneven": 0.6,
    "gtap-subtotals": 0.4,
    "gtap-explain-1": 0.5,
    "gtap-explain-41": 0.5,
    "quotas-50": 0.7,
    "plants-50000": 0.7,
    "world-trade-subtotals": 0.8,
    "world-trade-7m": 0.8,
}

TARGETS = [
    *(Target(name, "wall", GAINS.get(name, NOISE), RELEASE) for name, case in CASES.items() if case.compared),
    Target("stylized-johansen", "wall", 2, against="imports"),
    Target("gtap", "wall", 0.1, against="gtap-yardstick"),
    Target("gtap", "memory", 0.4),
    Target("gtap-subtotals", "memory", 1),
    Target("quotas-1", "wall", 5, against="quotas-0"),
    Target("quotas-50", "wall", 5, against="quotas-0"),
    Target("world-trade-7m", "wall", 25, against="world-trade-700k"),
    Target("world-trade-7m", "memory", 3),
    Target("world-trade-27m", "memory", 12),
    Target("intertemporal-1000", "wall", 15, against="intertemporal-100"),
    Target("leads-50000", "wall", 15, against="leads-5000"),
    Target("leads-50000", "memory", 1),
    Target("plants-50000", "wall", 60),
    Target("plants-50000", "wall", 15, against="plants-5000"),
    Target("oligopoly-50000", "wall", 60),
    Target("oligopoly-50000", "wall", 15, against="oligopoly-5000"),
    Target("capacity-tree", "wall", 3, against="capacity-by-hand"),
    Target("capacity-split", "wall", 10, against="capacity-by-hand"),
    Target("capacity-split-jobs-2", "wall", 1 / 1.6, against="capacity-split"),
    *(
        Target(f"capacity-{one}", what, 15, f"capacity-{one}-100")
        for one in ("tree", "split")
        for what in ("wall", "memory")
    ),
    Target("again-gtap-loaded", "wall", 0.4, against="again-gtap-fresh"),
    Target("again-levels-nearby", "wall", 0.05, against="again-levels-fresh"),
    Target("sweep-jobs-2", "wall", 1 / 1.6, against="sweep-jobs-1"),
    # A year takes at most 0.6 of a fresh run, with its share of the start and of the cumulative results.
    Target("years-15", "wall", 15 * 0.6, against="years-fresh"),
    Target("years-150", "wall", 12, against="years-15"),
    Target("years-150", "memory", 1.2, against="years-15"),
    Target("years-policies-jobs-2", "wall", 1 / 1.4, against="years-policies-jobs-1"),
]
