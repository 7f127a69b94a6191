"""How a Hubble diagram lies in a table, even one whose header is missing or does not fit."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ...arrays import Array
from ...errors import InputError
from ...tables.files import to_number
from ...tables.header import Header, without_comment, without_trailing_blanks
from ...tables.schema import Layout, Schema, Table
from .columns import LIGHT_CURVE, NUISANCE, choose_columns, known_names, normalise

# Its header often ends in a name that has no values, and its first columns never move.
_COSMOMC = ["name", "zcmb", "zhel", "dz", "mb", "dmb"]
_IN_MAGNITUDES = ("magnitude", "error", "reference", "calibrator_modulus")
_PLAIN_MAGNITUDES = re.compile(r"((ab)?mag(nitude)?s?(ab)?|1sigma|z)*")
_OFTEN_BLANK = re.compile(r"(note|comment|remark|ref|reference|flag)s?")


class HubbleDiagrams(Schema):
    example, contents = "z mu muerr", "Hubble diagrams"
    may_be_empty = ("calibrator_modulus", "cut_mask", LIGHT_CURVE, NUISANCE)

    def __init__(self, overrides: Mapping[str, str]) -> None:
        self.overrides = overrides
        self._known_names = known_names(overrides)

    def is_known(self, name: str) -> bool:
        return normalise(name) in self._known_names

    def choose(self, names: Sequence[str]) -> dict[str, int]:
        return choose_columns(names, self.overrides)

    def lay_out(self, header: Header, number: int, row: str) -> Layout:
        layout = lay_out(header, number, row, self.overrides)
        return layout._replace(warnings=[*layout.warnings, *_unused_units(layout)])

    def scale(self, role: str, column: Any) -> float:
        """Journals like to give errors in thousandths of a magnitude."""
        is_convertible = hasattr(column.unit, "bases") and column.unit.is_equivalent("mag")
        if role not in _IN_MAGNITUDES or not is_convertible:
            return 1.0
        # astropy takes a dex for −2.5 mag, which is right only for a flux.
        if "mag" not in str(column.unit):
            raise InputError(f"{column.name} is in {column.unit}. Give it in magnitudes.")
        return column.unit.to("mag")

    def from_image(self, image: Array | None) -> Table:
        if image is None or image.shape[0] != image.shape[1]:
            raise InputError(
                "it has neither a table nor a square image in Union3's layout (z in the first "
                "row, mu in the first column, the inverse covariance in the rest). If it is "
                "truncated, copy it again."
            )
        values = {"z": image[0, 1:], "magnitude": image[1:, 0]}
        names = {"z": "first row", "magnitude": "first column"}
        return Table(values, names, matrix=image[1:, 1:], matrix_kind="inverse")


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


def _unused_units(layout: Layout) -> Iterator[str]:
    """Text is read in magnitudes, whatever unit it states."""
    header = layout.header
    for position in (layout.positions[r] for r in _IN_MAGNITUDES if r in layout.positions):
        name, apart = header.names[position], header.units[position] if header.units else ""
        unit = "".join(re.findall(r"\[.*\]|\(.*\)", name)) + apart
        if not _PLAIN_MAGNITUDES.fullmatch(normalise(unit)):
            yield (
                f"{name} is read in magnitudes, and an error at 1 sigma, so its unit {unit} is not "
                "used. If that is wrong, convert the column."
            )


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
