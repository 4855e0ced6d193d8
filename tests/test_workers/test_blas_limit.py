from concurrent.futures import ThreadPoolExecutor

import pytest
from scipy.linalg import blas  # noqa: F401

from linsolve import threads


def counts():
    return {one["num_threads"] for one in threads._controller().select(user_api="blas").info()}


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_the_callers_limit_comes_back_when_the_last_solve_ends(order):
    if not counts():
        pytest.skip("this BLAS has no limit that can be set")
    solves = [(ThreadPoolExecutor(1), threads.using(2)) for _ in order]
    before, seen = counts(), []
    for thread, solve in solves:
        thread.submit(solve.__enter__).result()
    with threads.using(2), threads.all_blas():
        seen.append(counts())
    for thread, solve in (solves[k] for k in order):
        seen.append(counts())
        thread.submit(solve.__exit__, None, None, None).result()
    for thread, _ in solves:
        thread.shutdown()
    assert [*seen, counts()] == [{2}, {1}, {1}, before]
