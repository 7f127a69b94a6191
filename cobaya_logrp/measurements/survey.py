"""A planned survey of BAO or H(z): a table with errors, absolute or in per cent, and no values."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..caveats import warning
from ..errors import InputError
from ..tables.header import Header
from ..tables.schema import Layout, Table
from ..tables.table import read_if_recognised
from . import covariance, plausibility
from .columns import MeasurementTables
from .entries import Entries
from .gaussian import Gaussian, Row
from .labels import read_label
from .reading import Reading, Source


class _SurveyTables(MeasurementTables):
    """It is read as a table of measurements would be, if each error had its value before it."""

    def __init__(self, quantity: str | None) -> None:
        super().__init__(has_quantity=False)
        self._quantity = quantity
        self.absent: dict[str, str] = {}
        """The role and the name of each column of values that the table lacks."""

    def choose(self, names: Sequence[str]) -> dict[str, int]:
        labels = list(map(read_label, names))
        if any(label.role == "value" for label in labels):
            return super().choose(names)
        is_named = self._quantity or any(label.role == "quantity" for label in labels)
        errors = [label.quantity for label in labels if label.role == "error"]
        wanted = ["value"] if is_named else list(dict.fromkeys(filter(None, errors)))
        # Last, so that no real column moves. An error that names its quantity finds it anywhere.
        roles = super().choose([*names, *wanted])
        self.absent = {f"value {len(names) + i}": name for i, name in enumerate(wanted)}
        return {role: position for role, position in roles.items() if role not in self.absent}

    def lay_out(self, header: Header, number: int, row: str) -> Layout:
        layout = super().lay_out(header, number, row)
        self.is_recognised = bool(self.absent and _errors_in(layout.positions)) and not self.is_bare
        return layout


def _errors_in(roles: Iterable[str], value: str = "") -> list[str]:
    return [role for role in roles if role.startswith(f"error of {value}{',' * bool(value)}")]


def read_survey(path: Path, matrix: Path | None, quantity: str | None) -> Gaussian | None:
    """It has the values of a typical universe, until a forecast gives it others.

    None if the file is not such a table.
    """
    schema = _SurveyTables(quantity)
    if (table := read_if_recognised(path, schema)) is None:
        return None
    table.names |= schema.absent
    roles = [role for role in table.names if role.startswith("value")]
    has_values = any(np.isfinite(table.values.get(role, np.nan)).any() for role in roles)
    if has_values or not _errors_in(table.names):
        return None
    for role in roles:
        errors = [table.values[own] for own in _errors_in(table.names, role)]
        has_error = np.isfinite([np.nan * table.values["z"], *errors]).any(axis=0)
        table.values[role] = np.where(has_error, 1.0, np.nan)

    def with_values(values: Array) -> Entries:
        for entry, value in zip(first.found, values, strict=True):
            table.values[f"value {entry.position}"][entry.row] = value / entry.factor
        return Entries(path, table, schema, quantity or "")

    _refuse_rows_without_errors(path, table, roles)
    first = Entries(path, table, schema, quantity or "")
    for entry in first.found:
        plausibility.check_redshift(Row(entry.quantity, 0, entry.z), first.place(entry.row))
    typical = np.array([plausibility.typical_value(e.quantity, e.z) for e in first.found])
    doubled, entries = with_values(2 * typical), with_values(typical)
    survey, is_correlation = _gaussian(path, entries, matrix)
    # The part of a variance that is relative grows fourfold when the value is doubled.
    ratios = np.array(
        [b.error / a.error for a, b in zip(entries.found, doubled.found, strict=True)]
    )
    survey.relative_shares = (ratios**2 - 1) / 3 * (is_correlation or not matrix)
    source = Source(path, matrix, is_correlation, np.ones(typical.size), False, False)
    details = Reading.of(source, table, entries)
    survey.reading = f"a planned survey with no values: {details.line}"
    survey.caveats = [warning("file", text) for text in details.warnings]
    return survey


def _refuse_rows_without_errors(path: Path, table: Table, roles: Sequence[str]) -> None:
    if (is_empty := np.isnan([table.values[role] for role in roles]).all(axis=0)).any():
        raise InputError(f"{path}: row {is_empty.argmax() + 1} has no error. Correct it.")


def _gaussian(path: Path, entries: Entries, matrix: Path | None) -> tuple[Gaussian, bool]:
    if any(entry.label.is_fiducial for entry in entries.found):
        raise InputError(f"{path}: a survey has no fiducial sound horizon. Name it as DM/rd.")
    total, is_correlation = (
        covariance.from_matrix(entries, matrix)
        if matrix
        else (covariance.from_errors(entries), False)
    )
    try:
        survey = Gaussian([Row(e.quantity, e.value, e.z) for e in entries.found], total)
    except np.linalg.LinAlgError:
        raise InputError(
            f"{matrix or path}: the covariance is not positive definite. Check it."
        ) from None
    if (is_wide := survey.errors > survey.values).any():
        entry = entries.found[is_wide.argmax()]
        raise InputError(
            f"{entries.place(entry.row)}: its error is larger than {entry.quantity} itself. If it "
            "is in per cent, name its column as in 'error (%)'."
        )
    return survey, is_correlation
