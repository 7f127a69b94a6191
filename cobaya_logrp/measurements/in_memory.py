"""A user's own measurements, from arrays."""

from typing import Any

import numpy as np

from ..arrays import Array, numbers
from ..caveats import warning
from ..errors import InputError
from ..tables.matrix_checks import check_entries, check_shape
from . import covariance as matrices
from . import plausibility
from .file import MOST_ROWS
from .gaussian import Gaussian, Row
from .labels import in_our_units, named_quantity
from .reading import repeats


def measurements_from(
    z: Any,
    value: Any,
    quantity: Any,
    error: Any = None,
    covariance: Any = None,
    is_forecast: bool = False,
) -> Gaussian:
    """They get the checks that the rows of a file get, unless a model has given the values."""
    z = np.atleast_1d(_numbers("z", z))
    values = np.atleast_1d(_numbers("value", value))
    if z.ndim > 1 or values.shape != z.shape or not z.size:
        raise InputError(
            f"z has the shape {z.shape}, and value {values.shape}. Give one of each for every row."
        )
    if z.size > MOST_ROWS:
        raise InputError(f"there are over {MOST_ROWS:,} rows, which is the limit. Bin them.")
    if error is None and covariance is None:
        raise InputError("there are no errors. Give error or covariance.")
    quantities, factors = zip(
        *map(quantity_named, _per_row("quantity", quantity, z.size)), strict=True
    )
    errors = _per_row("error", np.nan if error is None else _numbers("error", error), z.size)
    rows = list(map(Row, quantities, (values * factors).tolist(), z.tolist()))
    for index, row in enumerate(rows):
        plausibility.check_redshift(row, f"row {index + 1}")
        if row.value <= 0 or errors[index] <= 0:
            raise InputError(f"row {index + 1}: its value and its error must both be above 0.")
    total = np.diag((errors * factors) ** 2)
    if covariance is not None:
        matrix = np.atleast_2d(_numbers("covariance", covariance))
        check_shape(matrix.shape, z.size, "covariance", is_square=True)
        check_entries(matrix, None, "covariance")
        total, _ = matrices.total(matrix, rows, errors * factors, np.array(factors), "covariance")
    try:
        gaussian = Gaussian(rows, total)
    except np.linalg.LinAlgError:
        raise InputError("the covariance is not positive definite. Check its entries.") from None
    if is_forecast:
        return gaussian.with_values(values.tolist())
    plausibility.check_units(gaussian, lambda index: f"row {index + 1}")
    if not np.triu(total, 1).any():
        gaussian.caveats = [warning("file", f"Your arrays: {text}") for text in repeats(rows)]
    return gaussian


def _numbers(name: str, given: Any) -> Array:
    if not np.isfinite(values := numbers(name, given)).all():
        raise InputError(f"{name} has an entry that is missing or not finite. Correct it.")
    return values


def _per_row(name: str, given: Any, count: int) -> Any:
    if np.shape(given) not in ((), (count,)):
        raise InputError(f"{name} has the shape {np.shape(given)}. Give one, or one for each row.")
    return np.broadcast_to(given, count)


def quantity_named(text: Any) -> tuple[str, float]:
    """Our name for it, and the factor that brings a value to our units."""
    try:
        label = named_quantity(str(text))
        if label.is_fiducial or label.unread:
            raise InputError(f"cannot use all of {str(text)!r}. Convert it to {label.quantity}")
        return in_our_units(label.quantity, label.unit)
    except InputError as error:
        raise InputError(f"{error}.") from None
