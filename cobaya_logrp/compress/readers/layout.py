"""Which cell of a text row each role is in, when the header is missing or does not fit."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from ...errors import InputError
from .columns import LIGHT_CURVE, choose_columns, normalise
from .files import to_number
from .header import Header, without_comment, without_trailing_blanks

# Its header often ends in a name that has no values, and its first columns never move.
_COSMOMC = ["name", "zcmb", "zhel", "dz", "mb", "dmb"]
_OFTEN_BLANK = re.compile(r"(note|comment|remark|ref|reference|flag)s?")


class Layout(NamedTuple):
    header: Header
    positions: dict[str, int]
    width: int
    """How many cells every row must have."""
    warnings: list[str]


def lay_out(header: Header, number: int, row: str, overrides: Mapping[str, str]) -> Layout:
    """`row` is the first row of data, and `number` its line."""
    cells = header.cells(row if header.separator else without_comment(row))
    names = [normalise(name) for name in header.names]
    is_short = not all(map(_OFTEN_BLANK.fullmatch, names[len(cells) :]))
    is_short &= not (names[:6] == _COSMOMC and len(cells) >= 6)
    is_long = len(without_trailing_blanks(header.cells(without_comment(row)))) > len(names)
    if all(overrides.get(role, "").isdecimal() for role in ("z", "magnitude")):
        if (is_short or is_long) and not header.is_numbered:
            header, is_short = header.numbered(row), False
    elif header.is_numbered:
        raise InputError(
            f"there is no header that names its columns. Add one, or {_by_number(cells, number)}"
        )
    width = len(header.names) if header.is_numbered else min(len(cells), len(header.names))
    positions = {
        role: position
        for role, position in choose_columns(header.names, overrides).items()
        if position < width or not role.startswith(LIGHT_CURVE)
    }
    if not is_short or header.is_numbered:
        return Layout(header, positions, width, [])

    mismatch = f"the header has {len(names)} names, and row 1 (line {number}) has {width} values"
    used = {position for role, position in positions.items() if not role.startswith(LIGHT_CURVE)}
    # A spare name among the used ones would move the rest onto their neighbours' values.
    if max(used) >= width or not used >= set(range(1, max(used))):
        raise InputError(f"{mismatch}. Make them match, or {_by_number(cells, number)}")
    spare = " ".join(header.names[width:])
    warning = f"{mismatch}. That is harmless only if the names to spare are the last: {spare}."
    return Layout(header, positions, width, [warning])


def _by_number(cells: list[str], number: int) -> str:
    """The flags that choose columns by number, filled in as far as one row suggests."""
    flags, start = [], 0
    for role, low, high in (("z", 0, 5), ("mu", 8, 52), ("error", 0, 5)):
        values = ((i, to_number(cell)) for i, cell in enumerate(cells, 1) if i > start)
        likely = (i for i, v in values if v and low < v < high and not cells[i - 1].isdecimal())
        start = next(likely, len(cells) + 1)
        if start <= len(cells) or role != "error":
            flags.append(f"--column {role}={start if start <= len(cells) else 'NUMBER'}")
    shown = " ".join(cell.strip() for cell in cells)[:60]
    return (
        f"count the columns from 1. Line {number} reads {shown!r}; if that suits it, pass "
        + " ".join(flags)
    )
