"""How a file of measurements was read, in one line, and what there is to doubt."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..arrays import Array
from ..tables.header import listed, normalise
from ..tables.schema import Table
from .entries import Entries, Entry, is_independent
from .labels import Label
from .quantities import ruler_power

_LIKE_AN_ERROR = re.compile("err(or)?|sigma(?!8)|sys(?!tem$)|uncert|^corr|^cov|^rho")
# What a comment may say that changes the numbers, and how a column's name would say it.
_REMARKS = {
    r"per ?cent|(\bin|\(|\[) *%": "error (%)",
    r"\b[23][ -]*(sigma|σ)|\b9[05](\.\d+)? *%": "error (2 sigma)",
    r"pc */ *h\b|\bh\W{1,3}1\W* *[MG]pc": "DA (Mpc/h)",
    r"\br_?\W*[sd]?\W*_?fid": "DM(rsfid/rs)",
}


class Source(NamedTuple):
    """The files, and what we were told or had to assume about them."""

    path: Path
    matrix: Path | None
    is_correlation: bool
    fiducials: Array
    """The unit of the sound horizon in each measurement, in Mpc."""
    is_bare: bool
    is_guessed: bool


class Reading(NamedTuple):
    line: str
    unused: list[str]
    """The columns from which no number was taken."""
    warnings: list[str]

    @classmethod
    def of(cls, source: Source, table: Table, entries: Entries) -> "Reading":
        used = entries.used
        if source.matrix:
            kept = ("z", "value", "quantity", "unit", *["error"] * source.is_correlation)
            used = {role for role in used if role.startswith(kept)}
        unused = table.unused + [name for role, name in table.names.items() if role not in used]
        errors = {role: entries.labels[role] for role in table.names if role in used}
        errors = {role: label for role, label in errors.items() if label.role == "error"}
        parts = [_values(source, table, entries), _errors(source, table, errors)]
        if not source.matrix:
            pairs = len(list(entries.pairs()))
            names = listed([n for r, n in table.names.items() if r in used and r[0] == "c"])
            correlated = f"{_count(pairs, 'pair')} correlated by {names}, and no others"
            parts.append(correlated if pairs else "no correlations")
        for name, count in entries.dependent.items():
            parts.append(f"{name} is left aside in {_count(count, 'row')}, where others give it")
        parts.append(f"columns left aside: {listed(unused) or 'none'}")
        doubts = [
            *_doubts(source, table, entries),
            *([] if source.matrix else repeats(entries.found)),
        ]
        warnings = [*table.warnings, *(f"{source.path}: {doubt}" for doubt in doubts)]
        return cls("; ".join(parts) + ".", unused, warnings)


def _count(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _values(source: Source, table: Table, entries: Entries) -> str:
    kinds = list(map(_quantity, entries.found, source.fiducials))
    counted = ", ".join(f"{kinds.count(kind)} of {kind}" for kind in dict.fromkeys(kinds))
    text = f"{_count(table.values['z'].size, 'row')}, with {counted}"
    if source.is_bare:
        order = listed([name for name in ("z", "value", "error") if name in table.names.values()])
        text += f"; it has no header, so its numbers are taken as {order}"
    return text + "; it names no quantity, and only H fits its values" * source.is_guessed


def _quantity(entry: Entry, rs_fid: float) -> str:
    name, unit = entry.label.quantity, entry.label.unit
    if unit:
        name += f" in {unit.name}"
    elif name == "H" or re.fullmatch("D.", name):
        name += " in km/s/Mpc" if name == "H" else " in Mpc"
    if rs_fid != 1 and ruler_power(entry.quantity):
        name += f" for rs_fid = {rs_fid:g} Mpc"
    return name


def _errors(source: Source, table: Table, errors: dict[str, Label]) -> str:
    if source.matrix and not source.is_correlation:
        return f"errors and correlations from the covariance in {source.matrix.name}, row by row"
    ways = []
    for label in errors.values():
        way = {0.01: "in per cent, ", 1: "as fractions, "}.get(label.share, "")
        way += "as variances" if label.is_variance else f"at {label.sigmas:.3g} sigma"
        ways.append(way + ", with their two sides averaged" * label.is_one_side)
    names = [table.names[role] for role in errors]
    text = "errors from " + " and ".join(
        f"{listed([n for n, own in zip(names, ways, strict=True) if own == way])} ({way})"
        for way in dict.fromkeys(ways)
    )
    text += ", added in quadrature" * any(label.part == "sys" for label in errors.values())
    if source.matrix:
        text += f"; correlations from the correlation matrix in {source.matrix.name}, row by row"
    return text


def _doubts(source: Source, table: Table, entries: Entries) -> Iterator[str]:
    for name, unread in entries.unread.items():
        if unread:
            yield (
                f"{unread} in '{name}' is not used, since it is no unit that we know for it. If it "
                "changes the numbers, convert them."
            )
    # The errors of a quantity that we do not use, such as fsigma8, are rightly left aside.
    aside = [normalise(name) for name in table.unused]
    others = [name for name in aside if len(name) > 1 and not _LIKE_AN_ERROR.search(name)]
    for name, plain in zip(table.unused, aside, strict=True):
        is_bare = _LIKE_AN_ERROR.fullmatch(plain) and plain[0] in "es"
        is_owned = any(other in plain or is_bare for other in others)
        if _LIKE_AN_ERROR.search(plain) and not (is_owned or source.matrix):
            yield (
                f"the column {name} looks like an error or a correlation, and is left aside. To "
                "use it, put it after its values, and name it stat, sys or corr."
            )
    labels = [*entries.labels.values(), *(entry.label for entry in entries.found)]
    are_said = (
        source.matrix or any(label.share for label in labels),
        source.matrix or any(label.sigmas != 1 for label in labels),
        any(label.unit and label.unit.has_h for label in labels),
        any(ruler_power(entry.quantity) for entry in entries.found),
    )
    for (pattern, name), is_said in zip(_REMARKS.items(), are_said, strict=True):
        remark = next((text for text in table.remarks if re.search(pattern, text, re.I)), None)
        if remark and not is_said:
            yield (
                f"the comment {remark.strip()[:80]!r} is not used. If it is true of these numbers, "
                f"say so in the name of their column, as in '{name}'."
            )


def repeats(rows: Sequence[Any]) -> Iterator[str]:
    """Rows of one table that are taken as independent, and cannot be."""
    by_redshift: dict[float, list[Any]] = {}
    for entry in rows:
        by_redshift.setdefault(entry.z, []).append(entry)
    for z, group in by_redshift.items():
        quantities = list(dict.fromkeys(entry.quantity for entry in group))
        is_repeated = len({(entry.quantity, entry.value) for entry in group}) < len(group)
        if is_repeated or (len(quantities) > 2 and not is_independent(quantities)):
            yield (
                f"of its measurements at z = {z:g}, one repeats another or follows from the "
                "others, and would count twice. Keep the independent ones."
            )
            return
