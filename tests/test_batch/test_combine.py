"""What a combined solution says of its own accuracy."""

from dataclasses import replace

import numpy as np
import pytest
from support.sample_batches import result, solution_of

from linsolve.batch.combine import cumulate, deviation, moments


def run(value, error=0.0, **rest):
    solution = solution_of({}, replace(result("d", (), value, "change"), error=np.array(error)), **rest)
    return replace(solution, accuracy=replace(solution.accuracy, worst_error=error / max(1, abs(value))))


def test_results_that_cancel_keep_the_errors_of_both():
    for total in (cumulate(run(1000, 0.1), run(-998, 0.3)), deviation(run(1000, 0.1), run(1002, 0.3))):
        assert (total["d"].values, total.accuracy.worst_error) == pytest.approx((2, 0.4 / 2))
        assert total.accuracy.worst_component == "d"


def test_moments_do_not_list_a_warning_for_each_of_many_runs():
    mean, _ = moments(run(k, warnings=(f"warning_{k}",)) for k in range(100))
    assert len(mean.warnings) < 10 and "summary.csv" in mean.warnings[-1]
