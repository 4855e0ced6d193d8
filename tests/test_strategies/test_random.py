"""Seeded random problems against independent answers. Set LINSOLVE_SEEDS to run more of each kind.

Each problem is drawn and checked in units near 1, and given to linsolve in units from 1e-3 to 1e6.
"""

import itertools
import os
import re

import numpy as np
import pytest
from scipy.optimize import linprog
from support.models import LEVELS, solve

from linsolve import SolveError

pytestmark = pytest.mark.parametrize("seed", range(int(os.environ.get("LINSOLVE_SEEDS", "2"))))
STARTS = ["calibrated", "zeros", "ones"]
every_start = pytest.mark.parametrize("start", STARTS)
TOLERANCE = 1e-8


def close(expected):
    return pytest.approx(expected, rel=TOLERANCE, abs=TOLERANCE)


def draw_unit(rng, size=None):
    return 10 ** rng.uniform(-3, 6, size)


def formulas(name, values, prefixes):
    lines = []
    for index, value in np.ndenumerate(values):
        elements = ",".join(f'"{prefix}{i + 1}"' for prefix, i in zip(prefixes, index, strict=True))
        lines.append(f"Formula {name}{f'({elements})' if index else ''} = {float(value)!r};")
    return "\n".join(lines)


class Problem:
    """`arrays` gives each level's element prefixes and its unit."""

    def __init__(self, declarations, conditions, **arrays):
        self.declarations, self.conditions, self.arrays = declarations, conditions, arrays

    def run(self, start, before, solved, after):
        """Go from the data `before`, which `solved` solves, to the data `after`; or begin flat, at `after`."""
        levels = self.scaled(before | solved if start == "calibrated" else after | solved)
        if start != "calibrated":
            levels |= {name: np.full_like(levels[name], start == "ones") for name in solved}
        text = [LEVELS, "Variable (default=change);", self.declarations]
        text += [formulas(name, values, self.arrays[name][0]) for name, values in levels.items()]
        shocks = {name: {"final_level": values.tolist()} for name, values in self.scaled(after).items()}
        solution = solve("\n".join([*text, self.conditions]), " ".join(after), shocks)
        return {name: solution[name].final / self.arrays[name][1] for name in solved}

    def scaled(self, levels):
        return {name: np.asarray(values, float) * self.arrays[name][1] for name, values in levels.items()}


def optimum(costs, **constraints):
    found = linprog(costs, **constraints)
    assert found.success
    return found


def merit_order(rng, plants):
    price, quantity = draw_unit(rng, 2)
    market = rng.choice(
        [
            "Equation MARKET sum(i,S, X(i)) = D;",
            "Complementarity (variable=P, lower_bound=0) MARKET sum(i,S, X(i)) - D;",
        ]
    )
    return Problem(
        f"Set S (s1-s{plants}); Variable P; D; (all,i,S) X(i); (all,i,S) COST(i); (all,i,S) CAP(i);",
        f"Complementarity (variable=X, lower_bound=0, upper_bound=CAP) PLANT (all,i,S) COST(i) - P; {market}",
        P=("", price),
        D=("", quantity),
        X=("s", quantity),
        COST=("s", price),
        CAP=("s", quantity),
    )


def draw_plants(rng, plants, closed=0):
    capacity = rng.uniform(0.1, 2, plants)
    capacity[rng.choice(plants, closed, replace=False)] = 0
    return {
        "COST": rng.uniform(0.1, 3, plants),
        "CAP": capacity,
        "D": rng.uniform(0.05, 0.95) * capacity.sum(),
    }


def dispatch(data):
    bounds = [(0, capacity) for capacity in data["CAP"]]
    found = optimum(data["COST"], A_eq=np.ones((1, len(bounds))), b_eq=[data["D"]], bounds=bounds)
    return {"X": found.x, "P": found.eqlin.marginals[0]}


def run_plants(rng, start, after, before=None):
    plants = len(after["CAP"])
    before = before or draw_plants(rng, plants)
    return merit_order(rng, plants).run(start, before, dispatch(before), after)


@every_start
@pytest.mark.parametrize("closed", [0, 2])
def test_a_merit_order(seed, start, closed):
    rng = np.random.default_rng([1, seed])
    plants = rng.integers(3, 13)
    before, after = draw_plants(rng, plants, closed), draw_plants(rng, plants, closed)
    found, expected = run_plants(rng, start, after, before), dispatch(after)
    assert found["X"] == close(expected["X"])
    assert found["P"] == close(expected["P"])


