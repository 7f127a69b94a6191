"""Cobaya's and CosmoMC's `.dataset` file: `key = value` lines that name a table and a matrix."""

import re
from dataclasses import dataclass
from pathlib import Path

from ...errors import InputError
from .files import FITS_MAGIC, first_bytes, first_text, open_text, to_number
from .limits import LONGEST_LINE

KIND_KEY = "covariance_kind"
UNSTANDARDISED = (
    "these are unstandardised light-curve fits, as in JLA: the distances depend on the shape "
    "and colour coefficients, which a compressed product cannot sample. Give standardised "
    "distances (MU or m_b_corr)."
)
_LIGHT_CURVE_SWITCHES = ("twoscriptmfit", "has_stretch_covmat", "has_colour_covmat")
_EXTRA_SCATTER = ("pecz", "intrinsicdisp")


@dataclass(frozen=True)
class Dataset:
    name: str
    table: Path
    matrix: Path | None
    kind: str | None
    path: Path
    has_pecz: bool


def is_dataset(path: Path) -> bool:
    """By its content too, since SNANA calls its own dataset_0.txt."""
    if path.name.lower().removesuffix(".gz").endswith(".dataset"):
        return True
    if first_bytes(path).startswith(FITS_MAGIC):
        return False
    return bool(re.search(r"^[ \t]*data_file[ \t]*=", first_text(path), re.I | re.M))


def read_dataset(path: Path) -> Dataset:
    settings = {}
    with open_text(path) as text:
        content = text.read(LONGEST_LINE + 1)
    if len(content) > LONGEST_LINE:
        raise InputError(f"{path}: it is too long to be a dataset's settings. Check the file.")
    for number, line in enumerate(content.split("\n"), 1):
        key, equals, value = line.partition(" #")[0].partition("=")
        if key.strip().startswith(("INCLUDE(", "DEFAULT(")):
            raise InputError(
                f"{path}: line {number} includes another file. Copy its settings into this one."
            )
        if equals:
            settings[key.strip().lower()] = value.strip().strip("\"'")

    def is_on(key: str, default: str = "F") -> bool:
        return settings.get(key, default).upper().startswith(("T", "Y", "1"))

    if not settings.get("data_file"):
        raise InputError(f"{path}: it names no table. Add a line 'data_file = FILE'.")
    if any(map(is_on, _LIGHT_CURVE_SWITCHES)):
        raise InputError(f"{path}: {UNSTANDARDISED}")
    for key, value in settings.items():
        if key.startswith(_EXTRA_SCATTER) and to_number(value or "0") != 0:
            raise InputError(
                f"{path}: {key} = {value} asks for scatter that is not in the errors. Add it to "
                f"the error column or the matrix, and set {key} = 0."
            )
    matrix = settings.get("mag_covmat_file") if is_on("has_mag_covmat", "T") else None
    return Dataset(
        settings.get("name", ""),
        _locate(path, settings["data_file"]),
        _locate(path, matrix) if matrix else None,
        settings.get(KIND_KEY, "").lower() or None,
        path,
        bool(settings.get("pecz")),
    )


def _locate(dataset: Path, name: str) -> Path:
    """Paths start at the file's folder or, as in Cobaya's sn_data, at the one above."""
    folder = dataset.absolute().parent
    places = (folder / name, folder.parent / name, folder / Path(name).name)
    return next((place for place in places if place.exists()), places[0])
