"""A planned survey of supernovae: its redshift bins, and the covariance of their μ."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...arrays import Array, Mask
from ...errors import InputError
from ...tables.astropy_formats import astropy_format
from ...tables.files import open_text, to_number
from ...tables.header import Header, holds_no_data, listed, normalise
from ...tables.matrix import read_matrix
from ...tables.matrix_checks import check_entries
from ...tables.schema import Layout, Schema, Table
from ...tables.table import read_if_recognised

# Each is for a name as `normalise` leaves it.
_COLUMNS = {
    "z": "z(bin|mid|mean|eff|cent(er|re|ral)|c|hd|cmb)?|(mean|bin)?redshift",
    "low": "(z|redshift)(min|lo(w(er)?)?|start|left|1)",
    "high": "(z|redshift)(max|hi(gh)?|up(per)?|end|right|2)",
    "count": "(n|num|number|counts?|no)(of)?(sne?(ia)?|supernovae|obj(ects)?|(per)?bin)?|sne?",
    "scatter": "(sig(ma)?|err(or)?|scatter|disp(ersion)?|rms)(int(rinsic)?|mu|m|mag|sn|stat|persn)?"
    "|(mu|mag|int(rinsic)?)(err(or)?|scatter|disp(ersion)?)|dmu",
    "floor": "(sig(ma)?|err(or)?|sys(t(ematics?)?)?)?floor"
    "|(sig(ma)?)?sys(t(ematics?)?)?(err(or)?)?",
}
_MOST_BINS = 2000
# In mag. A larger scatter or floor is in other units, such as per cent.
_LARGEST_ERROR = 1.5


class Survey(NamedTuple):
    z: Array
    covariance: Array
    reading: str


class _BinTables(Schema):
    example, contents, may_be_empty = "z N sigma floor", "tables of bins", ("floor",)

    def __init__(self, has_matrix: bool) -> None:
        self._has_matrix, self._has_decimal_commas = has_matrix, False

    def is_known(self, name: str) -> bool:
        return bool(_role(name))

    def choose(self, names: Sequence[str]) -> dict[str, int]:
        roles = list(map(_role, names))
        has_values = {"mu", "mb", "value", "quantity"} & {*map(normalise, names)}
        is_error_of_mu = any(_role(name) == "scatter" and "mu" in normalise(name) for name in names)
        has_errors = "count" in roles or is_error_of_mu or (self._has_matrix and all(roles))
        self.is_recognised = has_errors and not has_values and bool({"z", "low"} & {*roles})
        found = {role: roles.index(role) for role in _COLUMNS if role in roles}
        if twice := [role for role in found if roles.count(role) > 1]:
            raise InputError(f"several of {listed(names)} could be the {twice[0]}. Keep one.")
        if "z" in found:
            found = {role: at for role, at in found.items() if role not in ("low", "high")}
        has_z = "z" in found or {"low", "high"} <= found.keys()
        if not (self.is_recognised and has_z and ("scatter" in found or self._has_matrix)):
            raise InputError(
                f"a survey needs a redshift, a number of supernovae and their scatter, and it has "
                f"{listed(names)}. Name its columns as in '{self.example}'."
            )
        return found

    def lay_out(self, header: Header, number: int, row: str) -> Layout:
        units = header.units or [""] * len(header.names)
        header = header._replace(names=list(map(self.with_unit, header.names, units)))
        positions = self.choose(header.names)
        width = max(positions.values()) + 1 if header.separator else len(header.names)
        return Layout(header, positions, width, [])

    def with_unit(self, name: str, unit: str) -> str:
        return f"{name} [{unit.strip('([])')}]" if unit else name

    def number(self, role: str, cell: str) -> float | None:
        if role != "count":
            self._has_decimal_commas |= "," in cell
        marks = ",' \xa0\u202f" + "." * self._has_decimal_commas
        if role == "count" and re.fullmatch(
            rf"[1-9]\d{{0,2}}([{marks}]\d{{3}})+", cell.strip(' \n"')
        ):
            return float(re.sub(r"\D", "", cell))
        if role == "floor" and to_number(cell) is None and cell.strip(' \n"-'):
            raise InputError(f"the floor is {cell.strip()[:40]!r}, not a number. Correct it")
        return to_number(cell)

    def from_image(self, image: Array | None) -> Table:
        if image is None or image.shape[0] != image.shape[1] + 1:
            raise InputError("it is no survey.")
        self.is_recognised = True
        return Table({"z": image[0]}, {"z": "first row"}, matrix=image[1:])


def _role(name: str) -> str:
    plain = normalise(re.sub(r"\\(math)?rm|\(mmag\)", "", name))
    return next((role for role, names in _COLUMNS.items() if re.fullmatch(names, plain)), "")


def read_survey(path: Path, matrix: Path | None) -> Survey | None:
    """None if the file is not a survey of supernovae."""
    schema = _BinTables(has_matrix=bool(matrix))
    table = read_if_recognised(path, schema)
    if table is None and not astropy_format(path):
        table = _bare_table(path, bool(matrix))
    if table is None:
        return None
    values = table.values
    z = values["z"] if "z" in values else (values["low"] + values["high"]) / 2
    if z.size > _MOST_BINS:
        raise InputError(
            f"{path}: it has over {_MOST_BINS:,} bins, which is the limit. Merge some."
        )
    _require(path, "z", z, (z > 0) & (z < 20), "a redshift above 0")
    if matrix and (table.matrix is not None or values.keys() & {"count", "scatter", "floor"}):
        raise InputError(f"{path}: it has errors of its own. Leave out them or the covariance.")
    if matrix or table.matrix is not None:
        covariance = np.array(read_matrix(matrix, z.size, True) if matrix else table.matrix)
        errors = f"the covariance of mu from {matrix.name if matrix else 'the rest of the file'}"
        _check_covariance(covariance, str(matrix or path))
    else:
        variances, errors = _variances(path, table)
        z, covariance = z[variances < np.inf], np.diag(variances[variances < np.inf])
    if np.unique(z).size < 2:
        raise InputError(f"{path}: it has supernovae at fewer than two redshifts. Add some.")
    middles = ", each at its middle" * ("z" not in values)
    reading = (
        f"a planned survey of supernovae in {z.size} bins{middles}, from z = {z.min():g} to "
        f"{z.max():g}; {errors}; columns left aside: {listed(table.unused) or 'none'}."
    )
    return Survey(z, (covariance + covariance.T) / 2, reading)


def _variances(path: Path, table: Table) -> tuple[Array, str]:
    """scatter²/count + floor², which is infinite in an empty bin; and that in words."""
    names, ones = table.names, np.ones_like(table.values["scatter"])
    count = table.values.get("count", ones)
    _require(path, names.get("count", ""), count, (count >= 0) & (count < np.inf), "0 or more")
    sizes = {"floor": 0 * ones}
    for role in names.keys() & {"scatter", "floor"}:
        unit = 1e-3 if "mmag" in names[role].lower() else 1
        if "%" in names[role]:
            raise InputError(f"{path}: {names[role]} is in per cent. Give it in magnitudes.")
        size = sizes[role] = np.nan_to_num(table.values[role]) * unit
        is_large_enough = (size > 0) | (size == 0) & ((role == "floor") | (count == 0))
        _require(
            path, names[role], size, is_large_enough & (size < _LARGEST_ERROR), "an error in mag"
        )
    with np.errstate(all="ignore"):
        variances = np.where(count > 0, sizes["scatter"] ** 2 / count + sizes["floor"] ** 2, np.inf)
    text = f"{count.sum():.0f} supernovae; " * ("count" in names)
    text += f"each bin is independent, with the variance {names['scatter']}^2"
    text += f" / {names['count']}" if "count" in names else ""
    return variances, text + (f" + {names['floor']}^2" if "floor" in names else "")


def _require(path: Path, name: str, values: Array, is_valid: Mask, wanted: str) -> None:
    if not is_valid.all():
        row = int(is_valid.argmin())
        raise InputError(f"{path}: row {row + 1} has {name} = {values[row]:g}. Give {wanted}.")


def _check_covariance(covariance: Array, label: str) -> None:
    check_entries(covariance, None, label)
    if np.linalg.eigvalsh(covariance)[0] <= 0:
        raise InputError(f"{label}: the covariance is not positive definite. Check its entries.")
    # A large term for the unknown offset adds to every entry, so differences are judged.
    steps = np.diff(np.diff(covariance, axis=0), axis=1).diagonal() / 2
    if np.median(steps) > _LARGEST_ERROR**2 or np.allclose(covariance.diagonal(), 1):
        raise InputError(
            f"{label}: its errors are too large for distance moduli. If it is an inverse or a "
            "correlation matrix, give the covariance itself, in mag^2."
        )


def _bare_table(path: Path, has_matrix: bool) -> Table | None:
    """Redshifts alone, or as the first row or the first column of their covariance."""
    rows = []
    with open_text(path) as text:
        for line in text:
            has_commas = "," in line and not re.search(r"[;\t]|\d +[-\d]", line)
            cells = re.split(
                r"[\s;,]+" if has_commas else r"[\s;]+", line.partition("#")[0].strip()
            )
            numbers = [to_number(cell) for cell in cells if cell]
            if numbers and None not in numbers:
                rows.append(numbers)
            elif (rows and not holds_no_data(line)) or len(rows) > _MOST_BINS:
                return None
    if len({*map(len, rows)}) != 1:
        return None
    image = np.array(rows, float)
    if has_matrix and 1 in image.shape:
        return Table({"z": image.ravel()}, {"z": "z"})
    image = image.T if image.shape[1] > image.shape[0] else image
    is_covariance = image.shape[0] == image.shape[1] + 1 and np.allclose(
        image[1:], image[1:].T, 1e-3, 1e-7
    )
    return Table({"z": image[0]}, {"z": "z"}, matrix=image[1:]) if is_covariance else None
