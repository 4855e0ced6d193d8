"""Which format a file has."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from linsolve.atomic import replacing
from linsolve.data.har_reader import read_har
from linsolve.data.har_writer import encode_har
from linsolve.data.hdf5_format import read_hdf5, write_hdf5
from linsolve.data.header import Headers, Unreadable, readable, unreadable
from linsolve.data.yaml_format import encode_yaml, read_yaml
from linsolve.errors import InputError
from linsolve.file_names import folded
from linsolve.text import read_bytes


@dataclass(frozen=True)
class Format:
    read: Callable[[Path], Headers]
    write: Callable[[Path, Headers], None]


def _writer(encode: Callable[[Headers], bytes]) -> Callable[[Path, Headers], None]:
    def write(path: Path, headers: Headers) -> None:
        with replacing(path) as temporary:
            temporary.write_bytes(encode(headers))

    return write


def _on_demand(module: str, reader: str, writer: str) -> Format:
    """The readers of tables are slow to import, and most runs read none."""
    name = f"linsolve.data.{module}"
    return Format(
        lambda path: getattr(import_module(name), reader)(path),
        lambda path, headers: getattr(import_module(name), writer)(path, headers),
    )


HAR = Format(read_har, _writer(encode_har))
YAML = Format(read_yaml, _writer(encode_yaml))
HDF5 = Format(read_hdf5, write_hdf5)
FOLDER = _on_demand("csv_format", "read_folder", "write_folder")
FORMATS = {
    ".har": HAR,
    ".yaml": YAML,
    ".yml": YAML,
    ".csv": _on_demand("csv_format", "read_csv", "write_table"),
    ".xlsx": _on_demand("xlsx_format", "read_xlsx", "write_xlsx"),
    ".h5": HDF5,
    ".hdf5": HDF5,
}
OTHER_SPREADSHEETS = (".xls", ".xlsb", ".xlsm", ".ods", ".tsv")


def format_of(path: Path) -> Format:
    """Modellers give HAR files any extension (.prm, .upd, .dat), so HAR is the default."""
    if path.suffix.lower() in OTHER_SPREADSHEETS:
        raise InputError(f"{path}: {path.suffix} files are not supported", hint="Use .xlsx or .csv.")
    return FORMATS.get(path.suffix.lower(), FOLDER if path.is_dir() else HAR)


def read_headers(path: Path | str) -> Headers:
    """An item that cannot be read is `Unreadable`. If there is nothing else, the file is refused."""
    headers = format_of(Path(path)).read(Path(path))
    if not readable(headers) and (items := unreadable(headers)):
        raise min(items, key=lambda item: item.aside).error
    return headers


def takes(path: Path, item: Unreadable) -> bool:
    return bool(item.records) and format_of(path) is HAR


def writable(path: Path, headers: Headers, warn: Callable[[str], None]) -> Headers:
    """Without the unreadable items that `path` cannot take as they are. There is a warning for each."""
    kept = {}
    for key, header in headers.items():
        if isinstance(header, Unreadable) and not takes(path, header):
            warn(f"{path} lacks {header.name}, which could not be read.\n{header.error}")
        else:
            kept[key] = header
    return kept


def write_headers(path: Path | str, headers: Headers) -> None:
    """A folder that exists gets one CSV file a header."""
    path = Path(path)
    write, failure = format_of(path).write, f"cannot write {path}: "
    names = [header.name.strip().upper() for header in headers.values()]
    try:
        if not names:
            raise InputError("a data file needs at least one header")
        if len(set(names)) < len(names):
            raise InputError(f"header {max(names, key=names.count)} occurs twice")
        if lost := [item for item in unreadable(headers) if not takes(path, item)]:
            raise InputError(f"{lost[0].name} could not be read.\n{lost[0].error}")
        write(path, headers)
    except InputError as error:
        message = (
            error.message if error.message.startswith(f"cannot write {path}") else failure + error.message
        )
        raise InputError(message, hint=error.hint) from None


def overlap(one: Path, other: Path) -> bool:
    """Whether writing to one would change the other, on any system. A folder of CSV files counts as one data file."""
    return _same(one, other) or any(
        file.name.lower().rstrip(". ").endswith(".csv") and _same(file.parent, folder)
        for file, folder in ((one, other), (other, one))
    )


def _same(one: Path, other: Path) -> bool:
    with suppress(OSError, ValueError):
        if one.samefile(other):
            return True
    return folded(one) == folded(other)


def checksum(path: Path) -> str:
    """The SHA-256 of a file, or of the names and checksums of a folder's CSV files."""
    if not path.is_dir():
        return hashlib.sha256(read_bytes(path)).hexdigest()
    from linsolve.data.csv_format import files_in

    return hashlib.sha256(
        ascii([(file.name, checksum(file)) for file in files_in(path)]).encode()
    ).hexdigest()
