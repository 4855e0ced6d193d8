"""Solving again from the last solution, and derivatives there."""

import numpy as np
import pytest
from support.models import LEVELS, nearby

import tablo
from linsolve import SolveError

MARKET = (
    LEVELS
    + """Variable (default=change); Variable CAP; DEMAND; Q; P; Formula CAP = 5; DEMAND = 8; Q = 4; P = 4;
Equation E_P P*Q = 2*DEMAND; Complementarity (variable=Q, lower_bound=0, upper_bound=CAP) SUPPLY Q - P;"""
)


def test_moves_cross_a_bound_and_derivatives_follow_the_state():
    """Q = P = sqrt(2*DEMAND) up to the cap. Beyond it Q = CAP and P = 2*DEMAND/CAP."""
    near = nearby(tablo.parse(MARKET), {"closure": {"exogenous": ["CAP", "DEMAND"]}})
    given, wanted = (near.problem.levels.positions(names) for names in (["CAP", "DEMAND"], ["Q", "P"]))
    for cap, demand, levels, slopes in [
        (5, 4.5, [3, 3], [[0, 1 / 3], [0, 1 / 3]]),
        (5, 500, [5, 200], [[1, 0], [-40, 0.4]]),
        (2, 1e-6 / 2, [1e-3, 1e-3], [[0, 1e3], [0, 1e3]]),
        (2, 8, [2, 8], [[1, 0], [-4, 1]]),
    ]:
        assert near.move(given, np.array([cap, demand]))[wanted] == pytest.approx(levels, rel=1e-11)
        np.testing.assert_allclose(near.derivatives(wanted, given), slopes, rtol=1e-10, atol=1e-12)
    with pytest.raises(SolveError, match="no solution"):
        near.move(given, np.array([2.0, -1]))
    assert near.levels[[*given, *wanted]] == pytest.approx([2, 8, 2, 8])
