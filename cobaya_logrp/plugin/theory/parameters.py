"""Parameters that `Background` does not model, and that a user might think it does."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping

import numpy as np

from ...background import radiation

# Our value under CAMB's names and CLASS's, and how far a fixed one may be from it.
_STANDARD = {
    "nnu standard_neutrino_neff N_eff Neff": (radiation.N_EFF, 1e-6),
    "num_nu_massless": (radiation.N_EFF * 2 / 3, 1e-3),
    "N_ur": (radiation.N_EFF - radiation.NCDM_SPECIES, 1e-3),
    "num_massive_neutrinos num_nu_massive N_ncdm deg_ncdm": (1, 0),
    "T_ncdm": (0.71611, 3e-4),
    "TCMB T_cmb": (radiation.T_CMB, 1e-6),
    # Helium follows BBN.
    "YHe yhe": (0.2457, 5e-4),
    "varying_me varying_alpha": (1, 0),
    "meffsterile ksi_ncdm N_idr xi_idr Omega_idr omega_idr Omega_dcdmdr omega_dcdmdr": (0, 0),
    "Omega_ini_dcdm omega_ini_dcdm Gamma_dcdm Omega_scf Omega_EDE fde_zc": (0, 0),
    "Omega_g omega_g Omega_ur omega_ur Omega_ncdm": (np.nan, 0),
}
ASSUMED = {name: row for names, row in _STANDARD.items() for name in names.split()}
ANGLES = (
    *("thetastar", "cosmomc_theta", "theta_MC_100"),
    *("theta_s_100", "theta_s_1e2", "theta_star_100", "100*theta_s"),
)
_NEUTRINO_MASSES, _NEUTRINO_DENSITIES = ("mnu", "m_ncdm"), ("omnuh2", "omnuh2_active", "omega_ncdm")
# These mean something only when a lambda ties them to a parameter that we take. Each has the
# value at which that does not matter.
_NEEDS_A_TIE = {
    r"w|w0|w0_fld|w_\d+": -1.0,
    r"wa|wa_fld|omk|omegak|Omega_k": 0.0,
    r"X_\d+": 1.0,
    r"omegam|omch2|ombh2|omega[bc]h2|omegab|omegamh2|[Oo]mega_(b|cdm|m)|Omega_(Lambda|fld)|h": None,
}
# What CLASS calls each of our parameters, with the same meaning and units.
OUR_NAMES = {
    **{"omega_b": "ombh2", "omega_cdm": "omch2", "Omega_m": "omegam", "Omega_k": "omk"},
    **{"w0_fld": "w", "wa_fld": "wa", "m_ncdm": "mnu", "rs_drag": "rdrag"},
}
OUR_DERIVED_NAMES = OUR_NAMES | {
    **{"Omega_b": "omegab", "omega_m": "omegamh2", "Omega_Lambda": "omegal", "rs_d": "rdrag"},
    **{"z_d": "zdrag", "z_star": "zstar", "rs_star": "rstar", "theta_star_100": "thetastar"},
}
LAST_SCATTERING = (
    "Like camb, we leave reionisation out of the optical depth that defines zstar. classy counts "
    "it, so our zstar is about 0.4 % higher than its z_star, and rstar and thetastar 0.3 % lower."
)
# Those of its inputs that need more than another name: ours, and how it follows.
CONVERSIONS = {
    "h": ("H0", "100 * h"),
    "Omega_b": ("ombh2", "Omega_b * (H0 / 100)**2"),
    "Omega_cdm": ("omch2", "Omega_cdm * (H0 / 100)**2"),
    "omega_m": ("omegam", "omega_m / (H0 / 100)**2"),
}


def ignored(
    values: Mapping[str, float | None], mnu: float | None, is_tied: Callable[[str], bool]
) -> Iterator[tuple[str, str]]:
    """Each name that would be ignored, with the cause and the fix.

    `values` has each parameter that is given and not modelled, with None if it varies.
    """
    for name, value in values.items():
        state = f"{name} varies" if value is None else f"{name} is {value:g}"
        if name in ASSUMED:
            assumed, tolerance = ASSUMED[name]
            fix = "Remove it" if np.isnan(assumed) else f"Fix it at {assumed:g}"
            if value is None or not abs(value - assumed) <= tolerance:
                yield name, f"{state}, but logrp.Background does not model it. {fix}, or use camb."
        elif name in (*_NEUTRINO_MASSES, *_NEUTRINO_DENSITIES):
            if mnu is None:
                is_ours = value is None and is_tied(name)
            else:
                ours = mnu if name in _NEUTRINO_MASSES else radiation.massive_neutrino_today(mnu)
                is_ours = value is not None and abs(value - ours) <= 0.01 * ours
            if not is_ours and name == "m_ncdm":
                yield name, f"{state}, but {_translation(name)}"
            elif not is_ours:
                cause = "does not set the neutrino mass of logrp.Background"
                advice = (
                    "Give the mass as the parameter mnu, with no `drop: true` and no "
                    "`input_params` that leave it out, or use camb."
                )
                yield name, f"{state}, but {cause}. {advice}"
        elif name in ANGLES and not is_tied(name):
            yield name, angle_advice(name)
        elif _needs_a_tie(name, value) and not is_tied(name):
            yield name, f"{state}, but {_translation(name)}"


def _translation(name: str) -> str:
    cause = "does not reach logrp.Background"
    if name in OUR_NAMES:
        return f"{cause}: rename it to {OUR_NAMES[name]}, in params."
    if name in CONVERSIONS:
        ours, formula = CONVERSIONS[name]
        arguments = f"{name}, H0" if "H0" in formula else name
        return f'{cause}: add  {ours}: "lambda {arguments}: {formula}"  to params.'
    if name in ("Omega_Lambda", "Omega_fld"):
        return f"{cause}, in which dark energy is what the rest leaves: delete it."
    return (
        f"{cause}, whose distances would ignore it. Check the name, any `drop: true`, and the "
        "option dark_energy, or use camb."
    )


def translated(names: Collection[str]) -> set[str]:
    """These names, together with our name for each one that is CLASS's."""
    ours = OUR_NAMES | {name: target for name, (target, _) in CONVERSIONS.items()}
    return {*names, *(ours[name] for name in names if name in ours)}


def _needs_a_tie(name: str, value: float | None) -> bool:
    return any(
        re.fullmatch(pattern, name) and (value is None or value != neutral)
        for pattern, neutral in _NEEDS_A_TIE.items()
    )


def angle_advice(name: str) -> str:
    return (
        f"logrp.Background cannot take {name} in place of H0. Sample H0, and leave thetastar "
        "empty in params to derive it."
    )
