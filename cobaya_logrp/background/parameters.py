"""Parameters that `Background` does not model, and that a user might think it does."""

import re
from collections.abc import Callable, Mapping

from ..errors import InputError
from . import radiation

# The value that we assume, and how far a fixed one may be from it. Helium follows BBN.
ASSUMED = {
    "nnu": (radiation.N_EFF, 1e-6),
    "standard_neutrino_neff": (radiation.N_EFF, 1e-6),
    "num_nu_massless": (radiation.N_EFF * 2 / 3, 1e-3),
    "num_massive_neutrinos": (1, 0),
    "num_nu_massive": (1, 0),
    "meffsterile": (0, 0),
    "TCMB": (radiation.T_CMB, 1e-6),
    "YHe": (0.2457, 5e-4),
    "yhe": (0.2457, 5e-4),
}
ANGLES = ("thetastar", "cosmomc_theta", "theta_MC_100", "theta_s_100", "theta_s_1e2")
# These mean something only when a lambda ties them to a parameter that we take. Each has the
# value at which that does not matter.
_NEEDS_A_TIE = {
    r"w|w0|w0_fld|w_\d+": -1.0,
    r"wa|wa_fld|omk|omegak|Omega_k": 0.0,
    r"X_\d+": 1.0,
    r"omegam|omch2|ombh2|omega[bc]h2|omega_b|omega_cdm|omegab|omegamh2": None,
}


def refuse_ignored(
    values: Mapping[str, float | None], mnu: float | None, is_tied: Callable[[str], bool]
) -> None:
    """`values` holds each parameter that is given and not modelled, with None if it varies."""
    omnuh2 = None if mnu is None else float(radiation.massive_neutrino_today(mnu))
    neutrino = {"mnu": mnu, "m_ncdm": mnu, "omnuh2": omnuh2, "omnuh2_active": omnuh2}
    for name, value in values.items():
        state = "varies" if value is None else f"is {value:g}"
        if name in ASSUMED:
            assumed, tolerance = ASSUMED[name]
            if value is None or abs(value - assumed) > tolerance:
                raise InputError(
                    f"{name} {state}, but logrp.Background does not model it, and assumes "
                    f"{assumed:g}. Fix it there, or use camb."
                )
        elif name in neutrino:
            ours = neutrino[name]
            if ours is None:
                is_ours = value is None and is_tied(name)
            else:
                is_ours = value is not None and abs(value - ours) <= 0.01 * ours
            if not is_ours:
                raise InputError(
                    f"{name} {state}, but does not set the neutrino mass of logrp.Background. "
                    "Give the mass as the parameter mnu, with no `drop: true` and no "
                    "`input_params` that leave it out, or use camb."
                )
        elif not is_tied(name):
            if name in ANGLES:
                raise angle_error(name)
            for pattern, neutral in _NEEDS_A_TIE.items():
                if re.fullmatch(pattern, name) and (value is None or value != neutral):
                    raise InputError(
                        f"{name} {state}, but does not reach logrp.Background, whose distances "
                        "would ignore it. Check the name, any `drop: true`, and the option "
                        "dark_energy, or use camb."
                    )


def angle_error(name: str) -> InputError:
    return InputError(
        f"logrp.Background cannot take {name} in place of H0. Sample H0, and leave thetastar "
        "empty in params to derive it."
    )
