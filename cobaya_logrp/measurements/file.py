"""A user's own measurements, from a table and perhaps a matrix."""

from pathlib import Path

import numpy as np

from ..arrays import Array
from ..caveats import warning
from ..errors import InputError
from ..tables.schema import Table
from ..tables.table import read_table
from . import covariance, plausibility
from .columns import MeasurementTables
from .entries import Entries
from .gaussian import Gaussian, Row
from .labels import named_quantity, read_label
from .parameter_file import read_parameters
from .quantities import ruler_power
from .reading import Reading, Source
from .survey import read_survey

MOST_ROWS = 2000


class MeasurementFile(Gaussian):
    details: Reading


def read_measurements(
    path: Path, matrix: Path | None = None, rs_fid: float = 1.0, quantity: str | None = None
) -> Gaussian:
    """Read a table of measurements. `quantity` says what the values are, if the table does not."""
    if quantity is not None:
        try:
            named_quantity(str(quantity))
        except InputError as error:
            raise InputError(f"{path}: the option quantity is wrong: {error}.") from None
    try:
        return _read(path, matrix, rs_fid, quantity)
    except InputError:
        if survey := read_survey(path, matrix, quantity):
            if rs_fid != 1:
                raise InputError(f"{path}: a survey has no values. Leave out rs_fid.") from None
            return survey
        if found := read_parameters(path, matrix):
            if quantity or rs_fid != 1:
                raise InputError(
                    f"{path}: it has parameters and no redshifts. Leave out quantity and rs_fid."
                ) from None
            return found
        plausibility.refuse_grid(path)
        raise


def _read(path: Path, matrix: Path | None, rs_fid: float, quantity: str | None) -> MeasurementFile:
    schema = MeasurementTables(has_quantity=quantity is not None)
    table = read_table(path, schema)
    if table.values["z"].size > MOST_ROWS:
        raise InputError(f"{path}: it has over {MOST_ROWS:,} rows, which is the limit. Bin them.")
    guess = None if quantity else _guess(path, table)
    entries = Entries(path, table, schema, quantity or guess or "")
    _check_rows(entries, quantity)
    rows = [Row(entry.quantity, entry.value, entry.z) for entry in entries.found]
    fiducials = _fiducials(path, entries, rs_fid)
    try:
        if matrix:
            total, is_correlation = covariance.from_matrix(entries, matrix)
        else:
            total, is_correlation = covariance.from_errors(entries), False
        gaussian = MeasurementFile(rows, total, fiducials)
    except np.linalg.LinAlgError:
        raise InputError(
            f"{matrix or path}: the covariance is not positive definite. Check its entries, and "
            "write them with more digits."
        ) from None
    plausibility.check_units(gaussian, lambda place: entries.place(entries.found[place].row))
    source = Source(path, matrix, is_correlation, fiducials, schema.is_bare, guess is not None)
    gaussian.details = details = Reading.of(source, table, entries)
    gaussian.reading = details.line
    gaussian.caveats = [warning("file", text) for text in details.warnings]
    return gaussian


def _guess(path: Path, table: Table) -> str | None:
    """The quantity of a table that names none."""
    role = next(role for role in table.names if role.startswith("value"))
    label = read_label(table.names[role])
    if label.quantity or "quantity" in table.names:
        return None
    if label.unit and label.unit.kind == "rate":
        return "H"
    return plausibility.guessed_quantity(path, table.values["z"], table.values[role])


def _check_rows(entries: Entries, quantity: str | None) -> None:
    given = read_label(quantity or "")
    for entry in entries.found:
        plausibility.check_redshift(Row(entry.quantity, 0, entry.z), entries.place(entry.row))
        if quantity and not entry.label.agrees_with(given):
            raise InputError(
                f"{entries.place(entry.row)}: it names its own quantity, {entry.quantity}, which "
                f"is not {quantity}. Leave out the option quantity, or correct the file."
            )


def _fiducials(path: Path, entries: Entries, rs_fid: float) -> Array:
    """rs_fid is for the rows that are marked as needing it, or for all if none is."""
    is_marked = np.array([entry.label.is_fiducial for entry in entries.found])
    if rs_fid == 1 and is_marked.any():
        raise InputError(
            f"{entries.place(entries.found[is_marked.argmax()].row)}: it is a ratio to a fiducial "
            "sound horizon. Give that as rs_fid, in Mpc, as in FILE:rs_fid=147.78. Its paper "
            "states it."
        )
    if rs_fid != 1 and not any(ruler_power(entry.quantity) for entry in entries.found):
        raise InputError(
            f"{path}: no row involves the sound horizon. Leave out rs_fid, or name the quantity as "
            "in DM(rsfid/rs)."
        )
    return np.where(is_marked | ~is_marked.any(), rs_fid, 1.0)
