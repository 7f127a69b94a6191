"""How a user's measurements lie in a table."""

import re
from collections.abc import Sequence

from ..errors import InputError
from ..tables.files import to_number
from ..tables.header import Header, normalise, without_comment, without_trailing_blanks
from ..tables.schema import Layout, Schema
from .quantities import AT_A_REDSHIFT

QUANTITY_NAMES = list(AT_A_REDSHIFT)
_ERRORS = ("error", "err", "sigma", "uncertainty", "std")
_ROLES = {
    "z": ("z", "redshift", "zeff"),
    "value": ("value", "valueatz", "mean", "measurement"),
    "error": _ERRORS,
    "quantity": ("quantity", "observable", "type"),
}
_HOW = "Name the columns z, value, error and quantity; with a matrix, error may be left out."


def _plain(name: str) -> str:
    """Without its case, its punctuation, a unit, or an argument as in H(z)."""
    return normalise(re.sub(r"(?<=[\w)])\s*\([^)]*\)", "", name).replace("/", "_over_"))


def quantity_named(name: str) -> str | None:
    """Cobaya's files may put bao_ in front, and papers write r_d for r_s."""
    plain = re.sub("^rd(rag)?|rd(rag)?$", "rs", _plain(name).removeprefix("bao"))
    plain = "h" if plain == "hz" else plain
    return next((known for known in QUANTITY_NAMES if normalise(known) == plain), None)


def _quantity_number(cell: str) -> float:
    if not (name := quantity_named(cell.partition("#")[0])):
        raise InputError(
            f"{cell.strip()[:40]!r} is no quantity that the expansion history alone gives. Use "
            f"one of {', '.join(QUANTITY_NAMES)}, or take its row out of the table and the matrix"
        )
    return QUANTITY_NAMES.index(name)


class MeasurementTables(Schema):
    example, contents = "z value error quantity", "tables of measurements"
    known_names = {name for names in _ROLES.values() for name in names}
    known_names |= {"hz", *map(normalise, QUANTITY_NAMES)}
    words = {"quantity": _quantity_number}

    def choose(self, names: Sequence[str]) -> dict[str, int]:
        plain = list(map(_plain, names))
        found = {r: [i for i, name in enumerate(plain) if name in _ROLES[r]] for r in _ROLES}
        if not (found["value"] or found["quantity"]):
            # A table of one quantity may name its column of values after it, as in z, H, error.
            found["value"] = [i for i, name in enumerate(names) if quantity_named(name)]
        if found["value"] and not found["error"]:
            own = plain[found["value"][0]]
            errors = [
                f"e{own}",
                f"d{own}",
                *(e + own for e in _ERRORS),
                *(own + e for e in _ERRORS),
            ]
            found["error"] = [i for i, name in enumerate(plain) if name in errors]
        listed = ", ".join(name[:40] for name in names[:50])
        if not found["value"] and {"mu", "mb", "mbcorr"} & {*plain}:
            raise InputError("it holds supernovae. Make a product of it with logrp-compress.")
        for role, positions in found.items():
            if len(positions) > 1:
                raise InputError(f"several of {listed} could hold the {role}. {_HOW}")
        is_named = found["value"] and quantity_named(names[found["value"][0]])
        for role in ("z", "value") if is_named else ("z", "value", "quantity"):
            if not found[role]:
                raise InputError(f"there is no column for the {role} among {listed}. {_HOW}")
        return {role: positions[0] for role, positions in found.items() if positions}

    def lay_out(self, header: Header, number: int, row: str) -> Layout:
        cells = without_trailing_blanks(header.cells(without_comment(row)))
        is_number = [to_number(cell) is not None for cell in cells]
        try:
            positions = self.choose(header.names)
            is_aligned = header.separator or len(header.names) == len(cells)
            if not (is_aligned and max(positions.values()) < len(cells)):
                raise InputError(
                    f"the header has {len(header.names)} names, and row 1 (line {number}) has "
                    f"{len(cells)} values. Make them match."
                )
            if not header.is_comment or is_number[positions["z"]]:
                return Layout(
                    header,
                    positions,
                    max(positions.values()) + 1 if header.separator else len(cells),
                    [],
                )
        except InputError:
            if not (header.is_comment or header.is_numbered):
                raise
        # Cobaya's own layout, which has no header.
        if is_number not in ([True, True, False], [True, True, True, False]):
            raise InputError(f"there is no header that names its columns. {_HOW}")
        roles = ["z", "value", "error", "quantity"] if is_number[2] else ["z", "value", "quantity"]
        positions = {role: position for position, role in enumerate(roles)}
        return Layout(header._replace(names=roles), positions, len(cells), [])
