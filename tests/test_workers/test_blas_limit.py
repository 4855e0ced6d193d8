from contextvars import copy_context

import pytest
from scipy.linalg import blas  # noqa: F401

from linsolve import threads


def counts():
    return {one["num_threads"] for one in threads._controller().select(user_api="blas").info()}


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_the_callers_limit_comes_back_when_the_last_solve_ends(order):
    if not counts():
        pytest.skip("this BLAS has no limit that can be set")
    solves = [(copy_context(), threads.using(2)) for _ in order]
    with threads._controller().limit(limits=3, user_api="blas"):
        before, seen = counts(), []
        for context, solve in solves:
            context.run(solve.__enter__)
        with threads.using(2), threads.all_blas():
            seen.append(counts())
        for context, solve in (solves[k] for k in order):
            seen.append(counts())
            context.run(solve.__exit__, None, None, None)
        assert [*seen, counts()] == [{2}, {1}, {1}, before]
