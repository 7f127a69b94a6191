"""Finding a table's header and separator among its titles and comments."""

import csv
import itertools
import re
from collections.abc import Iterator, Set
from typing import NamedTuple

from ..errors import InputError
from .files import to_number
from .limits import LONGEST_LINE, MOST_COLUMNS, MOST_TITLE_LINES, check_dimensions

# None stands for any run of white space.
_SEPARATORS = ("\t", ";", ",", "|", None)
_HEADER_PREFIX = re.compile(r"^\s*(#+\s*)?(VARNAMES:)?", re.IGNORECASE)
_COMMENT = re.compile(r'[\s"]*(#(?!N/A|VALUE!|DIV/0!|REF!|NAME\?|NUM!)|%|//)')
_QUOTED_OR_WORD = re.compile(r'"[^"]*"(?!\S)|\'[^\']*\'(?!\S)|\S+')
_PROSE = re.compile(r"and|are|by|for|from|in|is|of|the|with|\S+:|\S*=\S*")
_TRAILING_COMMENT = re.compile(r"\s#.*", re.DOTALL)
_MOST_NUMERIC_TITLES = 100
_GREEK = str.maketrans({"μ": "mu", "σ": "sigma", "δ": "delta", "θ": "theta"})
SNANA_ROW_KEYS = ("SN:", "ROW:")

NumberedLines = Iterator[tuple[int, str]]


class Header(NamedTuple):
    names: list[str]
    separator: str | None
    is_comment: bool
    is_snana: bool
    is_numbered: bool = False
    """Whether the names are ours, for a table that has none that fit."""

    def numbered(self, row: str) -> "Header":
        count = len(self.cells(without_comment(row)))
        return self._replace(names=[f"column {i + 1}" for i in range(count)], is_numbered=True)

    def cells(self, line: str) -> list[str]:
        cells = split(line, self.separator)
        return cells[1:] if cells and cells[0].upper() in SNANA_ROW_KEYS else cells


def normalise(name: str) -> str:
    """Drop case, punctuation and a unit in brackets."""
    without_unit = re.sub(r"(?<=\w)\s*(\(mags?\)|\[.*\])\W*$", "", name.casefold())
    return re.sub(r"[\W_]", "", without_unit.translate(_GREEK))


def split(line: str, separator: str | None) -> list[str]:
    if separator is None:
        return _QUOTED_OR_WORD.findall(line) if '"' in line or "'" in line else line.split()
    if '"' in line:
        try:
            return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            return [line]
    return line.split(separator)


def without_comment(line: str) -> str:
    return _TRAILING_COMMENT.sub("", line)


def without_trailing_blanks(cells: list[str]) -> list[str]:
    while cells and not cells[-1].strip():
        cells = cells[:-1]
    return cells


def holds_no_data(line: str) -> bool:
    """A comment, a blank line, a rule, or separators alone."""
    return bool(_COMMENT.match(line)) or not line.strip(' \t\n,;|"`-=+:\xa0\x1a\x0c\ufeff')


