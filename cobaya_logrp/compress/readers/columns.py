"""Which column of a table plays which role."""

import re
from collections.abc import Mapping, Sequence

from ...errors import InputError

# Names as `normalise` leaves them, best first. Each magnitude has its own errors, so that the
# error of a raw mB is never paired with a standardised MU.
_REDSHIFTS = ("zhd", "zcmb", "z", "redshift")
_HELIOCENTRIC = ("zhel", "zhelio", "zheliocentric")
_MODULUS_ERRORS = ("muerrfinal", "muerr", "muerror", "dmu", "sigmamu", "sigmu", "errmu", "emu")
_RAW_MAGNITUDES = {
    "mb": ("dmb", "mberr", "mberror", "sigmamb", "emb"),
    "mag": ("dmag", "magerr", "magerror", "sigmamag", "emag"),
    "magnitude": ("magnitudeerror", "magerr"),
}
_MAGNITUDES = {
    "mu": _MODULUS_ERRORS,
    "mbcorr": ("mbcorrerrdiag", "mbcorrerr"),
    "mush0es": ("mush0eserrdiag", "mush0eserr"),
    "muobs": ("muobserr", *_MODULUS_ERRORS),
    "distmod": ("distmoderr", *_MODULUS_ERRORS),
    "distancemodulus": ("distancemoduluserror", "distancemoduluserr", *_MODULUS_ERRORS),
    **_RAW_MAGNITUDES,
}
_ANY_ERRORS = ("error", "err", "sigma", "uncertainty")
_LIGHT_CURVE = {"stretch": ("x1", "stretch"), "colour": ("color", "colour", "c")}

# What --column accepts as ROLE, for each field of a catalogue.
_ROLE_NAMES = {
    "z": _REDSHIFTS,
    "z_hel": _HELIOCENTRIC,
    "magnitude": ("m", *_MAGNITUDES),
    "error": (*_ANY_ERRORS, *(name for names in _MAGNITUDES.values() for name in names)),
    "is_calibrator": ("calibrator", "iscalibrator"),
    "calibrator_modulus": ("calibratormu", "calibratormodulus", "cephdist"),
}
_KNOWN_NAMES = {name for names in _ROLE_NAMES.values() for name in names}
ROLES_HELP = "z, zhel, mu, error, calibrator, calibrator_mu"


def normalise(name: str) -> str:
    """Drop case, punctuation and a unit in brackets."""
    without_unit = re.sub(r"(?<=\w)\s*(\(mags?\)|\[.*\])\W*$", "", name.casefold())
    return re.sub(r"[\W_]", "", without_unit.replace("μ", "mu").replace("σ", "sigma"))


def resolve_roles(overrides: Mapping[str, str]) -> dict[str, str]:
    """Key the user's choices by catalogue field."""
    resolved = {}
    for role, column in overrides.items():
        field = next((f for f, names in _ROLE_NAMES.items() if normalise(role) in names), None)
        if field is None:
            raise InputError(f"--column has no role {role!r}. Valid roles: {ROLES_HELP}.")
        resolved[field] = column
    if ("is_calibrator" in resolved) != ("calibrator_modulus" in resolved):
        raise InputError("Give --column calibrator=NAME and calibrator_mu=NAME together.")
    return resolved


def recognised(header: Sequence[str], overrides: Mapping[str, str]) -> int:
    """How many of these names mean something: the evidence that a line is the header."""
    known = _KNOWN_NAMES | {normalise(name) for name in overrides.values()}
    return len(known.intersection(map(normalise, header)) - {""})


def choose_columns(header: Sequence[str], overrides: Mapping[str, str]) -> dict[str, int]:
    """The position of each role. `stretch` and `colour` come with a raw magnitude."""
    names = [normalise(name) for name in header]

    def find(role: str, aliases: Sequence[str]) -> int | None:
        if role in overrides:
            wanted = overrides[role]
            if wanted.lower() == "none" and role in ("z_hel", "error"):
                return None
            if header.count(wanted) == 1:
                return header.index(wanted)
            aliases = [normalise(wanted)]
        alias = next((alias for alias in aliases if alias in names), None)
        if alias is not None and names.count(alias) > 1:
            twice = header[names.index(alias)]
            raise InputError(f"two columns are called {twice!r}. Rename one.")
        if alias is None and (role in overrides or role in ("z", "magnitude")):
            what = repr(overrides[role]) if role in overrides else f"for the {role}"
            raise InputError(
                f"there is no column {what} among {', '.join(header)}. Name one with "
                f"--column {'mu' if role == 'magnitude' else role}=NAME."
            )
        return None if alias is None else names.index(alias)

    found = {"z": find("z", _REDSHIFTS), "z_hel": find("z_hel", _HELIOCENTRIC)}
    found["magnitude"] = position = find("magnitude", list(_MAGNITUDES))
    magnitude = names[position or 0]
    own_errors = _MAGNITUDES.get(magnitude, (f"{magnitude}err", *_MODULUS_ERRORS))
    found["error"] = find("error", (*own_errors, *_ANY_ERRORS))
    found |= {role: find(role, ()) for role in ("is_calibrator", "calibrator_modulus")}
    if magnitude in _RAW_MAGNITUDES:
        found |= {role: find(role, aliases) for role, aliases in _LIGHT_CURVE.items()}
    return {role: position for role, position in found.items() if position is not None}
