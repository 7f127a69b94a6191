"""What a finished posterior shows about a `Background`: a lost cut, or data that do not hold."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...models.forms import CPL
from ...sampling.rounds import resample
from ..likelihoods.base import FastLikelihood
from .early_checks import EarlyChecks
from .parameters import lost_cut_warning

# What we review of another sampler's chain: this many draws, after this share of its rows.
_REVIEWED_POINTS, _BURN_IN = 2000, 0.3
# For a run that measures the sound horizon without computing it. It cancels in the checks.
_TYPICAL_OMBH2 = 0.0224


class Findings(NamedTuple):
    notes: Sequence[str] = ()
    data_hold: bool = True
    """Whether the early universe is what the CMB and BBN priors assume."""


def typical_points(collection: Any) -> Array:
    table = collection.data[int(_BURN_IN * len(collection)) : len(collection)]
    points, weights = (
        table[collection.sampled_params].to_numpy(float),
        table["weight"].to_numpy(float),
    )
    return (
        points[resample(weights, _REVIEWED_POINTS, np.random.default_rng(0))]
        if len(table)
        else points
    )


def _has_cambs_form(theory: Any) -> bool:
    model, inputs = theory.dark_energy_model, {*theory.input_params, *theory.input_params_extra}
    return isinstance(model, CPL) and model.form == "cpl" and bool({"w", "wa"} & inputs)


def _early_priors(theory: Any) -> dict[str, Any]:
    likelihoods = theory.provider.model.likelihood.items() if theory.provider else ()
    ours = {name: like.contents() for name, like in likelihoods if isinstance(like, FastLikelihood)}
    # A model with no matter says nothing of early times, unless the sound horizon is computed.
    has_early = theory.dark_energy_model.has_matter or "ombh2" in theory.input_params
    return {name: found.rows for name, found in ours.items() if found.assumes and has_early}


def needs_review(theory: Any) -> bool:
    return _has_cambs_form(theory) or bool(_early_priors(theory))


def reviewed(
    theory: Any,
    mnu: float | None,
    H0: Array,
    matter: Array,
    omk: Array,
    params: Mapping[str, Array],
) -> Findings:
    """For equally weighted samples. It also logs what it finds."""
    if _has_cambs_form(theory) and (warning := lost_cut_warning(params)):
        theory.mpi_warning("%s", warning)
    ombh2 = params.get("ombh2", 0 * H0 + _TYPICAL_OMBH2)
    checks = EarlyChecks(theory.dark_energy_model, mnu, ombh2, H0, matter, omk, params)
    if warnings := list(checks.broken(_early_priors(theory))):
        for warning in warnings:
            theory.mpi_warning("%s", warning)
        return Findings(data_hold=False)
    if note := "ombh2" in params and checks.matter_note():
        theory.mpi_info("%s", note)
    return Findings([note] if note else [])
