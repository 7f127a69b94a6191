"""The model of a chain, from the settings that Cobaya recorded. No user's code is run for it."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from ..background.dark_energy import DarkEnergy
from ..background.radiation import DEFAULT_MNU
from ..errors import InputError
from ..models.choice import chosen_hook, hooked_model
from ..models.forms import CPL, built_in_model
from ..vectorised import Vectorised

# With any other of these, camb's dark energy is not w0–wa.
_CAMBS_FORMS = ("ppf", "fluid", "darkenergyppf", "darkenergyfluid")


def recorded_model(info: Mapping[str, Any]) -> tuple[DarkEnergy, float] | None:
    """It and its neutrino's mass, for camb or for `logrp.Background` itself."""
    theories = info.get("theory") or {}
    if len(theories) != 1:
        return None
    ((name, options),) = theories.items()
    options = options or {}
    extra = options.get("extra_args") or {}
    if name == "camb" and str(extra.get("dark_energy_model", "ppf")).lower() in _CAMBS_FORMS:
        has_own = options.get("class") or {"w", "wa", "omk"} & extra.keys()
        return None if has_own else (CPL(), extra.get("mnu", DEFAULT_MNU))
    if (options.get("class") or name) == "logrp.Background" and "external" not in options:
        options = {
            "dark_energy": "cpl",
            "density_interpolation": "cubic",
            "mnu": DEFAULT_MNU,
            **options,
        }
        with suppress(InputError):
            if chosen := chosen_hook(options, {}):
                hook = Vectorised(chosen[1], name)
                return hooked_model(chosen[0], hook, (), options["mnu"]), options["mnu"]
            return built_in_model(options), options["mnu"]
    return None
