"""Reading the used columns of a text table, one line at a time."""

import itertools
import re
from array import array
from collections import deque
from operator import itemgetter
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..progress import progress
from .files import TAIL_LENGTH, cut_short_error, looks_cut_short, open_text, to_number
from .header import (
    SNANA_ROW_KEYS,
    NumberedLines,
    holds_no_data,
    without_comment,
    without_trailing_blanks,
)
from .limits import LONGEST_LINE, check_text_size
from .schema import Layout, Schema, Table, unused_names

_SNANA_KEY = re.compile(r"\s*\w+:")
_PROGRESS_ROWS = 20000


def read_text_table(path: Path, schema: Schema) -> Table:
    with open_text(path) as text:
        check_text_size(path)
        try:
            header, lines = schema.header_and_rows(enumerate(text, 1))
            first = next(lines)
            layout = schema.lay_out(header, *first)
            table = _RowReader(layout, schema).read(itertools.chain([first], lines))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    table.warnings = [f"{path}: {warning}" for warning in layout.warnings]
    return table


class _RowReader:
    def __init__(self, layout: Layout, schema: Schema) -> None:
        self.schema = schema
        self.header, self.positions, self.width = layout.header, layout.positions, layout.width
        self.ends_in_text = layout.ends_in_text
        self.lines = array("q")

    def read(self, lines: NumberedLines) -> Table:
        header, width, positions = self.header, self.width, list(self.positions.values())
        values, pick = array("d"), itemgetter(*positions)
        has_words = bool(self.schema.words)
        tail: deque[str] = deque(maxlen=TAIL_LENGTH)
        with progress("Reading the table", unit=" rows") as bar:
            for number, line in lines:
                cells = header.cells(line)
                try:
                    if has_words or len(cells) != width or '"' in line or not line[0].isalnum():
                        raise ValueError
                    row: list[float] | None = [*map(float, pick(cells))]
                except (ValueError, IndexError):
                    row = self._unusual_row(number, line, lines)
                if row is None:
                    continue
                values.fromlist(row)
                self.lines.append(number)
                tail.append(line)
                if not number % _PROGRESS_ROWS:
                    bar.update(_PROGRESS_ROWS)
        if not tail:
            raise InputError("there are no rows below the header. Check the file.")
        may_be_cut = width - 1 in positions and not tail[-1].endswith("\n")
        if may_be_cut and looks_cut_short([header.cells(line)[-1] for line in tail]):
            raise cut_short_error(f"row {len(self.lines)} (line {self.lines[-1]})")
        columns = np.array(values).reshape(-1, len(positions)).T
        return Table(
            {role: column.copy() for role, column in zip(self.positions, columns, strict=True)},
            {role: header.names[position] for role, position in self.positions.items()},
            np.array(self.lines),
            header.is_snana,
            unused=unused_names(header.names, positions),
            remarks=header.remarks,
        )

    def _unusual_row(self, number: int, line: str, lines: NumberedLines) -> list[float] | None:
        """The row's values, or None for a line that is not a row."""
        header = self.header
        if holds_no_data(line) or self._is_snana_metadata(line):
            return None
        while header.separator and _ends_inside_quotes(line, header.separator):
            if (more := next(lines, None)) is None or len(line) > LONGEST_LINE // 10:
                raise self._error(number, "a quote is never closed. Close it")
            line += more[1]
        cells = header.cells(line)
        if not self._has_right_width(cells):
            cells = header.cells(without_comment(line))
        if [cell.strip(" \n\"'\ufeff") for cell in cells[: self.width]] == header.names[
            : self.width
        ]:
            return None
        if not self._has_right_width(cells):
            count = len(without_trailing_blanks(cells))
            raise self._error(
                number,
                f"it has {count} values where {self.width} are expected. The file is truncated, "
                "or a cell is missing or split in two. Correct the row",
            )
        row = []
        for role, position in self.positions.items():
            cell = cells[position] if position < len(cells) else ""
            try:
                value = self.schema.number(role, cell)
            except InputError as error:
                raise self._error(number, str(error)) from None
            if value is None:
                if not role.startswith(self.schema.may_be_empty):
                    what = f"{cell.strip()[:40]!r}, not a number" if cell.strip() else "empty"
                    raise self._error(number, f"{header.names[position]} is {what}. Correct it")
                value = np.nan
            row.append(value)
        return row

    def _has_right_width(self, cells: list[str]) -> bool:
        most = len(self.header.names) if self.header.separator else self.width
        is_too_long = len(without_trailing_blanks(cells)) > most
        if is_too_long and self.ends_in_text:
            # A number there would mean that the cells have moved.
            is_too_long = to_number(cells[most]) is not None
        return len(cells) >= self.width and not is_too_long

    def _is_snana_metadata(self, line: str) -> bool:
        key = _SNANA_KEY.match(line) if self.header.is_snana else None
        if key and key[0].strip().upper() == "VARNAMES:":
            return line.split()[1:] == self.header.names
        return key is not None and key[0].strip().upper() not in SNANA_ROW_KEYS

    def _error(self, number: int, cause: str) -> InputError:
        return InputError(f"row {len(self.lines) + 1} (line {number}): {cause}.")


def _ends_inside_quotes(line: str, separator: str) -> bool:
    return line.count('"') % 2 == 1 and bool(re.search(rf'(^|\{separator}) *"', line))
