"""Solve general equilibrium models written in the TABLO language."""

from importlib import import_module
from typing import TYPE_CHECKING

from linsolve.version import __version__

__all__ = [
    "BatchResults",
    "Coefficients",
    "Constraint",
    "Economy",
    "InputError",
    "Linked",
    "LinsolveError",
    "Result",
    "Solution",
    "SolveError",
    "__version__",
    "check",
    "link",
    "load_model",
    "load_simulation",
    "prepare",
    "read_batch",
    "read_linked",
    "read_solution",
    "run_batch",
    "solve",
]

# Imported on first use, so that `linsolve --help` does not wait for NumPy and SciPy.
_HOMES = {
    "InputError": "errors",
    "LinsolveError": "errors",
    "SolveError": "errors",
    "Constraint": "solution.constraint",
    "Result": "solution.record",
    "Solution": "solution.solution",
    "read_solution": "solution.solution",
    "Linked": "solution.linked",
    "read_linked": "solution.linked",
    "check": "api",
    "link": "api",
    "load_model": "api",
    "load_simulation": "api",
    "prepare": "api",
    "solve": "api",
    "BatchResults": "batch_results.results",
    "read_batch": "batch_results.results",
    "run_batch": "batch_results.run",
    "Economy": "running.economy",
    "Coefficients": "explain.coefficients",
}

if TYPE_CHECKING:
    from linsolve.api import check, link, load_model, load_simulation, prepare, solve
    from linsolve.batch_results.results import BatchResults, read_batch
    from linsolve.batch_results.run import run_batch
    from linsolve.errors import InputError, LinsolveError, SolveError
    from linsolve.explain.coefficients import Coefficients
    from linsolve.running.economy import Economy
    from linsolve.solution.constraint import Constraint
    from linsolve.solution.linked import Linked, read_linked
    from linsolve.solution.record import Result
    from linsolve.solution.solution import Solution, read_solution
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'linsolve' has no attribute {name!r}")
        return getattr(import_module(f"linsolve.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
