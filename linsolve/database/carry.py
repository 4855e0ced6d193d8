"""The state that one year of a sequence leaves to the next, at full precision."""

import json
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from linsolve.atomic import replacing
from linsolve.data.header import Header, Headers
from linsolve.database.database import Database
from linsolve.errors import InputError
from linsolve.progress import Messages
from linsolve.simulation.simulation import Year
from tablo.tree import statements as st

# Keys start with their kind. ("header", FILE, KEY) is laid out as in the file and ("written", FILE, KEY) as in
# the model; ("value", NAME) and ("constant", NAME) stand in for initial formulas; a baseline's year
# also has ("move", NAME) and ("exogenous", NAME) for each variable, in component order.
State = dict[tuple[str, ...], np.ndarray]


def write_state(path: Path, state: State) -> None:
    with replacing(path) as temporary, temporary.open("wb") as file:
        np.savez(file, *state.values(), keys=np.array(json.dumps(list(state))))


def read_state(path: Path | None, *kinds: str) -> State:
    if path is None:
        return {}
    try:
        with np.load(path, allow_pickle=False) as file:
            keys = enumerate(json.loads(str(file["keys"])))
            return {tuple(key): file[f"arr_{k}"] for k, key in keys if key[0] in kinds}
    except (OSError, ValueError, KeyError, zipfile.BadZipFile) as error:
        raise InputError(f"cannot read {path}, which an earlier year left: {error}") from None


class Carried:
    """Outside a sequence, and in its first year, it holds nothing."""

    def __init__(self, year: Year | None) -> None:
        self.state = read_state(year.before if year else None, "header", "written", "value", "constant")
        self.values = {key[1]: one for key, one in self.state.items() if key[0] in ("value", "constant")}

    def headers(self, file: str, original: Headers) -> Headers:
        headers = dict(original)
        for (kind, *place), values in self.state.items():
            if kind == "written" and place[0] == file:
                headers[place[1]] = Header(place[1], values)
            elif kind == "header" and place[0] == file:
                if (header := original.get(place[1])) is None or header.values.shape != values.shape:
                    raise InputError(
                        f'header "{place[1]}" of file {file} does not fit what the year before left'
                    )
                if not np.array_equal(header.values, values):
                    headers[place[1]] = replace(header, values=values, typed=None)
        return headers

    def resume(
        self,
        statement: st.Statement,
        name: str,
        database: Database,
        messages: Messages,
    ) -> None:
        """After a statement that gives a starting value, put back the one that the year before ended with."""
        if (values := self.values.get(name)) is None:
            return
        if values.shape != database.values[name].shape:
            message = f"{name} has another size than in the year before, so it cannot be carried on"
            raise InputError(message, statement.span, f"List {name} under restart.")
        whole = isinstance(statement, st.Formula) and ("constant", name) in self.state
        if whole and not np.allclose(database.values[name], values, rtol=1e-5, atol=1e-9):
            messages.warn(
                f"Parameter {name} keeps its first year's value, though its initial formula now gives another. "
                "That suits a calibrated constant. If it is a lagged value, list it under restart, with any "
                "variable that brings it in."
            )
        database.values[name] = np.array(values, order="F")
