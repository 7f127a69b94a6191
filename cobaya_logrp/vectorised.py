"""A user's function of numbers, called on many points."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .arrays import Array, Indices, Values

_ROWS_CHECKED_AT_FIRST, _ROWS_CHECKED_LATER = 16, 2


class Vectorised:
    """Passes whole columns for as long as that gives what single points give, and loops if not."""

    def __init__(self, function: Callable[..., Any], label: str) -> None:
        self.function, self.label = function, label
        self.takes_arrays = True
        self._rows_to_check = _ROWS_CHECKED_AT_FIRST

    def __call__(self, z: Array | None, params: Mapping[str, Values]) -> Array:
        """f(z, **params), or f(**params) if z is None. Arrays in `params` give a leading axis."""
        first = next(iter(params.values()), None)
        if not isinstance(first, np.ndarray):
            return self._call(z, params, np.shape(z))  # type: ignore[arg-type]
        shape = (first.size, *np.shape(z))  # type: ignore[arg-type]
        if self.takes_arrays and first.size:
            rows = np.linspace(0, first.size - 1, self._rows_to_check).astype(int)
            self._rows_to_check = _ROWS_CHECKED_LATER
            # Copies, because the user's code may work in place.
            columns = {n: (c if z is None else c[:, None]).copy() for n, c in params.items()}
            try:
                whole = self._call(z, columns, shape)
            except Exception:  # Code written for numbers may fail on arrays in any way.
                whole = None
            if whole is not None and agree(whole[rows], self._loop(z, params, rows), 1e-10).all():
                return whole
            self.takes_arrays = False
        return self._loop(z, params, np.arange(first.size)).reshape(shape)

    def _call(self, z: Array | None, params: Mapping[str, Values], shape: tuple[int, ...]) -> Array:
        result = self.function(**params) if z is None else self.function(z.copy(), **params)
        result = np.asarray(result, dtype=float)
        return result if result.shape == shape else np.broadcast_to(result, shape)

    def _loop(self, z: Array | None, columns: Mapping[str, Array], rows: Indices) -> Array:
        names = list(columns)
        points = (
            dict(zip(names, values, strict=True))
            for values in zip(*(column[rows] for column in columns.values()), strict=True)
        )
        if z is None:
            return np.array([self.function(**point) for point in points], dtype=float)
        return np.array([self._call(z, point, z.shape) for point in points])


def agree(found: Array, expected: Array, tolerance: float, floor: Values = 1e-4) -> Array:
    """Where they match, relative to the larger of `expected` and `floor`. NaN matches NaN."""
    with np.errstate(invalid="ignore"):
        is_close = np.abs(found - expected) <= tolerance * np.maximum(np.abs(expected), floor)
    is_same = (found == expected) | (np.isnan(found) & np.isnan(expected))
    return is_same | (is_close & np.isfinite(expected))
