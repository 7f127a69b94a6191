"""Array types for annotations, and values that may be one point's or many's."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]
Indices = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Values = Any
"""A float for one point, or an array with one entry per point."""


def as_column(values: Values) -> Values:
    """So that they broadcast against a row of redshifts."""
    return values[:, None] if np.ndim(values) else values