def find_header(
    lines: NumberedLines, known_names: Set[str], example: str
) -> tuple[Header, NumberedLines]:
    """The header, and the lines from the first row on. A table may turn out to have no header.

    Comments often mention column names, so every line above the data competes. The winner is
    the one that best fits the first row. `known_names` are as `normalise` leaves them.
    """
    candidates: list[tuple[int, Header]] = []
    seen: list[tuple[int, str]] = []
    numeric: list[str] = []
    length = 0
    for number, line in lines:
        seen.append((number, line))
        if number > MOST_TITLE_LINES or (length := length + len(line)) > 2 * LONGEST_LINE:
            break
        if holds_no_data(line) or max(_numbers_in(line, s) for s in _SEPARATORS) < 2:
            candidates += _as_headers(line, known_names)
            continue
        if best := _best_fit(candidates, line):
            is_sure, header = best
            width = len(header.cells(line))
            # Rows above a header are not its to discard; a title or two with numbers in it is.
            above = sum(_is_mostly_numbers(r) and len(header.cells(r)) == width for r in numeric)
            if above > (0 if header.is_comment else 3):
                break
            # Prose with a few numbers in it is a title, unless it fits a header well.
            if is_sure or _is_mostly_numbers(line):
                return header, itertools.chain([(number, line)], lines)
        numeric.append(line)
        if len(numeric) > _MOST_NUMERIC_TITLES:
            break
    if not numeric:
        raise InputError(
            f"found no header followed by rows of numbers in its first {MOST_TITLE_LINES:,} lines. "
            f"The table needs a line that names its columns, such as '{example}', and then rows."
        )
    header, start = _without_header([line for _, line in seen], numeric[len(numeric) // 2])
    return header, itertools.chain(seen[start:], lines)


def _without_header(lines: list[str], row: str) -> tuple[Header, int]:
    """Numbered columns for a table with this typical row, and which line is its first."""
    counts = {separator: _numbers_in(row, separator) for separator in _SEPARATORS}
    # Names may hold spaces, numbers may hold commas, and tabs may be doubled to line columns up.
    marked = (s for s in ("\t", ";", "|") if counts[s] >= 2 and "\t\t" not in row)
    separator = next(marked, "," if counts[","] >= counts[None] else None)
    header = Header([], separator, False, False).numbered(row)

    def is_row(line: str) -> bool:
        # A damaged first row must be reported, not passed over as a title.
        count = 0 if holds_no_data(line) else _numbers_in(line, separator)
        if len(header.cells(without_comment(line))) == len(header.names):
            return count > 0
        return count >= max(2, counts[separator] - 1) and _is_mostly_numbers(line)

    return header, next((i for i, line in enumerate(lines) if is_row(line)), lines.index(row))


def _numbers_in(line: str, separator: str | None) -> int:
    cells = split(line, separator)
    check_dimensions(columns=len(cells))
    return sum(to_number(cell) is not None for cell in cells)


def _is_mostly_numbers(line: str) -> bool:
    """By its characters, or by its cells where one is a long word."""
    words, decimals = re.findall(r"[^\W\d]\w+", line), re.findall(r"\d[.,]\d+", line)
    return sum(map(str.isdigit, line)) > sum(map(str.isalpha, line)) or len(decimals) > len(words)


def _as_headers(text: str, known_names: Set[str]) -> Iterator[tuple[int, Header]]:
    """Each way to split a line into names, with how many of them mean something."""
    whole = _HEADER_PREFIX.sub("", text)
    # A # may start a remark, or a name such as #obs.
    readings = dict.fromkeys([whole, without_comment(whole)])
    for reading, separator in itertools.product(readings, _SEPARATORS):
        names = split(reading, separator)
        if separator is None:
            # "mu (mag)" is one column.
            names = [name for name in names if not re.fullmatch(r"\(.*\)|\[.*\]", name)]
        elif separator == "\t" and text.lstrip("# ").startswith("\t") and "#" not in text:
            names.insert(0, "")
        names = [name.strip().strip("\"'") for name in without_trailing_blanks(names)]
        header = Header(names, separator, holds_no_data(text), "VARNAMES:" in text.upper())
        if not 2 <= len(names) <= MOST_COLUMNS:
            continue
        known = len(known_names & {*map(normalise, names)})
        is_prose = separator is None and any(map(_PROSE.fullmatch, names))
        is_remark = not known and (header.is_comment or _numbers_in(text, separator))
        if (known >= 2 and not header.is_comment) or header.is_snana or not (is_prose or is_remark):
            yield known, header


def _best_fit(candidates: list[tuple[int, Header]], row: str) -> tuple[bool, Header] | None:
    """The candidate that best fits a row, and whether it fits beyond doubt."""
    widths = {
        separator: len(without_trailing_blanks(Header([], separator, False, False).cells(row)))
        for separator in _SEPARATORS
        if _numbers_in(row, separator) >= 2
    }
    fits = []
    for known, header in reversed(candidates):
        same_width = widths.get(header.separator) == len(header.names)
        if header.separator in widths and (same_width or known >= 2):
            is_plain = known >= 2 and not header.is_comment
            score = (known >= 2 and same_width, header.is_snana, is_plain and same_width, known)
            fits.append(((*score, same_width, is_plain, header.separator is not None), header))
    if not fits:
        return None
    rank, header = max(fits, key=lambda fit: fit[0])
    return bool(rank[0]), header
