"""Finding a table's header and separator among its titles and comments."""

import csv
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ...errors import InputError
from .columns import recognised
from .files import to_number

# None stands for any run of white space.
_SEPARATORS = ("\t", ";", ",", "|", None)
_HEADER_PREFIX = re.compile(r"^\s*(#+\s*)?(VARNAMES:)?", re.IGNORECASE)
_COMMENT = re.compile(r'[\s"]*(#(?!N/A|VALUE!|DIV/0!|REF!|NAME\?|NUM!)|%|//)')
_QUOTED_OR_WORD = re.compile(r'"[^"]*"(?!\S)|\'[^\']*\'(?!\S)|\S+')
SNANA_ROW_KEYS = ("SN:", "ROW:")

NumberedLines = Iterator[tuple[int, str]]


class Header(NamedTuple):
    names: list[str]
    separator: str | None
    is_comment: bool
    is_snana: bool

    def cells(self, line: str) -> list[str]:
        cells = split(line, self.separator)
        return cells[1:] if cells and cells[0].upper() in SNANA_ROW_KEYS else cells


def split(line: str, separator: str | None) -> list[str]:
    if separator is None:
        return _QUOTED_OR_WORD.findall(line) if '"' in line or "'" in line else line.split()
    if '"' in line:
        try:
            return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            return [line]
    return line.split(separator)


def without_trailing_blanks(cells: list[str]) -> list[str]:
    while cells and not cells[-1].strip():
        cells = cells[:-1]
    return cells


def holds_no_data(line: str) -> bool:
    """A comment, a blank line, a rule, or separators alone."""
    return bool(_COMMENT.match(line)) or not line.strip(' \t\n,;|"`-=+:\xa0\x1a\x0c\ufeff')


def find_header(lines: NumberedLines, overrides: Mapping[str, str]) -> tuple[Header, int, str]:
    """The header, and the number and text of the first row of data.

    Comments often mention column names, so every line above the data competes. The winner is
    the one that best fits the first row.
    """
    candidates: list[tuple[str, str | None]] = []
    for number, line in lines:
        numbers = max(_numbers_in(line, separator) for separator in _SEPARATORS)
        if numbers >= 2 and not holds_no_data(line):
            fits = [fit for c in candidates if (fit := _fit(*c, line, overrides))]
            # Prose with a few numbers in it is a title, unless it fits a header well.
            if fits and (max(fits)[0][0] or _is_mostly_numbers(line)):
                return max(reversed(fits), key=lambda fit: fit[0])[1], number, line
            if _is_mostly_numbers(line) and number > 100:
                break
        if numbers < 2 or holds_no_data(line):
            candidates += [(line, separator) for separator in _SEPARATORS]
    raise InputError(
        "found no header followed by rows of numbers. The table needs a line that names its "
        "columns, such as 'z mu muerr', and then its supernovae."
    )


def _numbers_in(line: str, separator: str | None) -> int:
    return sum(to_number(cell) is not None for cell in split(line, separator))


def _is_mostly_numbers(line: str) -> bool:
    return sum(map(str.isdigit, line)) > sum(map(str.isalpha, line))


def _fit(
    text: str, separator: str | None, row: str, overrides: Mapping[str, str]
) -> tuple[tuple[int, ...], Header] | None:
    """A candidate header with its score against a row; None if it cannot be that row's."""
    names = split(_HEADER_PREFIX.sub("", text), separator)
    if separator is None:
        # "mu (mag)" is one column.
        names = [name for name in names if not re.fullmatch(r"\(.*\)|\[.*\]", name)]
    elif separator == "\t" and text.lstrip("# ").startswith("\t") and "#" not in text:
        names.insert(0, "")
    names = [name.strip().strip("\"'") for name in without_trailing_blanks(names)]
    header = Header(names, separator, holds_no_data(text), "VARNAMES:" in text.upper())
    if len(names) < 2 or _numbers_in(row, separator) < 2:
        return None
    known = recognised(names, overrides)
    same_width = len(without_trailing_blanks(header.cells(row))) == len(names)
    is_plain = known >= 2 and not header.is_comment
    score = (known >= 2 and same_width, header.is_snana, is_plain and same_width, known)
    return (*score, same_width, is_plain, separator is not None), header
