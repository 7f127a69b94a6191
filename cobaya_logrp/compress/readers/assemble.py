"""Putting a table and its matrix together as a catalogue."""

import os
import shlex
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...errors import InputError, require_choice
from ..catalogue import Catalogue
from ..covariance import Covariance, LowRankCovariance
from ..matrix_checks import KIND_FLAGS, build_covariance
from . import sources
from .columns import resolve_roles
from .dataset import KIND_KEY, UNSTANDARDISED, Dataset, is_dataset, read_dataset
from .files import FITS_MAGIC, checksum, first_bytes
from .fits import read_fits
from .matrix import read_matrix
from .table import Table, read_table

PathLike = str | os.PathLike[str]


class _Request(NamedTuple):
    """What the user said about the files."""

    matrix: Path | None
    kind: str | None
    columns: Mapping[str, str]
    trust_matrix: bool


def read_source(
    name: str,
    packages_path: PathLike | None = None,
    *,
    matrix: PathLike | None = None,
    kind: str | None = None,
    columns: Mapping[str, str] | None = None,
    trust_matrix: bool = False,
) -> Catalogue:
    """A named catalogue from Cobaya's packages path. The keywords are `read_catalogue`'s."""
    dataset = sources.locate(name, os.fspath(packages_path or ""))
    return _from_dataset(dataset, name, _request(matrix, kind, columns, trust_matrix))


def read_catalogue(
    path: PathLike,
    *,
    matrix: PathLike | None = None,
    kind: str | None = None,
    columns: Mapping[str, str] | None = None,
    trust_matrix: bool = False,
) -> Catalogue:
    """A table, a `.dataset` or Union3's FITS image.

    `kind` says what the file `matrix` holds: "total", "inverse", "systematic" or "shifts".
    `columns` maps roles to column names, as `--column` does.
    """
    path, request = Path(path), _request(matrix, kind, columns, trust_matrix)
    name = catalogue_name(path)
    if not is_dataset(path):
        return replace(_from_files(path, request), name=name)
    dataset = read_dataset(path)
    source = sources.recognise(dataset)
    if dataset.matrix and not (source or dataset.kind or request.matrix):
        file = shlex.quote(str(dataset.matrix))
        raise InputError(
            f"{path}: it does not say what its matrix is. Pass --covariance {file} if that is "
            "the total, or use --systematic-covariance or --inverse-covariance in its place."
        )
    if dataset.kind:
        require_choice(f"{path}: {KIND_KEY}", dataset.kind, KIND_FLAGS)
    return replace(_from_dataset(dataset, source, request), name=source or name)


def catalogue_name(path: PathLike) -> str:
    return Path(Path(path).name.removesuffix(".gz")).stem


def _request(
    matrix: PathLike | None, kind: str | None, columns: Mapping[str, str] | None, trust: bool
) -> _Request:
    if matrix is None:
        return _Request(None, None, columns or {}, trust)
    require_choice("kind", kind, KIND_FLAGS)
    return _Request(Path(matrix), kind, columns or {}, trust)


def _from_dataset(dataset: Dataset, name: str | None, request: _Request) -> Catalogue:
    source = sources.SOURCES[name] if name else None
    if request.matrix is None:
        kind = dataset.kind or (source.kind if source else None)
        request = request._replace(matrix=dataset.matrix, kind=kind)
    if not name or not source:
        return _from_files(dataset.table, request)
    request = request._replace(columns={**source.columns, **request.columns})
    return replace(
        _from_files(dataset.table, request),
        name=name,
        is_binned=source.is_binned,
        default_cuts=source.cuts,
        flux_cuts=source.flux_cuts,
        citations=list(source.citations),
    )


def _from_files(path: Path, request: _Request) -> Catalogue:
    overrides = resolve_roles(request.columns)
    is_fits = first_bytes(path).startswith(FITS_MAGIC)
    if is_fits and (request.matrix or overrides):
        raise InputError(f"{path}: it holds its own columns and matrix. Leave out those flags.")
    table, inverse = read_fits(path) if is_fits else (read_table(path, overrides), None)
    notes = _drop_placeholder_columns(path, table, is_chosen="magnitude" in overrides)
    values, size = table.values, table.values["z"].size
    error = values.get("error")

    paths = [path] if request.matrix is None else [path, request.matrix]
    covariance: Covariance
    # Hashing a large matrix takes as long as reading it, so it runs alongside.
    with ThreadPoolExecutor(1) as pool:
        if inverse is not None:
            kind = "inverse"
            checksums = pool.map(checksum, paths)
            covariance = build_covariance(kind, inverse, None, size, str(path), trust_matrix=True)
        elif request.matrix and request.kind:
            kind = request.kind
            matrix = read_matrix(request.matrix, size, is_square=kind != "shifts")
            checksums = pool.map(checksum, paths)
            label = str(request.matrix)
            covariance = build_covariance(kind, matrix, error, size, label, request.trust_matrix)
        elif error is not None:
            kind, covariance = "diagonal", LowRankCovariance(error**2, str(path))
            checksums = pool.map(checksum, paths)
            notes.append("no matrix was given, so the errors are taken as independent.")
        else:
            raise InputError(
                f"{path}: there is no error column, or it is all zero, and no matrix. Name the "
                "column with --column error=NAME, or pass --covariance."
            )
    return Catalogue(
        values["z"],
        values["magnitude"],
        covariance,
        values.get("z_hel"),
        error,
        _calibrator_flags(path, table),
        values.get("calibrator_modulus"),
        table.lines,
        label=str(path),
        is_binned=is_fits,
        provenance={"covariance": kind, "columns": table.names},
        inputs=list(checksums),
        notes=notes,
    )


def _drop_placeholder_columns(path: Path, table: Table, is_chosen: bool) -> list[str]:
    """CosmoMC's layout fills the columns that it does not use with zeros."""
    notes = []
    for role in ("z_hel", "error", "stretch", "colour"):
        is_light_curve = role in ("stretch", "colour")
        if role not in table.values:
            continue
        is_filled = (
            np.nan_to_num(table.values[role]) if is_light_curve else table.values[role]
        ).any()
        if is_light_curve and is_filled:
            if not is_chosen:
                raise InputError(
                    f"{path}: {UNSTANDARDISED} If {table.names['magnitude']} is already "
                    f"standardised, say so with --column mu={table.names['magnitude']}."
                )
            notes = [f"{table.names['magnitude']} is taken as standardised, as --column says."]
        if is_light_curve or not is_filled:
            del table.values[role], table.names[role]
    if "z_hel" not in table.values:
        notes.append("there is no heliocentric redshift, so it is taken to equal z.")
    return notes


def _calibrator_flags(path: Path, table: Table) -> np.ndarray | None:
    flags = table.values.get("is_calibrator")
    if flags is None:
        return None
    if (bad := np.flatnonzero(~np.isin(flags, (0, 1)))).size:
        raise InputError(
            f"{path}: row {bad[0] + 1}: {table.names['is_calibrator']} = {flags[bad[0]]:g}. "
            "It must be 0 or 1."
        )
    return flags == 1
