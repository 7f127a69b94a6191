"""Union3's FITS image: redshifts in the first row, μ in the first column, and C⁻¹ in the rest."""

import io
import warnings
from pathlib import Path

import numpy as np

from ...arrays import Array
from ...errors import InputError
from .files import open_binary
from .table import Table


def read_fits(path: Path) -> tuple[Table, Array]:
    """The table and the inverse covariance."""
    try:
        from astropy.io import fits
    except ImportError:
        raise InputError(
            f"{path}: reading FITS needs astropy. Run 'pip install astropy', or install "
            "cobaya-logrp with its [fits] extra."
        ) from None
    with open_binary(path) as file:
        content = io.BytesIO(file.read())
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            image = np.array(fits.getdata(content))
    except (OSError, TypeError, ValueError, IndexError, KeyError):
        raise InputError(f"{path}: the FITS file is truncated or damaged. Copy it again.") from None
    if image.ndim != 2 or image.shape[0] != image.shape[1] or image.dtype.kind != "f":
        raise InputError(
            f"{path}: this is not a square image in Union3's layout (z in the first row, mu in "
            "the first column, the inverse covariance in the rest). Save a FITS table as CSV."
        )
    image = image.astype(float)
    table = Table(
        {"z": image[0, 1:], "magnitude": image[1:, 0]},
        {"z": "first row", "magnitude": "first column"},
    )
    return table, image[1:, 1:]
