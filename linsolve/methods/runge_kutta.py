"""Runge-Kutta methods: each is only a tableau."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from linsolve.methods.chunks import add_multiple, largest_ratio, sweep

# Fitted to growth, decay, powers and poles, so that DoP853's estimate stays above its true error.

_CAUTION, _LEAST_DISCOUNT, _ROUGHEST = 50.0, 0.05, 0.03

Slope = Callable[[np.ndarray, float, np.ndarray | None, bool], np.ndarray]
"""The change per unit of t at a state and a t. Its other arguments are `spare` and `parts`, as in `Problem.change`."""


@dataclass(frozen=True)
class Tableau:
    """`embedded` are the weights of a method of lower order, which gives an error estimate.

    That falls with the length to the power `embedded_order` + 1. The `crude` weights are of a still lower order.
    """

    name: str
    order: int
    stages: tuple[tuple[float, ...], ...]
    weights: tuple[float, ...]
    embedded: tuple[float, ...] | None = None
    embedded_order: int = 0
    crude: tuple[float, ...] | None = None


RK2 = Tableau("RK2", order=2, stages=((1 / 2,),), weights=(0, 1))

RK4 = Tableau("RK4", order=4, stages=((1 / 2,), (0, 1 / 2), (0, 0, 1)), weights=(1 / 6, 1 / 3, 1 / 3, 1 / 6))

# Bogacki and Shampine (1989).
BOSHA32 = Tableau(
    "BoSha32",
    order=3,
    stages=((1 / 2,), (0, 3 / 4), (2 / 9, 1 / 3, 4 / 9)),
    weights=(2 / 9, 1 / 3, 4 / 9, 0),
    embedded=(7 / 24, 1 / 4, 1 / 3, 1 / 8),
    embedded_order=2,
)

# Dormand and Prince (1980).
DOPRI54 = Tableau(
    "DoPri54",
    order=5,
    stages=(
        (1 / 5,),
        (3 / 40, 9 / 40),
        (44 / 45, -56 / 15, 32 / 9),
        (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729),
        (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656),
        (35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84),
    ),
    weights=(35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84, 0),
    embedded=(5179 / 57600, 0, 7571 / 16695, 393 / 640, -92097 / 339200, 187 / 2100, 1 / 40),
    embedded_order=4,
)

# Prince and Dormand (1981), as given by Hairer, Norsett and Wanner (1993).
DOP853 = Tableau(
    "DoP853",
    order=8,
    stages=(
        (0.05260015195876773,),
        (0.0197250569845379, 0.0591751709536137),
        (0.02958758547680685, 0, 0.08876275643042054),
        (0.2413651341592667, 0, -0.8845494793282861, 0.924834003261792),
        (0.037037037037037035, 0, 0, 0.17082860872947386, 0.12546768756682242),
        (0.037109375, 0, 0, 0.17025221101954405, 0.06021653898045596, -0.017578125),
        (0.03709200011850479, 0, 0, 0.17038392571223998, 0.10726203044637328, -0.015319437748624402,
         0.008273789163814023),
        (0.6241109587160757, 0, 0, -3.3608926294469414, -0.868219346841726, 27.59209969944671,
         20.154067550477894, -43.48988418106996),
        (0.47766253643826434, 0, 0, -2.4881146199716677, -0.590290826836843, 21.230051448181193,
         15.279233632882423, -33.28821096898486, -0.020331201708508627),
        (-0.9371424300859873, 0, 0, 5.186372428844064, 1.0914373489967295, -8.149787010746927,
         -18.52006565999696, 22.739487099350505, 2.4936055526796523, -3.0467644718982196),
        (2.273310147516538, 0, 0, -10.53449546673725, -2.0008720582248625, -17.9589318631188,
         27.94888452941996, -2.8589982771350235, -8.87285693353063, 12.360567175794303, 0.6433927460157636),
    ),
    weights=(0.054293734116568765, 0, 0, 0, 0, 4.450312892752409, 1.8915178993145003, -5.801203960010585,
             0.3111643669578199, -0.1521609496625161, 0.20136540080403034, 0.04471061572777259),
    embedded=(0.04117368912237389, 0, 0, 0, 0, 5.675469339128614, 2.3872768489717506, -7.465581142465571,
              0.6614932157077935, -0.48634006837553356, 0.11944219431891463, 0.06706592359165889),
    embedded_order=6,
    crude=(0.2440944881889764, 0, 0, 0, 0, 0, 0, 0, 0.7338466882816118, 0, 0, 0.022058823529411766),
)  # fmt: skip


@dataclass(frozen=True)
class Step:
    """`last` is the slope at the last stage. `error` and `crude` are its differences with the lower orders."""

    change: np.ndarray
    last: np.ndarray
    error: np.ndarray | None = None
    crude: np.ndarray | None = None


def sharpen(taken: Step, scale: np.ndarray) -> None:
    """Turn DoP853's differences with the methods of orders 5 and 3 into its own error.

    Where each order gains much on the last, order 8 is better than the difference with order 5 says. But that may
    also be small by chance, so the error is at least what the difference with order 3 foretells.
    """
    error, crude = taken.error, taken.crude
    assert error is not None and crude is not None
    moved, fifth, third = (largest_ratio(one, scale) for one in (taken.change, error, crude))
    if fifth > 0 and third > 0:
        rough = third / max(moved, third / _ROUGHEST)
        error *= np.clip(_CAUTION * max(rough, fifth / third), _LEAST_DISCOUNT, 1)
        crude *= rough**1.5
        np.maximum(error, crude, out=error)


def step(
    tableau: Tableau,
    slope: Slope,
    state: np.ndarray,
    t: float,
    length: float,
    first: np.ndarray,
    primary: int | None = None,
) -> Step:
    """`first` is the slope at the start of the step.

    Only the `primary` entries of the slopes are kept for later stages. The rest are added up as they come.
    """
    size = state.size
    primary = size if primary is None else primary
    sums = [length * np.array(tableau.weights)]
    sums += [sums[0] - length * np.array(lower) for lower in (tableau.embedded, tableau.crude) if lower]
    slopes, stage = np.empty((len(tableau.weights), primary)), np.zeros(size)
    totals, found = [np.zeros(size) for _ in sums], first

    def move(row: np.ndarray, span: slice) -> None:
        np.add(state[span], row @ slopes[: row.size, span], out=stage[span])

    for k, row in enumerate(((), *tableau.stages)):
        if row:
            sweep(partial(move, length * np.array(row)), primary)
            weighted = any(weights[k] for weights in sums)
            # A row that should add up to 1 may miss it by rounding.
            at = t + length * round(sum(row), 13)
            found = slope(stage, at, None if found is first else found, weighted)
        slopes[k] = found[:primary]
        for weights, total in zip(sums, totals, strict=True):
            add_multiple(total, weights[k], found, size, primary)
    for weights, total in zip(sums, totals, strict=True):
        np.matmul(weights, slopes, out=total[:primary])
    errors = [np.abs(total, out=total) for total in totals[1:]]
    return Step(totals[0], found, *errors)