@every_start
def test_plants_of_equal_cost_at_the_margin(seed, start):
    rng = np.random.default_rng([2, seed])
    after = draw_plants(rng, rng.integers(3, 9))
    price = dispatch(after)["P"]
    nearest = np.argsort(abs(after["COST"] - price))
    after["COST"][nearest[: rng.integers(2, 4)]] = price
    found, expected = run_plants(rng, start, after), dispatch(after)
    tied = after["COST"] == price
    assert found["P"] == close(price)
    assert found["X"][~tied] == close(expected["X"][~tied])
    assert found["X"].sum() == close(after["D"])
    assert found["X"] == close(found["X"].clip(0, after["CAP"]))


@every_start
def test_demand_exactly_at_a_capacity(seed, start):
    rng = np.random.default_rng([3, seed])
    plants = rng.integers(3, 9)
    after = draw_plants(rng, plants)
    running = np.argsort(np.argsort(after["COST"])) < rng.integers(1, plants)
    after["D"] = after["CAP"][running].sum()
    found = run_plants(rng, start, after)
    assert found["X"] == close(after["CAP"] * running)
    assert after["COST"][running].max() - TOLERANCE <= found["P"] <= after["COST"][~running].min() + TOLERANCE


def draw_quadratic(rng, size):
    root = rng.normal(size=(size, size))
    return root @ root.T / size + 0.1 * np.eye(size)


def draw_box(rng, size):
    low = rng.uniform(-1, 0.5, size)
    return {"B": rng.normal(size=size), "LOW": low, "HIGH": low + rng.uniform(0.1, 2, size)}


def least_in_box(matrix, data):
    """Minimise x'Ax/2 - b'x by trying every face of the box."""
    inside = []
    for states in map(np.array, itertools.product((1, 2, 3), repeat=len(matrix))):
        x, free = np.where(states == 1, data["LOW"], data["HIGH"]), states == 2
        x[free] = np.linalg.solve(matrix[free][:, free], (data["B"] - matrix[:, ~free] @ x[~free])[free])
        if ((data["LOW"] <= x) & (x <= data["HIGH"])).all():
            inside.append(x)
    return min(inside, key=lambda x: x @ matrix @ x / 2 - data["B"] @ x)


def run_box(rng, start, matrix, after, own_units):
    size = len(matrix)
    quantity = draw_unit(rng, size) if own_units else np.full(size, draw_unit(rng))
    price = draw_unit(rng) * quantity[0] / quantity
    problem = Problem(
        f"""Set S (s1-s{size}); Coefficient (all,i,S)(all,j,S) A(i,j);
        Variable (all,i,S) X(i); (all,i,S) B(i); (all,i,S) LOW(i); (all,i,S) HIGH(i);
        {formulas("A", matrix * price[:, None] / quantity, "ss")}""",
        """Complementarity (variable=X, lower_bound=LOW, upper_bound=HIGH) BOX (all,i,S)
        sum(j,S, A(i,j)*X(j)) - B(i);""",
        B=("s", price),
        **dict.fromkeys(["X", "LOW", "HIGH"], ("s", quantity)),
    )
    before = draw_box(rng, size)
    return problem.run(start, before, {"X": least_in_box(matrix, before)}, after)["X"]


@every_start
@pytest.mark.parametrize("own_units", [False, True], ids=["one unit", "own units"])
def test_a_convex_quadratic_in_a_box(seed, start, own_units):
    rng = np.random.default_rng([4, seed])
    size = rng.integers(2, 7)
    matrix, after = draw_quadratic(rng, size), draw_box(rng, size)
    assert run_box(rng, start, matrix, after, own_units) == close(least_in_box(matrix, after))


@every_start
def test_a_free_minimum_that_lies_exactly_on_the_box(seed, start):
    rng = np.random.default_rng([5, seed])
    size = rng.integers(3, 7)
    matrix, after = draw_quadratic(rng, size), draw_box(rng, size)
    expected = after["LOW"] + rng.permutation(np.arange(size) % 3) / 2 * (after["HIGH"] - after["LOW"])
    after["B"] = matrix @ expected
    assert run_box(rng, start, matrix, after, own_units=False) == close(expected)


