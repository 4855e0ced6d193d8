"""Paths that are hard to step along, each with its exact result."""

import math

import numpy as np

# DONE is the share of the path that is done, and SOFAR is the result so far.
HEAD = """Variable (change) t; (change) y; Coefficient DONE; SOFAR; Formula (initial) DONE = 0; (initial) SOFAR = 0;
Update (change) DONE = t; (change) SOFAR = y; Equation E y = [{}]*t;"""


def _cases(rng):
    c, a = rng.uniform(0.02, 0.98), 10 ** rng.uniform(-1, 2)
    w, k, r = 10 ** rng.uniform(-4, -1.8), 10 ** rng.uniform(1, 3.3), rng.uniform(0.5, 12)
    big, near, p = 10 ** rng.uniform(0, 3), 10 ** rng.uniform(-4, -0.5), rng.uniform(0.1, 2.5)
    end = 1 - near / 4
    level = math.expm1(r * c)
    logistic = f"[1/(1 + EXP(MIN(300, -{k}*(DONE - {c}))))]"
    return {
        "jump": (f"1 + IF(DONE > {c}, {a})", 1 + a * (1 - c)),
        "late jump": (f"1 + IF(DONE > {end}, {a})", 1 + a * (1 - end)),
        "jump at the start": (f"1 + IF(DONE > 0, {a})", 1 + a),
        "band": (f"1 + IF(DONE > {c} and DONE < {c + w}, {a})", 1 + a * w),
        "band of two terms": (f"1 + IF(DONE > {c}, {a}) - IF(DONE >= {c + w}, {a})", 1 + a * w),
        "band by ABS": (f"1 + IF(ABS(DONE - {c}) < {w}, {a})", 1 + 2 * a * w),
        "band by a square": (f"1 + IF((DONE - {c})^2 < {w}^2, {a})", 1 + 2 * a * w),
        "band by TRUNCB": (f"1 + IF(TRUNCB(20*DONE) = {int(20 * c)}, {a})", 1 + a / 20),
        "band in the result": (
            f"{r}*(1 + SOFAR)*(1 + IF(SOFAR > {level} and SOFAR < {(1 + level) * math.exp(r * w) - 1}, 1))",
            math.expm1(r * (1 + w / 2)),
        ),
        "tent": (f"1 + {a}*MAX(0, 1 - ABS(DONE - {c})/{w})", 1 + a * w),
        "kink": (f"{a}*MAX(DONE - {c}, 0)", a * (1 - c) ** 2 / 2),
        "cap": (f"{r}*MIN(1 + SOFAR, {1 + level})", level + r * (1 + level) * (1 - c)),
        "bell": (f"1 + {a}*EXP(0 - ((DONE - {c})/{w / 4})^2)", 1 + a * w / 4 * math.sqrt(math.pi)),
        "S-curve": (
            f"{k}*{logistic}*(1 - {logistic})",
            (math.tanh(k * (1 - c) / 2) + math.tanh(k * c / 2)) / 2,
        ),
        "peak": (f"{w}/((DONE - {c})^2 + {w}^2)", math.atan((1 - c) / w) + math.atan(c / w)),
        "growth": (f"{r}*(1 + SOFAR)", math.expm1(r)),
        "decay": (f"{big}*({a} - SOFAR)", -a * math.expm1(-big)),
        "overshoot": (f"{big}*EXP(-SOFAR)", math.log1p(big)),
        "near a pole": (f"{1 - near}*(1 + SOFAR)^2", 1 / near - 1),
        "near a root": (f"-{1 - near}/(2 + 2*SOFAR)", math.sqrt(near) - 1),
        "power": (f"{a}*(DONE + {near})^{p - 1}", a * ((1 + near) ** p - near**p) / p),
        "root at the start": (f"{a}*DONE^{p}", a / (p + 1)),
        "cusp": (f"{a}*((DONE - {c})^2)^{p / 2}", a * (c ** (p + 1) + (1 - c) ** (p + 1)) / (p + 1)),
        "there and back": (f"{big}*(1 - 2*DONE)*EXP({r}*DONE*(1 - DONE))", 0.0),
        "pole": (f"{a}/(DONE - {c})", None),
        "double pole": (f"{near}/(DONE - {c})^2", None),
    }


def hard_runs(seed):
    """By kind: a model in which t moves by 1, and the exact y, or None if the path has no end."""
    cases = _cases(np.random.default_rng(seed))
    return {kind: (HEAD.format(slope), exact) for kind, (slope, exact) in cases.items()}
