"""The covariance of a user's measurements, from their errors, their coefficients or a matrix."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..tables.matrix import read_matrix
from ..tables.matrix_checks import check_entries
from .entries import Entries
from .quantities import is_bao

# Papers print a correlation matrix as it is, or times one of these.
_CORRELATION_SCALES = (1, 100, 10_000)
# No BAO release has typical errors above the first, and most are between the others.
_POOR_BAO, _USUAL_BAO = 0.1, (0.001, 0.06)


def from_errors(entries: Entries) -> Array:
    correlation = np.eye(len(entries.found))
    for first, second, coefficient in entries.pairs():
        correlation[first, second] = correlation[second, first] = coefficient
    errors = _errors(entries, "and no matrix is given. Add one, or FILE:covariance=MATRIX")
    return correlation * np.outer(errors, errors)


def _errors(entries: Entries, advice: str) -> Array:
    for entry in entries.found:
        if np.isnan(entry.error):
            raise InputError(
                f"{entries.place(entry.row)}: {entry.column} has no error column, or nothing in "
                f"it, {advice}."
            )
    return np.array([entry.error for entry in entries.found])


def from_matrix(entries: Entries, path: Path) -> tuple[Array, bool]:
    """The covariance, and whether the file is a correlation matrix."""
    errors = np.array([entry.error for entry in entries.found])
    factors = np.array([entry.factor for entry in entries.found])
    matrix = np.array(read_matrix(path, errors.size, is_square=True))
    check_entries(matrix, None, str(path))
    diagonal = matrix.diagonal()
    _refuse_order_by_column(entries, matrix / np.sqrt(np.outer(diagonal, diagonal)), path)
    covariance, is_correlation = total(matrix, entries.found, errors, factors, str(path))
    if is_correlation:
        _errors(entries, f"and {path} is a correlation matrix. Give every value its error")
    return covariance, is_correlation


def total(
    matrix: Array, rows: Sequence[Any], errors: Array, factors: Array, label: str
) -> tuple[Array, bool]:
    """The same for any rows. `factors` have brought their values and `errors` to our units."""
    matrix, diagonal = (matrix + matrix.T) / 2, matrix.diagonal()
    covariance = matrix * np.outer(factors, factors)
    implied, has_errors = np.sqrt(covariance.diagonal()), not np.isnan(errors).all()
    scales = _CORRELATION_SCALES if has_errors else _CORRELATION_SCALES[: errors.size > 1]
    scale = next((scale for scale in scales if np.allclose(diagonal, scale, 1e-6, 0)), None)
    if scale and not np.allclose(implied, errors):
        if not has_errors:
            raise InputError(f"{label}: it is a correlation matrix. Give the table its errors too.")
        return matrix / scale * np.outer(errors, errors), True
    # The matrix may add systematics to the errors, and can take nothing away.
    if (is_off := (implied < 0.9 * errors) | (implied > 10 * errors)).any():
        place = int(is_off.argmax())
        where = f", at z = {rows[place].z:g}" if rows[place].z else ""
        raise InputError(
            f"{label}: it gives measurement {place + 1} an error of {implied[place]:.3g}, where "
            f"the table has {errors[place]:.3g}{where}. Give the total "
            "covariance, in the table's order."
        )
    if all(is_bao(row.quantity) for row in rows):
        _refuse_inverse(label, covariance, np.array([row.value for row in rows]))
    return covariance, False


def _refuse_order_by_column(entries: Entries, correlation: Array, path: Path) -> None:
    """Two values in one row are the most correlated, which shows the order that a matrix has."""
    rows = np.array([entry.row for entry in entries.found])
    by_column = rows[np.argsort([entry.position for entry in entries.found], kind="stable")]
    as_read, otherwise = (
        np.abs(correlation[np.triu(order[:, None] == order, 1)]).sum()
        for order in (rows, by_column)
    )
    if otherwise > 2 * as_read + 0.1:
        raise InputError(
            f"{path}: it seems to list one column of the table after another. Give it in the order "
            "of reading, row by row, or give each measurement a row of its own."
        )


def _refuse_inverse(label: str, covariance: Array, values: Array) -> None:
    typical = np.median(np.sqrt(covariance.diagonal()) / values)
    with np.errstate(invalid="ignore"):
        if_inverted = np.median(np.linalg.inv(covariance).diagonal() ** 0.5 / values)
    if typical > _POOR_BAO and _USUAL_BAO[0] < if_inverted < _USUAL_BAO[1]:
        raise InputError(
            f"{label}: it implies errors of {typical:.0%}, and its inverse {if_inverted:.1%}. It "
            "looks like an inverse: give the covariance itself."
        )
