"""Reading a text matrix in chunks, so that its text is never in memory whole."""

import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...progress import progress
from ..matrix_checks import check_shape
from .files import (
    NUMBER_SPELLINGS,
    TAIL_LENGTH,
    cut_short_error,
    looks_cut_short,
    open_text,
    to_number,
)

_CHUNK_CHARACTERS = 1 << 22
_SEPARATORS_TO_BREAKS = str.maketrans(dict.fromkeys(" \t,;|\x0c", "\n"))
_EMPTY_CELL = re.compile(r"[\n,;][,;][-+.\d]")
_ONE_DECIMAL_COMMA = re.compile(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?")


def read_text_matrix(path: Path, size: int, is_square: bool) -> Array:
    """Square text, N² values with or without their size first, or N rows of shifts."""
    with open_text(path) as text:
        chunks = _Chunks(path, text)
        first_row = chunks.numbers(chunks.pending.partition("\n")[0])
        width = size if is_square else first_row.size
        if is_square and first_row.size == 1 and first_row[0] > 1 and first_row[0] % 1 == 0:
            # Without a size line, the first value of an inverse can be a whole number too.
            declared = int(first_row[0])
        else:
            declared = None
        values, count = np.empty(size * width + 1), 0
        with progress("Reading the matrix", size * width, " values") as bar:
            for chunk in chunks:
                numbers = chunks.numbers(chunk)
                room = values[count : count + numbers.size]
                room[:] = numbers[: room.size]
                count += numbers.size
                bar.update(numbers.size)

    if is_square and count == size * size + 1 and values[0] == size:
        matrix = values[1:]
    elif count == size * width and declared != size:
        matrix = values[:-1]
    else:
        _refuse_empty_cell(path)
        if declared and count == declared**2 + 1:
            check_shape((declared, declared), size, str(path), is_square)
        elif first_row.size > 1 and count % first_row.size == 0 and first_row.size != size:
            check_shape((count // first_row.size, first_row.size), size, str(path), is_square)
        raise InputError(
            f"{path}: it ends at line {chunks.line - 1} with {count - (declared == size)} values, "
            f"and {size} table rows call for {size} x {width} = {size * width}. The file is "
            "truncated or of the wrong size; use the matrix that was released with this table."
        )
    if chunks.is_cut_short:
        raise cut_short_error(f"{path}: line {chunks.line}")
    return matrix.reshape(size, width)


def _refuse_empty_cell(path: Path) -> None:
    """A second pass, because the search takes as long as reading a good file."""
    with open_text(path) as text:
        chunks = _Chunks(path, text)
        for chunk in chunks:
            if ("," in chunk or ";" in chunk) and (gap := _EMPTY_CELL.search("\n" + chunk)):
                line = chunks.line + chunk.count("\n", 0, gap.start())
                raise InputError(f"{path}: line {line} has an empty cell. Fill it in.")


class _Chunks:
    """Whole lines from the first number on, with comments gone and one spelling of numbers."""

    def __init__(self, path: Path, text: IO[str]) -> None:
        self.path, self.text = path, text
        self.line = 1
        self.is_cut_short = False
        for raw in iter(text.readline, ""):
            words = re.split(r"[\s,;|]+", _clean(raw).strip(" \t\n,;|"))
            # Above it are titles and column names. A row may start with a damaged cell.
            decimals = sum("." in word and to_number(word) is not None for word in words)
            if to_number(words[0]) is not None or decimals > max(1, len(words) / 3):
                break
            self.line += 1
        else:
            raise InputError(f"{path}: there are no numbers in it. Check the file.")
        self.pending = raw + self._read()
        sample = _clean(self.pending[:100000]).replace(";", " ").split()[:-1]
        quoted = re.search(r'"[-+]?\d+,\d+([eE][-+]?\d+)?"', self.pending[:100000])
        self.has_quoted_commas = bool(quoted)
        self.has_decimal_commas = all(map(_ONE_DECIMAL_COMMA.fullmatch, sample))

    def _read(self) -> str:
        return self.text.read(_CHUNK_CHARACTERS) + self.text.readline()

    def __iter__(self) -> Iterator[str]:
        chunk = self.pending
        while chunk:
            yield chunk
            self.line += chunk.count("\n")
            if not chunk[-1].isspace():
                tail = self._one_per_line(chunk[-40 * TAIL_LENGTH :]).split()[1:]
                self.is_cut_short = bool(tail) and looks_cut_short(tail[-TAIL_LENGTH:])
            chunk = self._read()

    def _one_per_line(self, chunk: str) -> str:
        if self.has_quoted_commas:
            chunk = re.sub(r'"([-+]?\d+),(\d)', r'"\1.\2', chunk)
        chunk = _clean(chunk)
        if self.has_decimal_commas:
            chunk = chunk.replace(",", ".")
        return chunk.translate(_SEPARATORS_TO_BREAKS)

    def numbers(self, chunk: str) -> Array:
        # pandas parses ten times faster than NumPy does.
        import pandas

        try:
            cells = io.BytesIO(self._one_per_line(chunk).encode())
            column = pandas.read_csv(cells, header=None, dtype=float, na_filter=False)
        except pandas.errors.EmptyDataError:
            return np.empty(0)
        except ValueError:
            raise self._first_bad_cell(chunk) from None
        return column.to_numpy().ravel()

    def _first_bad_cell(self, chunk: str) -> InputError:
        for number, line in enumerate(chunk.split("\n"), self.line):
            for cell in self._one_per_line(line).split():
                if (value := to_number(cell)) is None or not np.isfinite(value):
                    return InputError(
                        f"{self.path}: line {number}: {line.strip()[:40]!r} holds something that "
                        "is not a finite number. Correct it; if the file is truncated, copy it "
                        "again."
                    )
        return InputError(f"{self.path}: cannot read the numbers from line {self.line} on.")


def _clean(text: str) -> str:
    if "#" in text:
        text = re.sub(r"#(?![A-Z/0]+[!?]|N/A).*", "", text)
    return text.translate(NUMBER_SPELLINGS)
