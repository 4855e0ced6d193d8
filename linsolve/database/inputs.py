"""The model's input files: what was read from them, and the same data after the simulation."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from linsolve.data import read_headers
from linsolve.data.formats import checksum
from linsolve.data.header import Header, Headers, digest, name_lone_table
from linsolve.data.text_format import read_text_arrays
from linsolve.data.totals import with_fresh_totals
from linsolve.database.blocks import BlocksRead, block_for
from linsolve.database.carry import Carried
from linsolve.database.change_data import changed_headers, replaces_header
from linsolve.database.database import Database
from linsolve.database.fit import Fitter
from linsolve.database.label_sets import labels_for
from linsolve.database.sets import ElementSet, listing
from linsolve.errors import InputError
from linsolve.memo import Memo
from linsolve.progress import Messages
from linsolve.simulation.simulation import DataChange, FileBinding, Simulation
from tablo.source import Span, suggest
from tablo.tree import build
from tablo.tree.expressions import Quantifier, Reference, walk
from tablo.tree.model import Model
from tablo.tree.statements import Read, ReadElements, Set, Statement


def bind(model: Model, bindings: Iterable[FileBinding]) -> dict[str, FileBinding]:
    """Key the bindings by the model's spelling of each logical file."""
    names = {name.lower(): name for name in model.files}
    bound: dict[str, FileBinding] = {}
    for binding in bindings:
        if (name := names.get(binding.name.lower())) is None:
            known = f"Its files are {listing(list(model.files), most=12)}." if names else "It has none."
            hint = f"{suggest(binding.name, model.files)} {known}".strip()
            raise InputError(f"the model has no file {binding.name}", binding.span, hint)
        if name in bound:
            raise InputError(f"file {name} is given twice", binding.span)
        bound[name] = binding
    return bound


