"""Cobaya's and CosmoMC's `.dataset` file: `key = value` lines that name a table and a matrix."""

from dataclasses import dataclass
from pathlib import Path

from ...errors import InputError
from .files import open_text, to_number

KIND_KEY = "covariance_kind"
UNSTANDARDISED = (
    "these are unstandardised light-curve fits, as in JLA: the distances depend on the stretch "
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


def is_dataset(path: Path) -> bool:
    return path.name.lower().removesuffix(".gz").endswith(".dataset")


def read_dataset(path: Path) -> Dataset:
    settings = {}
    with open_text(path) as text:
        for number, line in enumerate(text, 1):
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
    )


def _locate(dataset: Path, name: str) -> Path:
    """Paths start at the file's folder or, as in Cobaya's sn_data, at the one above."""
    folder = dataset.absolute().parent
    places = (folder / name, folder.parent / name, folder / Path(name).name)
    return next((place for place in places if place.exists()), places[0])
