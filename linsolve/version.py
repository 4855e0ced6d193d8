"""Which program this is: its version for people, and a digest of its source for whatever must trust a result."""

import hashlib
from functools import cache
from pathlib import Path

__version__ = "0.3.0"


@cache
def exact_version() -> str:
    """The version alone stays the same through many changes that move results."""
    return f"{__version__} (source {source_digest(Path(__file__).parents[1])[:12]})"


def source_digest(root: Path) -> str:
    """Of the two packages under `root`. A clone and a wheel have the same digest, on any platform."""
    found = (path for package in ("linsolve", "tablo") for path in (root / package).rglob("*.py"))
    total = hashlib.sha256()
    for parts in sorted(path.relative_to(root).with_suffix("").parts for path in found):
        # Only a wheel holds the examples. What cannot be imported, such as an editor's backup, is not source.
        if "shipped_examples" not in parts and all(part.isidentifier() for part in parts):
            text = root.joinpath(*parts).with_suffix(".py").read_bytes().replace(b"\r\n", b"\n")
            total.update(f"{'.'.join(parts)} {len(text)}\n".encode() + text)
    return total.hexdigest()