class Inputs:
    def __init__(
        self, model: Model, simulation: Simulation, messages: Messages, memo: Memo | None = None
    ) -> None:
        self.memo, self._sums = memo or Memo(), dict[str, str]()
        self.model, self.messages, self.strictness = model, messages, simulation.check_elements
        self.bindings = bind(model, simulation.bindings)
        self._inline = {file.name.lower(): file.headers for file in simulation.inline}
        for name, binding in self.bindings.items():
            if name.lower() in self._inline and (model.files[name].new or model.files[name].text):
                kind = "an output" if model.files[name].new else "a text file"
                raise InputError(f"file {name} is {kind}, so it needs a path", binding.span)
        self.files: dict[str, Headers] = {}
        self.used: dict[str, Headers] = {}
        self.others: list[Path] = []
        # For each read of numbers: file, header, coefficient, and the cells of each that go together.
        self._links: list[tuple[str, str, str, np.ndarray, np.ndarray]] = []
        # By file and header: the tables that were read in blocks, and each header before its cells were changed.
        self._blocks: dict[tuple[str, str], BlocksRead] = {}
        self._published: dict[str, Headers] = {}
        self.carried = Carried(simulation.year)
        self._saved = {
            name for name in model.files if name.lower() in {f.name.lower() for f in simulation.updated}
        }
        self.changes: dict[str, list[DataChange]] = {}
        for change in simulation.data:
            (file,) = bind(model, [FileBinding(change.file, Path(), span=change.span)])
            self.changes.setdefault(file, []).append(change)

    def path(self, file: str, span: Span | None) -> Path:
        if file not in self.bindings:
            hint = f"Give its path in the simulation, under files: as `{file}: data.har`."
            raise InputError(f"the simulation does not say where file {file} is", span, hint)
        return self.bindings[file].path

    def headers(self, file: str, span: Span | None) -> Headers:
        if file not in self.files:
            path = self.path(file, span)
            try:
                inline = self._inline.get(file.lower())
                self._sums[file] = digest(inline.values()) if inline else checksum(path)
                if inline:
                    self.files[file] = name_lone_table(inline, self._asked(file))
                elif self.model.files[file].text:
                    arrays = enumerate(read_text_arrays(path), 1)
                    self.files[file] = {str(k): replace(array, name=str(k)) for k, array in arrays}
                else:
                    depends_on = (read_headers, str(path), self._sums[file])
                    headers = self.memo.get(depends_on, partial(read_headers, path))
                    self.files[file] = name_lone_table(headers, self._asked(file))
            except InputError as error:
                raise InputError(error.message, error.span or self.bindings[file].span, error.hint) from None
            whole = list(filter(replaces_header, self.changes.get(file, ())))
            change = partial(
                changed_headers, path=path, messages=self.messages, declared=self._declared(file)
            )
            self._published[file] = change(self.files[file], whole)
            start = self.carried.headers(file, self.files[file])
            self.files[file] = change(start, self.changes.get(file, ()))
        return self.files[file]

    def require_changes_read(self) -> None:
        """A change that the model never sees is a mistake."""
        for file, changes in self.changes.items():
            self.headers(file, changes[0].span)
            for change in changes:
                key = change.part.name.upper()
                if key not in self.used.get(file, ()) and key not in map(str.upper, self._asked(file)):
                    raise InputError(f'the model does not read header "{key}" of file {file}', change.span)
                for name in (link[2] for link in self._links if link[:2] == (file, key)):
                    if name in self.carried.values:
                        message = f"{name} is carried on from the year before, so this change would be lost"
                        raise InputError(message, change.span, f"List {name} under restart.")

    def elements(self, source: ReadElements | Read) -> tuple[str, ...]:
        header, origin = self._header(source)
        elements = header.as_text()
        if elements is None and isinstance(source, ReadElements):
            with _located(source.span):
                elements = labels_for(source, self._as_published(source), origin, self.model, self.messages)
        if elements is None:
            raise InputError(f"{origin} holds numbers where element names are wanted", source.span)
        if not all(element.strip() for element in elements):
            raise InputError(f"{origin} holds a blank element name", source.span)
        return tuple(element.strip() for element in elements)

    def lacks(self, read: Read) -> bool:
        return read.file is not None and (read.header or "").upper() not in self.headers(read.file, read.span)

    def numbers(self, read: Read, sets: list[ElementSet]) -> np.ndarray:
        header, origin = self._header(read)
        return Fitter(origin, read.target.name, read.span, self.strictness, self.messages).values(
            header, sets
        )

    def read(self, read: Read, integer: bool, database: Database) -> None:
        name = read.target.name
        header, origin = self._header(read)
        sets, cells = selected_cells(database, read.quantifiers, read.target)
        fitter = Fitter(origin, name, read.span, self.strictness, self.messages)
        places = block_for(header, read.target, sets)
        if places is None:
            places = fitter.cells(header, sets)
        else:
            self._blocks.setdefault(_place(read), BlocksRead(origin))
        values = fitter.gather(header, sets, places)
        if integer and (values != np.rint(values)).any():
            raise InputError(f"{origin} holds fractions, but {name} is an integer coefficient", read.span)
        database.writable(name).reshape(-1, order="F")[cells] = values
        self._links.append((read.file or "", header.name.upper(), name, places, cells))

    def account_for(self, read: Read, database: Database) -> None:
        """After the last read of a header, check what its blocks leave."""
        file, key = _place(read)
        if (blocks := self._blocks.get((file, key))) is None:
            return
        blocks.taken = [(link[2], link[3]) for link in self._links if link[:2] == (file, key)]
        header, published = self.used[file][key], self._as_published(read)
        with _located(read.span):
            blocks.account_for(header, published, database.sets.values(), self.messages)
        if not np.array_equal(header.values, published.values):
            self.files[file][key] = self.used[file][key] = with_fresh_totals(header, blocks.totals)

    def long_name(self, target: Reference, database: Database) -> str:
        """That of the header which a whole array was read from, while the array still holds what was read."""
        for file, key, name, places, cells in self._links:
            if name == target.name and not target.arguments and cells.size == database.values[name].size:
                header = self.used[file][key]
                if np.array_equal(header.values.ravel("F")[places], database.values[name].ravel("F")[cells]):
                    return header.long_name
        return ""

    def updated(self, final: dict[str, np.ndarray]) -> dict[str, Headers]:
        """The headers that were read into the coefficients in `final`, with those values."""
        changed: dict[str, Headers] = {}
        done: dict[tuple[str, str], np.ndarray] = {}
        for file, key, name, places, cells in self._links:
            if name not in final:
                continue
            header = changed.setdefault(file, {}).get(key, self.used[file][key])
            values = np.array(header.values, dtype=float, order="F")
            flat, new = values.reshape(-1, order="F"), final[name].ravel("F")[cells]
            again = done.setdefault((file, key), np.zeros(flat.size, bool))[places]
            differs = not np.allclose(flat[places][again], new[again], rtol=1e-6)
            flat[places], done[file, key][places] = new, True
            if differs:
                self.messages.warn(
                    f'header "{key}" of {file} is read into several coefficients that are updated differently. '
                    f"The updated data holds {name}."
                )
            changed[file][key] = replace(header, values=values)
        for (file, key), blocks in self._blocks.items():
            if (file, key) in done:
                if file in self._saved:
                    blocks.warn_of_stale_cells(self.used[file][key], final, self.messages)
                changed[file][key] = with_fresh_totals(changed[file][key], blocks.totals)
        return changed

    def checksums(self) -> dict[str, str]:
        return self._sums | {path.name: checksum(path) for path in self.others}

    def copies(self) -> dict[str, Headers]:
        """Of the headers that were read. The next solve may share the originals."""
        return {
            file: {key: replace(header, values=header.values.copy("K")) for key, header in headers.items()}
            for file, headers in self.used.items()
        }

    def _as_published(self, source: Read | ReadElements) -> Header:
        file, key = _place(source)
        return self._published.get(file, self.used[file])[key]

    def _declared(self, file: str) -> dict[str, Sequence[str]]:
        """By header, the sets of a coefficient that is read whole from it."""
        found: dict[str, Sequence[str]] = {}
        for read in self.model.statements + self.model.postsim:
            if isinstance(read, Read) and read.file == file and not read.target.arguments:
                name = read.target.name
                if declared := self.model.coefficients.get(name) or self.model.levels.get(name):
                    found.setdefault(_place(read)[1], declared.sets)
        return found

    def _asked(self, file: str) -> list[str]:
        statements = self.model.statements + self.model.postsim
        nodes = [s for s in statements if isinstance(s, Read)]
        nodes += (node for s in statements if isinstance(s, Set) for node in walk(s))  # type: ignore[misc]
        return [
            node.header or "" for node in nodes if isinstance(node, Read | ReadElements) and node.file == file
        ]

    def _header(self, source: Read | ReadElements) -> tuple[Header, str]:
        if source.file is None:
            raise InputError("data cannot be read from the terminal", source.span, "Put them in a file.")
        headers, path = self.headers(source.file, source.span), self.bindings[source.file].path
        # A text file's arrays are read in turn.
        key = (
            str(len(self.used.get(source.file, ())) + 1)
            if source.header is None
            else source.header.strip().upper()
        )
        if source.header is None and key not in headers:
            raise InputError(f"{path} has {len(headers)} arrays, and this read needs one more", source.span)
        if key not in headers:
            hint = f"{suggest(key, headers)} It holds {listing(list(headers), most=20) or 'nothing'}.".strip()
            if path.suffix.lower() == ".xlsx":
                hint += f" Each sheet is a header: name the one you mean {key}."
            raise InputError(
                f'{path} (file {source.file}) has no header "{source.header}"', source.span, hint
            )
        self.used.setdefault(source.file, {})[key] = headers[key]
        return headers[key], f'header "{key}" of {path}' if source.header else f"array {key} of {path}"


