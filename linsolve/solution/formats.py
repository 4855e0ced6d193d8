"""Which format a solution has."""

from pathlib import Path

import h5py

from linsolve.atomic import together
from linsolve.data.hdf5_file import open_hdf5
from linsolve.errors import InputError
from linsolve.solution.layout import FORMAT, LINK_FORMAT
from linsolve.solution.record import Record
from linsolve.solution.short_names import warn

HDF5_SUFFIXES = (".h5", ".hdf5")
SUFFIXES = (*HDF5_SUFFIXES, ".sl4", ".csv", ".xlsx", ".har")


def read_record(path: Path) -> Record:
    if path.suffix.lower() == ".sl4":
        from linsolve.solution.read_sl4 import read_sl4

        return read_sl4(path)
    from linsolve.solution.read_hdf5 import read_hdf5

    return read_hdf5(path)


def write_solution(solution: Record, path: Path) -> None:
    """Each writer is imported only when it is needed."""
    suffix = path.suffix.lower()
    if suffix == ".sl4":
        from linsolve.solution.write_sl4 import write_sl4 as write
    elif suffix == ".har":
        from linsolve.solution.write_har import write_har as write
    elif suffix in (".csv", ".xlsx"):
        from linsolve.solution.write_table import write_table as write
    elif suffix in (".yaml", ".yml", ".tab", ".cmf", ".json", ".html", ".xls"):
        raise InputError(f"cannot write a solution as {suffix}", hint=f"Use one of {', '.join(SUFFIXES)}.")
    else:
        from linsolve.solution.write_hdf5 import write_hdf5 as write
    with together():
        write(solution, path)
    if solution.uncertainty and suffix in (".sl4", ".har"):
        warn(f"{path} holds only expectations. For each scenario's results, write .h5, .csv or .xlsx.")
    if solution.contributions and suffix in (".sl4", ".har"):
        warn(f"{path} does not hold the contributions. For them, write .h5, .csv or .xlsx.")


def is_solution(path: Path) -> bool:
    """As against a data file, which may be HDF5 too. The reader of solutions says what is wrong with a bad one."""
    suffix = path.suffix.lower()
    if suffix == ".sl4":
        return True
    found = _format(path)
    return suffix in HDF5_SUFFIXES if found is None else found == FORMAT


def is_link(path: Path) -> bool:
    return _format(path) == LINK_FORMAT


def _format(path: Path) -> str | None:
    """None if the file cannot be read as HDF5."""
    try:
        if not h5py.is_hdf5(path):
            return None
        with open_hdf5(path) as file:
            return str(file.attrs.get("format"))
    except (OSError, KeyError, ValueError, TypeError, RuntimeError):
        return None
