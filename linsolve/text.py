"""The one place where users' files are opened and their text is decoded."""

import codecs
import os
import re
from pathlib import Path

from linsolve.errors import InputError
from linsolve.file_names import length_advice
from linsolve.held import held_error, in_use, patiently
from tablo.source import Source, suggest

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
# The character of each byte. Python's own codec refuses the five that Windows passes through.
WINDOWS_1252 = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
CONTROL = re.compile(r"[\x01-\x08\x0e-\x1f]")


def read_bytes(path: Path) -> bytes:
    if path.is_dir():
        raise InputError(f"cannot read {path}: it is a folder, not a file")
    try:
        return patiently(Path.read_bytes, path) if os.access(path, os.R_OK) else path.read_bytes()
    except FileNotFoundError:
        hint = length_advice(path) or suggest(path.name, (other.name for other in path.parent.glob("*")))
        raise InputError(f"cannot read {path}: no such file", hint=hint) from None
    except OSError as error:
        if in_use(error) and os.access(path, os.R_OK):
            raise held_error(path, "read") from None
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except ValueError:
        raise InputError(f"cannot read {str(path)!r}: it is not a valid file name") from None


def read_source(path: Path | str) -> Source:
    """The text of a file, however it was saved, with plain line feeds."""
    try:
        text = _decode(read_bytes(Path(path)))
    except UnicodeDecodeError as error:
        raise InputError(
            f"cannot read {path}: it is not valid {error.encoding.upper()} text", hint="Save it as UTF-8."
        ) from None
    text = text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    body = text.rstrip("\x1a\0\n\t ")
    text = body + re.split("[\x1a\0]", text[len(body) :])[0]
    if "\0" in text or len(CONTROL.findall(text, 0, 4096)) > 100:
        raise InputError(f"cannot read {path}: it is a binary file, not text")
    return Source(str(path), text)


def gempack_encoding(text: str) -> str:
    """Windows-1252, as in HAR files, if the text can be read back from that. GEMPACK takes each byte for a letter."""
    return "cp1252" if text.isascii() or _decode(text.encode("cp1252", "replace")) == text else "utf-8"


def _decode(raw: bytes) -> str:
    encoding = next((name for mark, name in MARKS.items() if raw.startswith(mark)), _unmarked_utf16(raw))
    if encoding:
        # A DOS tool appends its Ctrl-Z as one byte, whatever the encoding.
        return (raw.removesuffix(b"\x1a") if len(raw) % 2 else raw).decode(encoding)
    # Line by line, since a file that has passed through several editors may mix the two encodings.
    return "".join(map(_decode_line, raw.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)))


def _decode_line(line: bytes) -> str:
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        return line.decode("latin-1").translate(WINDOWS_1252)


def _unmarked_utf16(raw: bytes) -> str | None:
    """In UTF-16, every ASCII character has a zero byte, always on the same side."""
    even, odd = raw[0:4096:2].count(0), raw[1:4096:2].count(0)
    if max(even, odd) <= min(len(raw), 4096) / 8 or min(even, odd) * 10 > max(even, odd):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"
