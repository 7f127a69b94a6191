"""Opening an input however it was saved: gzipped or not, in any Unicode encoding."""

import codecs
import gzip
import hashlib
import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, cast

from ..errors import InputError

NPY_MAGIC, ZIP_MAGIC, FITS_MAGIC, PICKLE_MAGIC = b"\x93NUMPY", b"PK", b"SIMPLE  =", b"\x80"

# UTF-32 first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPELLINGS = {"d": "e", "D": "e", "−": "-", "–": "-", '"': " ", "'": " ", "\x1a": " "}
NUMBER_SPELLINGS = str.maketrans(_SPELLINGS | dict.fromkeys("\xa0\u202f\u200b\ufeff", " "))

TAIL_LENGTH = 50


def is_gzipped(path: Path) -> bool:
    with _errors_named(path), open(path, "rb") as file:
        return file.read(2) == b"\x1f\x8b"


@contextmanager
def _errors_named(path: Path) -> Iterator[None]:
    try:
        yield
    except (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile):
        raise InputError(f"{path}: the file is truncated or damaged. Copy it again.") from None
    except OSError as error:
        raise InputError(
            f"{path}: cannot read ({error.strerror or error}). Check the path."
        ) from None


@contextmanager
def open_binary(path: Path) -> Iterator[IO[bytes]]:
    opener = gzip.open if is_gzipped(path) else open
    with _errors_named(path), opener(path, "rb") as file:
        yield cast(IO[bytes], file)


def first_bytes(path: Path) -> bytes:
    with open_binary(path) as file:
        return file.read(256)


@contextmanager
def open_text(path: Path) -> Iterator[IO[str]]:
    start = first_bytes(path)
    encoding = next((name for mark, name in _MARKS if start.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in start:
        even, odd = start[::2].count(0), start[1::2].count(0)
        if start.startswith(ZIP_MAGIC) or min(even, odd) > 2 or max(even, odd) < len(start) / 4:
            raise InputError(f"{path}: this is not a text file. Save it as CSV or plain text.")
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    # Only numbers are used, so a name in a legacy code page may safely come out garbled.
    with open_binary(path) as file, io.TextIOWrapper(file, encoding, errors="replace") as text:
        yield text


def first_text(path: Path) -> str:
    """Enough of a text file to tell its format."""
    with open_text(path) as text:
        return text.read(1 << 16)


def to_number(cell: str) -> float | None:
    """A cell's value, allowing a decimal comma, a Fortran exponent, quotes and a comment."""
    try:
        return float(cell.partition("#")[0].translate(NUMBER_SPELLINGS).replace(",", "."))
    except ValueError:
        return None


def looks_cut_short(cells: Sequence[str]) -> bool:
    """Whether the last cell has fewer characters after its point than all before it share."""
    *earlier, last = (len(re.sub(r"^[^.,]*", "", cell.strip())) for cell in cells)
    return len(earlier) >= TAIL_LENGTH // 2 and len(set(earlier)) == 1 and last < earlier[0]


def cut_short_error(place: str) -> InputError:
    return InputError(
        f"{place}: the file stops in the middle of a number, so it looks truncated. Copy it "
        "again; if it is whole, end it with a line break."
    )


def checksum(path: Path) -> dict[str, str]:
    digest = hashlib.sha256()
    with _errors_named(path), open(path, "rb") as file:
        while chunk := file.read(1 << 22):
            digest.update(chunk)
    return {"file": path.name, "sha256": digest.hexdigest()}
