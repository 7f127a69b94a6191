"""The product's JSON file, described in docs/product-format.md."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..output import check_writable, write_atomically
from .gaussian import Product

FORMAT_VERSION = 1
_EXTRA_PARAMETERS = ("offset", "calibrator")
_PROVENANCE = {"recipe": dict, "inputs": list, "citations": list}


def load_product(path: str | os.PathLike[str]) -> Product:
    """Read and validate a product file."""
    try:
        # Given bytes, json finds the encoding and skips a byte-order mark.
        document = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot read ({error.strerror}). Check the path.") from None
    except (ValueError, RecursionError) as error:
        raise _unusable(path, f"it is not whole, valid JSON ({error})") from None
    version: Any = document.get("format_version") if isinstance(document, dict) else None
    if type(version) not in (int, float) or not (version == 1 or version >= 2):
        raise _unusable(path, f"format_version is missing or invalid ({version!r})")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: format_version {version} is newer than this release reads "
            f"({FORMAT_VERSION}). Upgrade cobaya-logrp."
        )
    try:
        return _from_document(document)
    except InputError as error:
        raise _unusable(path, str(error)) from None


def save_product(product: Product, path: str | os.PathLike[str]) -> None:
    """Write a product atomically, replacing any file of that name."""
    check_writable(Path(path), overwrite=True)
    write_atomically({Path(path): product_bytes(product)})


def product_bytes(product: Product) -> bytes:
    document: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "knots": product.knots.tolist(),
        "mean": product.mean.tolist(),
        "covariance": product.covariance.tolist(),
        "chi2_residual": float(product.chi2_residual),
    }
    for name, row in zip(
        _EXTRA_PARAMETERS, range(product.size, product.joint_mean.size), strict=False
    ):
        document[name] = {
            "mean": float(product.joint_mean[row]),
            "covariance": product.joint_covariance[row, : row + 1].tolist(),
        }
    document |= {name: getattr(product, name) for name in _PROVENANCE}
    return (_layout(document) + "\n").encode()


def _layout(value: Any, indent: str = "") -> str:
    """JSON with each list of numbers on one line, so that a diff shows which row moved."""
    inner = indent + " "
    if value and isinstance(value, dict):
        lines = [f"{inner}{json.dumps(key)}: {_layout(v, inner)}" for key, v in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if value and isinstance(value, list) and isinstance(value[0], list | dict | str):
        return "[\n" + ",\n".join(inner + json.dumps(row) for row in value) + f"\n{indent}]"
    return json.dumps(value)


def _unusable(path: str | os.PathLike[str], cause: str) -> InputError:
    return InputError(f"{path}: not a usable product: {cause}. Write it with logrp-compress.")


def _from_document(document: dict[str, Any]) -> Product:
    knots = document.get("knots")
    if not isinstance(knots, list) or len(knots) < 2:
        raise InputError("knots must be a list of two or more redshifts")
    size = len(knots) - 1
    mean = _numbers(document, "mean", (size,))
    covariance = _numbers(document, "covariance", (size, size))
    if document.get("calibrator") is not None and document.get("offset") is None:
        raise InputError("it has a calibrator but no offset")
    for name in _EXTRA_PARAMETERS:
        if (extra := document.get(name)) is not None:
            mean = np.append(mean, _numbers(extra, "mean", (), owner=f"{name} "))
            row = _numbers(extra, "covariance", mean.shape, owner=f"{name} ")
            covariance = np.pad(covariance, (0, 1))
            covariance[-1] = covariance[:, -1] = row
    provenance: dict[str, Any] = {key: document[key] for key in _PROVENANCE if key in document}
    for key, value in provenance.items():
        if not isinstance(value, _PROVENANCE[key]):
            raise InputError(f"{key} must be a {_PROVENANCE[key].__name__}")
    return Product(
        _numbers(document, "knots", (size + 1,)),
        mean,
        covariance,
        float(_numbers(document, "chi2_residual", ())),
        **provenance,
    )


def _numbers(holder: Any, key: str, shape: tuple[int, ...], owner: str = "") -> Array:
    if not isinstance(holder, dict) or key not in holder:
        raise InputError(f"{owner}{key} is missing")
    values = np.array(holder[key], dtype=object)
    if values.shape != shape:
        raise InputError(f"{owner}{key} has shape {values.shape}, and the knots call for {shape}")
    if not all(type(value) in (int, float) for value in values.flat):
        raise InputError(f"{owner}{key} has a value that is not a number")
    return values.astype(float)
