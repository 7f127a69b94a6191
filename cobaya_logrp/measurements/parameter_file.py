"""A user's Gaussian on parameters, such as a compressed CMB, from a table with no redshifts."""

import math
import re
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from ..arrays import Array, Values
from ..errors import InputError
from ..tables.files import to_number
from ..tables.header import Header, NumberedLines, holds_no_data, listed, normalise, split
from ..tables.limits import MOST_TITLE_LINES
from ..tables.matrix import read_matrix
from ..tables.matrix_checks import check_entries
from ..tables.schema import Layout, Schema
from ..tables.table import read_if_recognised
from . import covariance as matrices
from .contents import FLAT, NEUTRINO, Contents, Measured, cmb_contents, typed_contents
from .gaussian import Gaussian, Row
from .labels import read_label
from .quantities import AT_A_REDSHIFT

# Each pattern is for a name without its punctuation. As in CLASS, omega_b is Ω_b h².
_SPELLINGS = {
    "R": "R|(?i:rshift|shiftparameter)",
    "l_a": "(?i:(l|ell)a)",
    "theta": "(?i:(100)?theta(s|star|ast)?(100)?)",
    "ombh2": "(?i:om(ega)?bh2|wb)|omega_b",
    "omch2": "(?i:om(ega)?c(dm)?h2|wc)|omega_c(dm)?",
    "ombch2": "(?i:om(ega)?(bc|cb)h2|wbc)|omega_(bc|cb)",
    "omegamh2": "(?i:om(ega)?mh2)|omega_m",
    "omegam": "omegam|Om(ega)?m|Om",
    "omegab": "Omegab",
    "omk": "(?i:om(ega)?k)",
    "H0": "H0",
    "rdrag": "(?i:rs?d(rag)?)",
    "hrdrag": "(?i:hrd(rag)?|rd(rag)?h)",
}
# A value outside its range has another definition, or other units.
_RANGES = {
    **{"R": (1.4, 2.1), "l_a": (270, 330), "theta": (0.009, 0.012), "ombh2": (0.005, 0.05)},
    **{"omch2": (0.03, 0.25), "ombch2": (0.05, 0.28), "omegamh2": (0.05, 0.25)},
    **{"H0": (20, 200), "rdrag": (100, 200)},
}
_SEPARATORS = ("\t", ";", ",", "|", None)


class ParameterGaussian(Gaussian):
    """Its rows may be negative, as w is."""

    needs_positive_inputs = False

    @np.errstate(all="ignore")
    def _terms(self, inputs: Values) -> Array:
        return np.prod(np.asarray(inputs, float)[..., None] ** self._powers, axis=-2)

    @property
    def measured(self) -> list[Measured]:
        rows = super().contents().rows
        return [row for row in rows if row.quantity in self.parameters]

    def contents(self) -> Contents:
        rows = super().contents().rows
        if "DAstar" in self.parameters:
            is_flat = any(row.quantity == "R" for row in rows)
            return cmb_contents(rows, [FLAT] * is_flat + [NEUTRINO] * (len(rows) > 1))
        each = list(map(typed_contents, rows))
        assumed = dict.fromkeys(text for own in each for text in own.assumes)
        return Contents([sample for own in each for sample in own.samples], rows, (), [*assumed])


class _NoSuchTable(InputError):
    pass


class _ParameterTables(Schema):
    example, contents, words = "quantity value error", "tables of parameters", ("quantity",)
    may_be_empty = ("error",)

    def __init__(self) -> None:
        self.texts: list[str] = []

    def is_known(self, name: str) -> bool:
        return bool(_role(name))

    def header_and_rows(self, lines: NumberedLines) -> tuple[Header, NumberedLines]:
        """A row may have only one number, which the usual search takes for a title."""
        start = list(islice(lines, MOST_TITLE_LINES))
        for index, (_, line) in enumerate(start):
            for separator in _SEPARATORS:
                names = [cell.strip(" \n\"'") for cell in split(line.lstrip("#% "), separator)]
                rows = [row for row in start[index + 1 :] if not holds_no_data(row[1])]
                if rows and {"quantity", "value"} <= {*map(_role, names)}:
                    return Header(names, separator, False, False), iter(rows)
        rows = [row for row in start if not holds_no_data(row[1])]
        for separator in _SEPARATORS if rows else ():
            first, *numbers = (to_number(cell) for cell in split(rows[0][1], separator))
            if first is None and len(numbers) in (1, 2) and None not in numbers:
                names = self.example.split()[: 1 + len(numbers)]
                return Header(names, separator, False, False, is_numbered=True), iter(rows)
        raise _NoSuchTable

    def number(self, role: str, cell: str) -> float | None:
        if role != "quantity":
            return to_number(cell.partition("#")[0])
        self.texts.append(cell.strip(" \n\"'"))
        return len(self.texts) - 1

    def choose(self, names: Sequence[str]) -> dict[str, int]:
        roles = list(map(_role, names))
        if "z" in roles or not {"quantity", "value"} <= {*roles}:
            raise _NoSuchTable
        for role in (role for role in self.example.split() if roles.count(role) > 1):
            self.is_recognised = True
            raise InputError(f"several of {listed(names)} could be the {role}. Keep one.")
        return {role: roles.index(role) for role in self.example.split() if role in roles}

    def lay_out(self, header: Header, number: int, row: str) -> Layout:
        positions = self.choose(header.names)
        self.is_recognised = not header.is_numbered
        width = max(positions.values()) + 1 if header.separator else len(header.names)
        return Layout(header, positions, width, [])


