"""How a user's measurements lie in a table.

Each column of values has the role "value N", where N is its position. Its errors have the roles
"error of value N, M".
"""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice, takewhile

from ..errors import InputError
from ..tables.files import to_number
from ..tables.header import (
    Header,
    NumberedLines,
    is_number,
    listed,
    normalise,
    without_comment,
    without_trailing_blanks,
)
from ..tables.limits import MOST_TITLE_LINES
from ..tables.schema import Layout, Schema
from .labels import Label, named_quantity, read_label
from .typeset import with_errors_apart, without_typesetting

PAIRING = ("correlation", "covariance")
_HOW = (
    "Give it a first line such as 'z value error quantity', 'z H stat sys' or "
    "'z DM/rd error DH/rd error corr'."
)
_BLANK = re.compile(r"[-–—.…\s\"']*|n/?a|none|null|\\[lc]?dots", re.IGNORECASE)


class MeasurementTables(Schema):
    """With `has_quantity`, the user has said what the values are, so any name will do for them."""

    example, contents = "z value error quantity", "tables of measurements"
    words = ("quantity", "unit")

    def __init__(self, has_quantity: bool = False) -> None:
        self._has_quantity = has_quantity
        self.texts: list[str] = []
        """The cells that are words. Each is read as its place in this list."""
        self.percent_signs: dict[str, set[bool]] = {}
        """For each column of errors, whether its cells end in %."""
        self.is_bare = False

    def is_known(self, name: str) -> bool:
        return bool(read_label(name).role)

    def header_and_rows(self, lines: NumberedLines) -> tuple[Header, NumberedLines]:
        # A longer file will be refused, and need not fill the memory first.
        start = without_typesetting(list(islice(lines, 2 * MOST_TITLE_LINES)))
        header, rows = super().header_and_rows(iter(start))
        header, plain_rows = with_errors_apart(header, list(rows))
        return header, chain(plain_rows, lines)

    def with_unit(self, name: str, unit: str) -> str:
        return f"{name} {unit if unit[0] in '([' else f'({unit})'}" if unit else name

    def number(self, role: str, cell: str) -> float | None:
        cell = cell.strip() if cell.lstrip().startswith("#") else cell.partition("#")[0].strip()
        if role == "quantity":
            try:
                named_quantity(cell)
            except InputError as error:
                raise InputError(f"{error}, or take its row out of the table and matrix") from None
        if role in self.words:
            self.texts.append(cell.strip("\"'"))
            return len(self.texts) - 1
        if role != "z" and _BLANK.fullmatch(cell):
            return math.nan
        if role.startswith("error"):
            self.percent_signs.setdefault(role, set()).add(cell.endswith("%"))
            cell = cell.removesuffix("%").removeprefix("±")
        return to_number(cell)

    def choose(self, names: Sequence[str]) -> dict[str, int]:
        labels = _labels(names)

        def having(role: str) -> list[int]:
            return [i for i, label in enumerate(labels) if label.role == role]

        # A tracer's range of redshifts may stand beside its effective one.
        effective = [i for i in having("z") if "eff" in names[i].lower()]
        found = {"z": effective or having("z")}
        values = [i for i in having("value") if not labels[i].quantity]
        if not having("value") and {"mu", "mb", "mbcorr"} & {*map(normalise, names)}:
            raise InputError(
                "it is a table of supernovae. Make a product of it with logrp-compress."
            )
        if self._has_quantity and not having("value"):
            values = having("")[:1] if len(having("")) == 1 else []
        if values:
            found |= {"value": values, "quantity": having("quantity")}
        values = values or having("value")
        if len(values) == 1:
            found["unit"] = having("unit")
        for role, positions in found.items():
            if len(positions) > 1:
                raise InputError(f"several of {listed(names)} could be the {role}. Keep one.")
        if not (found["z"] and values):
            role = "value" if found["z"] else "z"
            raise InputError(f"there is no column for the {role} among {listed(names)}. {_HOW}")
        roles = {role: at[0] for role, at in found.items() if at and role != "value"}
        roles |= {f"value {i}": i for i in values}
        roles |= {f"error of value {value}, {i}": i for i, value in _error_owners(labels, values)}
        if len(values) > 1 or "quantity" in roles:
            roles |= {f"{role} {i}": i for role in PAIRING for i in having(role)}
        return roles

    def lay_out(self, header: Header, number: int, row: str) -> Layout:
        cells = header.cells(without_comment(row))
        units = header.units or [""] * len(header.names)
        header = header._replace(names=list(map(self.with_unit, header.names, units)))
        try:
            return self._by_name(header, number, cells)
        except InputError:
            # A comment may be a remark, unless it reads as a list of these columns.
            is_listing = len(header.names) == len(cells) and sum(map(self.is_known, header.names))
            if not (header.is_numbered or (header.is_comment and is_listing < 2)):
                raise
        remarks = [*header.remarks, *([] if header.is_numbered else [" ".join(header.names)])]
        return self._by_position(header._replace(remarks=remarks), without_trailing_blanks(cells))

    def _by_name(self, header: Header, number: int, cells: list[str]) -> Layout:
        self.choose(header.names)
        # A title may share the header's line, as in "#CC z Hz errHz".
        title = [] if header.separator else takewhile(lambda n: not self.is_known(n), header.names)
        for start in range(len(list(title)) + 1):
            names = header.names[start:]
            positions = self.choose(names)
            width = max(positions.values()) + 1
            if width > len(cells) or (start and to_number(cells[positions["z"]]) is None):
                continue
            if header.separator:
                return Layout(header, positions, width, [])
            is_text = [not is_number(cell) for cell in cells]
            ends_in_text = len(names) >= width < len(cells) and is_text[width]
            if ends_in_text or len(names) == len(cells):
                errors = (is_text[i] for role, i in positions.items() if role.startswith("error"))
                if len(names) == len(cells) or not any(errors):
                    width = width if ends_in_text else len(cells)
                    return Layout(header._replace(names=names), positions, width, [], ends_in_text)
        raise InputError(
            f"the header has {len(header.names)} names, and row 1 (line {number}) has "
            f"{len(cells)} values. Make them match."
        )

    def _by_position(self, header: Header, cells: list[str]) -> Layout:
        """z, value and error in that order, with a quantity anywhere, as in Cobaya's files."""
        names = [f"column {i + 1}" for i in range(len(cells))]
        roles = ["z", "value", "error", "too many"]
        for position, cell in enumerate(cells):
            if is_number(cell) and roles:
                names[position] = roles.pop(0)
                continue
            with suppress(InputError):
                named_quantity(cell)
                names[position] = "quantity"
            if names[position] != "quantity" and "value" in names:
                break
        if "too many" in names or "value" not in names:
            raise InputError(f"there is no header that says what its columns are. {_HOW}")
        self.is_bare, positions = True, self.choose(names)
        width = max(positions.values()) + 1
        ends_in_text = width < len(cells) and not header.separator
        width = width if ends_in_text or header.separator else len(cells)
        return Layout(header._replace(names=names), positions, width, [], ends_in_text)


