"""Which rungs each kind of problem gets, as `check` prints them."""

import re

import pytest
from support.models import JOHANSEN, LEVELS

import linsolve
import tablo

SQUARE = LEVELS + "Variable X; Y; Formula X = 2; Y = %s; Equation E Y = X*X;"
CAPPED = LEVELS + "Variable (change) X; (change) Y; Formula X = 0; Formula & Equation E Y = MIN(X, 1);"
MIXED = CAPPED + "Variable (linear, change) z; Equation (linear) E_z z = c_Y;"
AGENT = LEVELS + "Variable (change) X; (change) Y; Formula X = 1; Agent A minimise (Y - X)^2 choosing Y;"
STEPS, TRACK = "steps along the path", "path tracking"
PATHLESS = ["the interior-point method", "least squares within the bounds"]
RESTARTS = [
    "a restart from a refused point",
    "Newton's method on the shocks in parts",
    "a search with no path",
]


def plan(text, **settings):
    return linsolve.check(tablo.parse(text), {"closure": {"exogenous": ["X"]}} | settings).plan


@pytest.mark.parametrize(
    ("text", "settings", "stages"),
    [
        ("Coefficient A; Formula A = 1;", {"closure": {}}, [["the formulas alone"]]),
        (JOHANSEN, {"closure": {"exogenous": ["p_XFAC"]}}, [[STEPS]]),
        (SQUARE % 4, {}, [[STEPS, TRACK]]),
        (SQUARE % 4, {"steps": [2]}, [[STEPS]]),
        (SQUARE % 4, {"method": "newton"}, [[TRACK]]),
        (SQUARE % 5, {}, [[STEPS, TRACK, *PATHLESS]]),
        (SQUARE % 5, {"method": "interior-point"}, [PATHLESS]),
        (CAPPED, {}, [[TRACK, *RESTARTS]]),
        (
            CAPPED,
            {"complementarity": {"method": "plain"}, "steps": [4]},
            [["plain steps along the perturbed path"]],
        ),
        (MIXED, {}, [["automatic accuracy round each MAX, MIN and ABS", TRACK]]),
        (
            AGENT,
            {"shocks": {"X": 1}},
            [
                ["Newton's method from the starting values", STEPS, TRACK, *RESTARTS],
                [STEPS, TRACK, *RESTARTS],
            ],
        ),
    ],
)
def test_the_plan(text, settings, stages):
    lines = [re.sub(r" \(with .*?\)", "", line) for line in plan(text, **settings)]
    assert [
        line.partition("a run tries ")[2].removesuffix(".").split("; failing that, ") for line in lines
    ] == stages


def test_the_plan_names_the_starts_of_a_rung():
    assert "path tracking (with the usual perturbation, then short steps, then a small" in plan(CAPPED)[0]
