"""A user's own measurements: a table of z, value and quantity, with errors or a matrix."""

import math
from pathlib import Path

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ..arrays import Array, Mask
from ..errors import InputError
from ..product.rescaling import C_KM_S
from ..tables.matrix import read_matrix
from ..tables.matrix_checks import check_entries
from ..tables.schema import Table
from ..tables.table import read_table
from .columns import QUANTITY_NAMES, MeasurementTables, quantity_named
from .gaussian import Gaussian, Row
from .quantities import is_bao

MOST_ROWS = 2000
_HIGHEST_REDSHIFT = 1500
# A universe with which to tell units: flat ΛCDM, with round numbers.
_H0, _MATTER, _RADIATION, _RDRAG = 70.0, 0.3, 8.5e-5, 147.0
# In ln(value / that universe's). Mpc/h is at −0.36, and no cosmology in use is near the limit.
_LARGEST_DEPARTURE, _SIGMAS_ALLOWED = 0.25, 4
# No BAO release has typical errors above the first, and most are between the others.
_POOR_BAO, _USUAL_BAO = 0.1, (0.001, 0.06)
_RS_FID_ADVICE = "If it is in units of a fiducial sound horizon, give that as rs_fid, in Mpc"


def read_measurements(path: Path, matrix: Path | None = None, rs_fid: float = 1.0) -> Gaussian:
    table = read_table(path, MeasurementTables())
    z, values = table.values["z"], table.values["value"]
    if z.size > MOST_ROWS:
        raise InputError(f"{path}: it has over {MOST_ROWS:,} rows, which is the limit. Bin them.")
    if "quantity" in table.values:
        names = [QUANTITY_NAMES[int(number)] for number in table.values["quantity"]]
    else:
        names = [str(quantity_named(table.names["value"]))] * z.size
    is_inside = (z < _HIGHEST_REDSHIFT) & ((z > 0) | ((z == 0) & np.isin(names, ["H", "Hz_rs"])))
    _refuse(path, table, "z", ~is_inside, f"is not between 0 and {_HIGHEST_REDSHIFT}")
    for role in table.values.keys() & {"value", "error"}:
        column = table.values[role]
        _refuse(path, table, role, ~(np.isfinite(column) & (column > 0)), "is not above 0")
    if rs_fid != 1 and not any("rs" in name for name in names):
        raise InputError(f"{path}: no row holds the sound horizon. Leave out rs_fid.")

    rows = list(map(Row, names, values.tolist(), z.tolist()))
    try:
        gaussian = Gaussian(rows, _covariance(path, table, matrix), rs_fid)
    except np.linalg.LinAlgError:
        raise InputError(
            f"{matrix or path}: the covariance is not positive definite. Check its entries, and "
            "write them with more digits."
        ) from None
    _check_units(path, table, gaussian, rs_fid)
    if matrix and all(map(is_bao, names)):
        _refuse_inverse(matrix, gaussian)
    return gaussian


def _refuse(path: Path, table: Table, role: str, is_bad: Mask, cause: str) -> None:
    if is_bad.any():
        row = int(is_bad.argmax())
        value = f"{table.names[role]} = {table.values[role][row]:g}"
        raise InputError(f"{_place(path, table, row)}: {value} {cause}. Correct it.")


def _place(path: Path, table: Table, row: int) -> str:
    return f"{path}: row {row + 1}" + ("" if table.lines is None else f" (line {table.lines[row]})")


def _covariance(path: Path, table: Table, matrix: Path | None) -> Array:
    errors, size = table.values.get("error"), table.values["z"].size
    if matrix is None:
        if errors is None:
            raise InputError(
                f"{path}: it has no error column, and no matrix is given. Add the column, or the "
                "option covariance, as in FILE:covariance=MATRIX."
            )
        return np.diag(errors**2)
    covariance = np.array(read_matrix(matrix, size, is_square=True))
    check_entries(covariance, None, str(matrix))
    implied = np.sqrt(covariance.diagonal())
    if errors is None and size > 1 and (implied == 1).all():
        raise InputError(f"{matrix}: it is a correlation matrix. Multiply it by the errors.")
    # The matrix may add systematics to the errors, and can take nothing away.
    if errors is not None and (is_off := (implied < 0.9 * errors) | (implied > 10 * errors)).any():
        row = int(is_off.argmax())
        raise InputError(
            f"{matrix}: it gives row {row + 1} an error of {implied[row]:.3g}, where {path} has "
            f"{errors[row]:.3g}. Give the total covariance, in the table's order."
        )
    return (covariance + covariance.T) / 2


def _check_units(path: Path, table: Table, gaussian: Gaussian, rs_fid: float) -> None:
    x = np.linspace(0, math.log1p(_HIGHEST_REDSHIFT), 2000)
    rates = _H0 * np.sqrt(_MATTER * np.exp(3 * x) + _RADIATION * np.exp(4 * x) + 1 - _MATTER)
    distances = cumulative_trapezoid(C_KM_S * np.exp(x) / rates, x, initial=0) / np.exp(x)
    inputs = [
        *np.interp(np.log1p(gaussian.distance_redshifts), x, distances),
        *np.interp(np.log1p(gaussian.hubble_redshifts), x, rates),
        *[_RDRAG] * len(gaussian.parameters),
    ]
    expected = gaussian.predicted(inputs)
    departures = np.abs(np.log(gaussian.values / expected))
    noise = np.minimum(gaussian.errors / np.maximum(gaussian.values, expected), 0.5)
    if (is_off := departures > _LARGEST_DEPARTURE + _SIGMAS_ALLOWED * noise).any():
        row = int(is_off.argmax())
        quantity, value, z = gaussian.rows[row]
        fix = "Check the quantity, and give H in km/s/Mpc and distances in Mpc, with no h"
        if "rs" in quantity and abs(departures[row] - math.log(_RDRAG)) < 2 * _LARGEST_DEPARTURE:
            fix = "Leave out rs_fid" if rs_fid != 1 else _RS_FID_ADVICE
        raise InputError(
            f"{_place(path, table, row)}: {quantity} = {value:g} at z = {z:g}, where about "
            f"{expected[row]:.3g} is due, so it is in other units. {fix}."
        )


def _refuse_inverse(matrix: Path, gaussian: Gaussian) -> None:
    typical = np.median(gaussian.errors / gaussian.values)
    if_inverted = np.median(np.linalg.inv(gaussian.covariance).diagonal() ** 0.5 / gaussian.values)
    if typical > _POOR_BAO and _USUAL_BAO[0] < if_inverted < _USUAL_BAO[1]:
        raise InputError(
            f"{matrix}: it implies errors of {typical:.0%}, and its inverse {if_inverted:.1%}. It "
            "looks like an inverse: give the covariance itself."
        )