def _labels(names: Sequence[str]) -> list[Label]:
    """dH is the error of H in a table of H, and the Hubble distance in any other."""
    labels = list(map(read_label, names))
    has_errors = any(label.role == "error" for label in labels)
    for position, (name, label) in enumerate(zip(names, labels, strict=True)):
        rate = {"DH": "H", "DH_over_rs": "Hz_rs"}.get(label.quantity)
        has_rate = any(other.role == "value" and other.quantity == rate for other in labels)
        if label.role == "value" and has_rate and (name.startswith("d") or not has_errors):
            labels[position] = label._replace(role="error", quantity=str(rate))
    return labels


def _error_owners(labels: Sequence[Label], values: Sequence[int]) -> list[tuple[int, int]]:
    """Each column of errors, with the column of values that it names or follows."""
    owners, strays, last = {}, [], None
    for position, label in enumerate(labels):
        if label.role not in ("error", *PAIRING):
            last = position
        elif label.role == "error":
            named = list(_named_by(label, labels, values)) if label.quantity else []
            if last in (named if label.quantity else values):
                owners[position] = last
            elif named:
                owners[position] = named[0]
            elif not label.quantity:
                strays.append(position)
    if len(values) == 1 and (not owners or all(labels[i].part == "sys" for i in strays)):
        owners |= dict.fromkeys(strays, values[0])
    return [(position, value) for position, value in owners.items() if value is not None]


def _named_by(error: Label, labels: Sequence[Label], values: Sequence[int]) -> Iterator[int]:
    """sigma_DM may be the error of DM/rd, and sigma_H that of DH/rd, if nothing fits better."""
    quantities = {position: labels[position].quantity for position in values}
    short = {i: name.partition("_")[0].removesuffix("z") for i, name in quantities.items()}
    for names, wanted in ((quantities, [""]), (short, [f"D{error.quantity}"])):
        for name in (error.quantity, *wanted):
            if found := [position for position in values if names[position] == name]:
                yield from found
                return
