"""A product as a small Hubble diagram, in the `.dataset` layout of Cobaya's Union3."""

from pathlib import Path

import numpy as np

from ..compress.readers.dataset import KIND_KEY
from ..product.gaussian import Product
from .export import exported_magnitudes

_DATASET, _TABLE, _MATRIX = "config.dataset", "lcparam.txt", "mag_covmat.txt"
EXPORTED_FILES = (_DATASET, _TABLE, _MATRIX)

_USED_COLUMNS = "name zcmb zhel dz mb dmb"
_UNUSED_COLUMNS = "x1 dx1 color dcolor 3rdvar d3rdvar cov_m_s cov_m_c cov_s_c set ra dec"
_ABSENT_MATRICES = ("stretch", "colour", "mag_stretch", "mag_colour", "stretch_colour")


def dataset_files(product: Product, folder: Path) -> dict[Path, bytes]:
    at_knots, covariance = exported_magnitudes(product, folder)
    z, magnitudes = product.knots.tolist(), at_knots.tolist()
    zeros = " 0" * len(_UNUSED_COLUMNS.split())
    settings = {
        "name": "logrp",
        "data_file": _TABLE,
        "has_mag_covmat": "T",
        "mag_covmat_file": _MATRIX,
        KIND_KEY: "total",
        "pecz": 0,
        "intrinsicdisp": 0,
        "twoscriptmfit": "F",
        **{f"has_{name}_covmat": "F" for name in _ABSENT_MATRICES},
    }
    rows = [f"knot{k:02d} {z[k]!r} {z[k]!r} 0 {magnitudes[k]!r} 0{zeros}" for k in range(len(z))]
    lines = {
        _DATASET: [
            *(f"# {citation}" for citation in product.citations),
            *(f"{key} = {value}" for key, value in settings.items()),
        ],
        _TABLE: [f"#{_USED_COLUMNS} {_UNUSED_COLUMNS}", *rows],
        _MATRIX: [str(len(z)), *map(repr, np.ravel(covariance).tolist())],
    }
    return {folder / name: ("\n".join(text) + "\n").encode() for name, text in lines.items()}
