"""The stepping rules on a long state: the memory they hold, and the passes that they ask to be whole."""

import tracemalloc

import numpy as np
import pytest

from linsolve.methods.fixed import solve_fixed
from linsolve.methods.steppers import STEPPERS


class Growth:
    """Each primary entry grows at its own rate. The other half of the state adds up the same changes."""

    proportional, counts_steps = True, False

    def __init__(self, size):
        self.primary, self.rates = size, np.linspace(-0.5, 0.5, size)
        self.start, self.asked = np.ones(2 * size), []

    def change(self, state, share, spare=None, parts=True):
        self.asked.append(parts)
        found = np.empty_like(state) if spare is None else spare
        own = np.multiply(state[: self.primary], self.rates, out=found[: self.primary])
        own *= share
        found[self.primary :] = own if parts else np.nan
        return found

    def breach(self, state):
        return None

    def scale(self, state):
        return np.abs(state)


def solve(problem, method, counts):
    return solve_fixed(problem, STEPPERS[method], counts, 1, lambda share: None, pytest.fail)


@pytest.mark.parametrize("steps", [1, 4, 5])
@pytest.mark.parametrize("method", STEPPERS)
def test_entries_that_feed_nothing_back_follow_the_same_rule(method, steps):
    primary, others = solve(Growth(5), method, [steps]).state.reshape(2, -1)
    np.testing.assert_allclose(others, primary, rtol=1e-13)


def test_stages_with_no_weight_ask_only_for_the_primary_entries():
    solve(problem := Growth(5), "dop853", [1])
    assert problem.asked[:12] == [True] + [False] * 4 + [True] * 7


def test_an_extrapolation_holds_few_copies_of_a_long_state():
    problem = Growth(300_000)
    tracemalloc.start()
    outcome = solve(problem, "gragg", [2, 4, 6])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_allclose(outcome.state, np.exp(np.tile(problem.rates, 2)), rtol=1e-5)
    assert peak < 8 * problem.start.nbytes