def draw_routes(rng, shape):
    supply, demand = rng.uniform(0.2, 2, shape[0]), rng.uniform(0.2, 2, shape[1])
    demand *= rng.uniform(0.4, 0.95) * supply.sum() / demand.sum()
    return {"COST": rng.uniform(0.1, 3, shape), "CAP": supply, "D": demand}


def shipments(data):
    sources, markets = data["COST"].shape
    rows = np.vstack([np.kron(np.eye(sources), np.ones(markets)), -np.tile(np.eye(markets), sources)])
    found = optimum(data["COST"].ravel(), A_ub=rows, b_ub=np.concatenate([data["CAP"], -data["D"]]))
    prices = -found.ineqlin.marginals
    return {"X": found.x.reshape(sources, markets), "RENT": prices[:sources], "P": prices[sources:]}


def run_routes(rng, start, after, before=None):
    shape = after["COST"].shape
    price, quantity = draw_unit(rng, 2)
    problem = Problem(
        f"""Set S (s1-s{shape[0]}); Set M (m1-m{shape[1]});
        Variable (all,i,S)(all,j,M) X(i,j); (all,i,S)(all,j,M) COST(i,j);
        (all,i,S) RENT(i); (all,i,S) CAP(i); (all,j,M) P(j); (all,j,M) D(j);""",
        """Complementarity (variable=X, lower_bound=0) ROUTE (all,i,S)(all,j,M) RENT(i) + COST(i,j) - P(j);
        Complementarity (variable=RENT, lower_bound=0) PLANT (all,i,S) CAP(i) - sum(j,M, X(i,j));
        Complementarity (variable=P, lower_bound=0) MARKET (all,j,M) sum(i,S, X(i,j)) - D(j);""",
        X=("sm", quantity),
        COST=("sm", price),
        RENT=("s", price),
        CAP=("s", quantity),
        P=("m", price),
        D=("m", quantity),
    )
    before = before or draw_routes(rng, shape)
    return problem.run(start, before, shipments(before), after)


@every_start
def test_a_transport_problem(seed, start):
    rng = np.random.default_rng([6, seed])
    after = draw_routes(rng, rng.integers(2, 6, 2))
    found = run_routes(rng, start, after)
    for name, expected in shipments(after).items():
        assert found[name] == close(expected), name


@every_start
def test_a_transport_problem_in_whole_numbers_and_so_full_of_ties(seed, start):
    rng = np.random.default_rng([7, seed])
    shape = rng.integers(2, 5, 2)
    cost, capacity, demand = (
        rng.integers(1, 4, shape),
        rng.integers(1, 4, shape[0]),
        rng.integers(1, 3, shape[1]),
    )
    capacity[0] += max(0, demand.sum() + 1 - capacity.sum())
    after = {"COST": cost, "CAP": capacity, "D": demand}
    found = run_routes(rng, start, after)
    x, rent, price = found["X"], found["RENT"], found["P"]
    slacks = [x, rent, price, capacity - x.sum(1), x.sum(0) - demand, rent[:, None] + cost - price]
    assert min(slack.min() for slack in slacks) >= -TOLERANCE
    least = (cost * shipments(after)["X"]).sum()
    assert (cost * x).sum() == close(least)
    assert demand @ price - capacity @ rent == close(least)


@pytest.mark.parametrize("kind", ["merit order", "transport"])
def test_demand_beyond_all_capacity_is_refused(seed, kind):
    # A refusal is slow, so each seed takes one start.
    rng, start = np.random.default_rng([8, seed]), STARTS[seed % len(STARTS)]
    if kind == "transport":
        run, before = run_routes, draw_routes(rng, rng.integers(2, 5, 2))
    else:
        run, before = run_plants, draw_plants(rng, rng.integers(2, 9))
    after = before | {"D": before["D"] * rng.uniform(1.05, 3) * before["CAP"].sum() / np.sum(before["D"])}
    with pytest.raises(SolveError, match="no solution") as raised:
        run(rng, start, after, before)
    message = str(raised.value)
    reached = re.search(r"([\d.]+)% of the way", message)
    assert reached and "PLANT" in message, message
    if start == "calibrated":
        # The perturbation only relaxes the constraints, so the path gets at least to where demand meets capacity.
        feasible = (before["CAP"].sum() - np.sum(before["D"])) / np.sum(after["D"] - before["D"])
        assert 100 * feasible - 1 <= float(reached[1]) < 100, message