def last_reads(statements: Iterable[Statement]) -> set[int]:
    """The identity of each header's last Read."""
    return set({_place(s): id(s) for s in statements if isinstance(s, Read)}.values())


def _place(read: Read | ReadElements) -> tuple[str, str]:
    return read.file or "", (read.header or "").strip().upper()


@contextmanager
def _located(span: Span | None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(error.message, error.span or span, error.hint) from None


def selected_cells(
    database: Database, quantifiers: tuple[Quantifier, ...], target: Reference
) -> tuple[list[ElementSet], np.ndarray]:
    """The sets and the components that a whole or partial transfer covers, in the order of the arguments."""
    if not target.arguments:
        sets = list(database.axes[target.name])
        return sets, np.arange(database.values[target.name].size).reshape([len(s) for s in sets], order="F")
    if any(quantifier.condition for quantifier in quantifiers):
        raise InputError(
            "data cannot be transferred under a condition", target.span, "Define a subset instead."
        )
    order = [index for argument in target.arguments for index in build.indices_in(argument)]
    order += [quantifier.index for quantifier in quantifiers]
    scope = database.scope(sorted(quantifiers, key=lambda quantifier: order.index(quantifier.index)))
    cells = np.broadcast_to(database.cells(target, scope), scope.shape).T
    if (cells < 0).any():
        raise InputError(f"an index of {target.name} points outside its set", target.span)
    return [one.set for one in scope.ranges], cells
