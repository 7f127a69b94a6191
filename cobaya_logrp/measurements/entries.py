"""From the cells of a table to measurements, each with its quantity, its value and its error."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..tables.schema import Table
from .columns import PAIRING, MeasurementTables
from .labels import Label, in_our_units, named_quantity, read_label
from .quantities import DISTANCE, QUANTITIES, RATE, RULER

# DESI prints these two beside the D_M and D_H from which they follow.
_VOLUME_AND_SHAPE = ("DV", "hDV", "F")
# Two columns that give one error may differ by this share, through rounding.
_ROUNDING = 0.15


class Entry(NamedTuple):
    """One measurement. `factor` has brought its value and its error to our units."""

    row: int
    position: int
    column: str
    label: Label
    """What the table says that it is."""
    z: float
    quantity: str
    factor: float
    value: float
    error: float
    coefficient: float = 0.0
    """Its correlation with the other measurement of its pair."""


class Entries:
    """`quantity` is that of a column of values that names none."""

    def __init__(self, path: Path, table: Table, schema: MeasurementTables, quantity: str) -> None:
        self._path, self._table, self._texts, self._quantity = path, table, schema.texts, quantity
        self.labels = {role: read_label(name) for role, name in table.names.items()}
        for role, signs in schema.percent_signs.items():
            label = self.labels[role]
            if signs == {True}:
                unread = label.unit.name if label.unit else label.unread
                self.labels[role] = label._replace(share=0.01, unread=unread)
            elif True in signs and label.share != 0.01:
                name = table.names[role]
                raise InputError(f"{path}: only some cells of {name} end in %. Give all alike.")
        self.used = {role for role in table.names if role in ("z", *schema.words)}
        """The roles from which at least one number has come."""
        self.dependent: Counter[str] = Counter()
        """For each column, in how many rows it follows from the others."""
        self.unread = {table.names[role]: label.unread for role, label in self.labels.items()}
        self.found: list[Entry] = []
        for row in range(table.values["z"].size):
            try:
                self.found += self._of_row(row)
            except InputError as error:
                raise InputError(f"{self.place(row)}: {error}.") from None

    def place(self, row: int) -> str:
        lines = self._table.lines
        return f"{self._path}: row {row + 1}" + ("" if lines is None else f" (line {lines[row]})")

    def _cells(self, row: int, start: str | tuple[str, ...]) -> dict[str, float]:
        """The numbers of one row, by role, for the roles whose names begin with `start`."""
        cells = ((role, float(column[row])) for role, column in self._table.values.items())
        return {role: x for role, x in cells if role.startswith(start) and not math.isnan(x)}

    def _of_row(self, row: int) -> list[Entry]:
        values, names = self._cells(row, "value"), self._table.names
        for role in (role for role in names if role.startswith("value") and role not in values):
            if not values or self._cells(row, f"error of {role},"):
                raise InputError(f"{names[role]} is empty, or {names[role]} = nan. Correct it")
        labels = {role: self._label(row, role) for role in values}
        pairings = self._cells(row, PAIRING)
        kept = self._independent(labels, [self.labels[role].quantity for role in pairings])
        entries = [self._entry(row, role, labels[role], values[role]) for role in kept]
        for role, number in pairings.items():
            entries = self._correlated(entries, role, number)
        return entries

    def _label(self, row: int, role: str) -> Label:
        """What the column's name, the row's own cells and the user's option say of a value."""
        cells = {role: self._texts[int(x)] for role, x in self._cells(row, ("qua", "unit")).items()}
        header = self.labels[role]
        text = cells.get("quantity") or header.quantity or self._quantity
        text += f" ({cells['unit']})" if "unit" in cells else ""
        label = named_quantity(text)
        self.unread[text] = label.unread
        if header.unit and label.unit and header.unit != label.unit:
            raise InputError(f"{self._table.names[role]} and {text} differ in unit. Keep one")
        is_fiducial = label.is_fiducial or header.is_fiducial
        return label._replace(unit=label.unit or header.unit, is_fiducial=is_fiducial)

    def _independent(self, labels: dict[str, Label], pairs: Sequence[str]) -> list[str]:
        """The roles to keep. A value that follows from others in its row would count twice."""
        is_volume_first = "DV" in pairs and "DM" not in pairs
        order = sorted(labels, key=lambda role: _is_volume(labels[role]) != is_volume_first)
        kept: list[str] = []
        for role in order:
            if is_independent([labels[other].quantity for other in (*kept, role)]):
                kept.append(role)
            else:
                self.dependent[self._table.names[role]] += 1
        return [role for role in labels if role in kept]

    def _entry(self, row: int, role: str, label: Label, value: float) -> Entry:
        name = self._table.names[role]
        if not 0 < value < math.inf:
            raise InputError(f"{name} = {value:g} is not above 0. Correct it")
        quantity, factor = in_our_units(label.quantity, label.unit)
        sizes, start = {}, f"error of {role},"
        for own, cell in self._cells(row, start).items():
            error = self.labels[own]
            cell = abs(cell) if error.is_one_side else cell
            if not (0 < cell < math.inf or (cell == 0 and error.part == "sys")):
                raise InputError(f"{self._table.names[own]} = {cell:g} is not above 0. Correct it")
            same, unit = in_our_units(label.quantity, error.unit or label.unit)
            if same != quantity:
                raise InputError(f"only one of {name} and its error has h in its unit. Correct it")
            unit = error.share * value * factor or unit
            sizes[own] = (math.sqrt(cell) if error.is_variance else cell) / error.sigmas * unit
        if all(self.labels[own].part == "sys" for own in sizes):
            # A blank systematic error is 0, but a blank statistical one is missing.
            others = (x for own, x in self.labels.items() if own.startswith(start))
            sizes = sizes if all(other.part == "sys" for other in others) else {}
        self.used.add(role)
        z, total = float(self._table.values["z"][row]), self._total(sizes)
        position = int(role.removeprefix("value "))
        return Entry(row, position, name, label, z, quantity, factor, value * factor, total)

    def _total(self, sizes: dict[str, float]) -> float:
        """The total error if a column gives it, and otherwise its parts added in quadrature."""
        # A plain error is the total beside a statistical one, and otherwise the statistical one.
        plain = "total" if any(self.labels[role].part == "stat" for role in sizes) else "stat"
        parts: dict[str, list[list[str]]] = {"total": [], "stat": [], "sys": []}
        for part, groups in parts.items():
            own = [role for role in sizes if (self.labels[role].part or plain) == part]
            sides = [role for role in own if self.labels[role].is_one_side]
            groups += [[role] for role in own if role not in sides] + [sides] * bool(sides)

        def size(group: list[str]) -> float:
            return sum(sizes[role] for role in group) / len(group)

        def differ(*groups: list[str]) -> InputError:
            names = " and ".join(self._table.names[role] for group in groups for role in group)
            return InputError(
                f"{names} disagree on the error. Keep one, or if they are its parts, name them "
                "stat and sys"
            )

        for first, *others in filter(None, (parts["total"], parts["stat"])):
            if any(abs(size(other) / size(first) - 1) > _ROUNDING for other in others):
                raise differ(first, *others)
        summed = parts["stat"][:1] + parts["sys"]
        chosen = parts["total"][:1] or summed
        total = math.hypot(*map(size, chosen))
        if total < (1 - _ROUNDING) * math.hypot(*map(size, summed)):
            raise differ(*chosen, *summed)
        self.used.update(role for group in chosen for role in group)
        return total or math.nan

    def _correlated(self, entries: list[Entry], role: str, number: float) -> list[Entry]:
        """Give a row's coefficient to the entries that it is for."""
        name, pair = self._table.names[role], self.labels[role].quantity
        is_wide, own = "quantity" not in self._table.values, entries
        if is_wide and (pair or len(entries) > 2):
            own = [entry for entry in entries if _is_volume(entry) == (pair == "DV")]
        if is_wide and (len(own) < 2 or own[0].coefficient):
            return entries
        if is_wide and (len(own) > 2 or (len(self._cells(own[0].row, "value")) > 3 and not pair)):
            raise InputError(
                f"it is unclear which two values {name} correlates. Name it r_MH or r_VF"
            )
        if self.labels[role].role == "covariance":
            if not is_wide:
                return entries
            number *= math.prod(entry.factor / entry.error for entry in own)
        if abs(number) > 1 or (is_wide and abs(number) == 1):
            raise InputError(
                f"{name} gives a correlation of {number:g}. Give a coefficient between -1 and 1"
            )
        self.used.add(role)
        return [e._replace(coefficient=number) if e in own else e for e in entries]

    def pairs(self) -> Iterator[tuple[int, int, float]]:
        """The places of each two measurements that are correlated, with their coefficient."""
        is_wide = "quantity" not in self._table.values
        groups: dict[float, list[int]] = {}
        for place, entry in enumerate(self.found):
            groups.setdefault(entry.row if is_wide else entry.z, []).append(place)
        for places in groups.values():
            coefficients = {place: self.found[place].coefficient for place in places}
            # A 1 is a value's correlation with itself.
            given = [c for c in dict.fromkeys(coefficients.values()) if c not in (0, 1)]
            for coefficient in given:
                pair = [place for place in places if coefficients[place] == coefficient]
                # One of two rows may leave their coefficient out.
                both = places if len(places) == 2 and len(given) == 1 else pair
                if len(both) != 2:
                    raise InputError(
                        f"{self.place(self.found[pair[0]].row)}: its correlation coefficient, "
                        f"{coefficient:g}, must be shared with one other row at that redshift. "
                        "Correct it, or give a matrix with the option covariance."
                    )
                yield both[0], both[1], coefficient


def _is_volume(measurement: Label | Entry) -> bool:
    return measurement.quantity.partition("_")[0] in _VOLUME_AND_SHAPE


def is_independent(quantities: Sequence[str]) -> bool:
    """Whether none of these follows from the others, at one redshift."""
    inputs = (DISTANCE, RATE, RULER, "H0")
    powers = [[QUANTITIES[name][0].powers.get(i, 0) for i in inputs] for name in quantities]
    return len(powers) == 1 or bool(np.linalg.matrix_rank(powers, 1e-9) == len(powers))