def _role(name: str) -> str:
    is_name = normalise(name) in ("name", "parameter", "param", "par")
    return "quantity" if is_name else read_label(name).role


def read_parameters(path: Path, matrix: Path | None) -> ParameterGaussian | None:
    """None if the file is not a table of parameters."""
    schema = _ParameterTables()
    if (table := read_if_recognised(path, schema)) is None:
        return None
    texts = [schema.texts[int(index)] for index in table.values["quantity"]]
    is_named = schema.is_recognised or table.lines is None or _our_name(texts[0]).isidentifier()
    if not is_named or any(read_label(text).quantity in AT_A_REDSHIFT for text in texts):
        return None
    values = table.values["value"]
    rows, factors = zip(
        *(_row(path, *pair) for pair in zip(texts, values, strict=True)), strict=True
    )
    names = [row.quantity for row in rows]
    if len({*names}) < len(names) or {"theta", "l_a"} <= {*names}:
        raise InputError(f"{path}: of {listed(names)}, two measure the same thing. Keep one.")
    errors = table.values.get("error", np.nan * values) * factors
    if "error" in table.names:
        label = read_label(table.names["error"])
        errors = np.sqrt(np.abs(errors * factors)) if label.is_variance else errors / label.sigmas
        errors = errors * (label.share * np.abs(values) if label.share else 1)
    total, source = _covariance(path, matrix, rows, errors, np.array(factors))
    try:
        data = ParameterGaussian(rows, total)
    except np.linalg.LinAlgError:
        raise InputError(
            f"{matrix}: the covariance is not positive definite. Check its entries, and write "
            "them with more digits."
        ) from None
    read = (f"{row.quantity} = {row.value:g} +/- {row.error:.2g}" for row in data.contents().rows)
    data.reading = (
        f"a Gaussian on {', '.join(read)}; {source}; columns left aside: "
        f"{listed(table.unused) or 'none'}."
    )
    return data


def _our_name(text: str) -> str:
    plain = re.sub(r"\\(math)?rm|\[.*\]|[\\${}^*\s]", "", text)
    plain = plain.translate(str.maketrans({"θ": "theta", "Ω": "Omega", "ω": "omega", "ℓ": "l"}))
    forms = (plain.replace("²", "2"), plain.replace("_", "").replace("²", "2"))
    known = (n for form in forms for n, own in _SPELLINGS.items() if re.fullmatch(own, form))
    return next(known, text)


def _row(path: Path, text: str, value: float) -> tuple[Row, float]:
    """The row under our name, and the factor that has brought it to our units."""
    name = _our_name(text)
    factor = 0.01 if name == "theta" and value > 0.5 else 1.0
    low, high = _RANGES.get(name, (-math.inf, math.inf))
    if not name.isidentifier() or name in AT_A_REDSHIFT:
        valid = ", ".join(_SPELLINGS)
        raise InputError(f"{path}: {text[:40]!r} names no parameter. Use, for example: {valid}.")
    if not low < value * factor < high:
        raise InputError(
            f"{path}: {text} is read as {name}, which lies between {low:g} and {high:g}, but it is "
            f"{value:g}. Check its name and its units."
        )
    return Row(name, float(value * factor)), factor


def _covariance(
    path: Path, matrix: Path | None, rows: Sequence[Row], errors: Array, factors: Array
) -> tuple[Array, str]:
    """With words that say where it came from."""
    if not (errors > 0).all() and not (matrix and np.isnan(errors).all()):
        raise InputError(
            f"{path}: {rows[int(np.argmin(errors > 0))].quantity} has no error above 0. Give a "
            "column of errors, or the covariance as FILE:covariance=MATRIX."
        )
    if matrix is None:
        return np.diag(errors**2), "no correlations"
    given = np.array(read_matrix(matrix, len(rows), is_square=True))
    check_entries(given, None, str(matrix))
    total, is_correlation = matrices.total(given, rows, errors, factors, str(matrix))
    for row, variance in zip(rows, total.diagonal(), strict=True):
        if row.quantity in _RANGES and variance > row.value**2:
            raise InputError(
                f"{matrix}: it gives {row.quantity} an error of {variance**0.5:.3g}, which is more "
                "than its value. If it is an inverse, give the covariance itself, in the table's "
                "order."
            )
    kind = "correlation matrix" if is_correlation else "covariance"
    return total, f"the {kind} is from {matrix.name}, row by row"