def unit_cost(shares, prices, sigma):
    """Of the technology [sum of share * input^rho]^(1/rho), or Cobb and Douglas's if sigma is 1."""
    if sigma == 1:
        return np.prod((prices / shares) ** shares, axis=-1)
    return (shares**sigma * prices ** (1 - sigma)).sum(axis=-1) ** (1 / (1 - sigma))


@pytest.mark.parametrize("start", ["calibrated", "ones"])
@pytest.mark.parametrize("sigma", [0.5, 1, 2])
def test_sectors_shut_unless_their_price_covers_their_unit_cost(seed, start, sigma):
    """Each sector that profits runs at its capacity of 1, and its inputs follow from Shephard's lemma."""
    rng = np.random.default_rng([9, seed])
    sectors, inputs = rng.integers(2, 5), rng.integers(2, 4)
    shares, wages = rng.dirichlet(np.full(inputs, 4), sectors), rng.uniform(0.5, 2, inputs)
    cost, (price, quantity) = unit_cost(shares, wages, sigma), draw_unit(rng, 2)
    rho = 1 - 1 / sigma
    made = f"sum(j,M, A(i,j)*X(i,j)^[{rho}])^[{1 / rho}]" if rho else "prod(j,M, X(i,j)^A(i,j))"
    problem = Problem(
        f"""Set S (s1-s{sectors}); Set M (m1-m{inputs}); Coefficient (all,i,S)(all,j,M) A(i,j);
        Variable (all,i,S)(all,j,M) X(i,j); (all,i,S) Y(i); (all,i,S) P(i); (all,j,M) W(j);
        {formulas("A", shares, "sm")}""",
        f"""Agent FIRM (all,i,S) maximise P(i)*Y(i) - sum(j,M, W(j)*X(i,j))
        choosing (all,j,M) X(i,j) >= 0, 0 <= Y(i) <= {quantity} subject to MAKE: Y(i) <= {made};""",
        X=("sm", quantity),
        Y=("s", quantity),
        P=("s", price),
        W=("m", price),
    )
    demands = (shares * cost[:, None] / wages) ** sigma
    runs = rng.permutation(sectors) % 2 == 1
    after = {
        "P": cost * np.where(runs, rng.uniform(1.02, 2, sectors), rng.uniform(0.3, 0.98, sectors)),
        "W": wages,
    }
    found = problem.run(start, {"P": 1.5 * cost, "W": wages}, {"X": demands, "Y": np.ones(sectors)}, after)
    assert found["Y"] == close(1.0 * runs)
    assert found["X"] == close(demands * runs[:, None])


@pytest.mark.parametrize("start", ["calibrated", "ones"])
def test_households_with_no_income_buy_nothing(seed, start):
    rng = np.random.default_rng([10, seed])
    homes, goods = rng.integers(2, 5, 2)
    shares, prices = rng.dirichlet(np.full(goods, 4), homes), rng.uniform(0.5, 2, goods)
    price, quantity = draw_unit(rng, 2)
    problem = Problem(
        f"""Set S (s1-s{homes}); Set M (m1-m{goods}); Coefficient (all,i,S)(all,j,M) A(i,j);
        Variable (all,i,S)(all,j,M) X(i,j); (all,i,S) INCOME(i); (all,j,M) P(j); {formulas("A", shares, "sm")}""",
        """Agent HOME (all,i,S) maximise prod(j,M, X(i,j)^A(i,j)) choosing (all,j,M) X(i,j) >= 0
        subject to BUDGET: sum(j,M, P(j)*X(i,j)) <= INCOME(i);""",
        X=("sm", quantity),
        INCOME=("s", price * quantity),
        P=("m", price),
    )
    before, after = (
        {"INCOME": rng.uniform(1, 3, homes) * (rng.permutation(homes) > 0), "P": prices} for _ in "12"
    )
    bought = [shares * data["INCOME"][:, None] / prices for data in (before, after)]
    assert problem.run(start, before, {"X": bought[0]}, after)["X"] == close(bought[1])
