"""Checks on a whole Cobaya model, which no single component can make."""

import math
from collections.abc import Iterable
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np
from cobaya.model import Model
from cobaya.theory import Theory

from ..arrays import Array
from ..errors import InputError
from . import private
from .contents import contents_of
from .overlaps import Run, theory_settings

_MOST_POINTS_RERUN = 300
_CHAIN_COLUMNS = ("weight", "minuslogpost", "minuslogprior", "chi2")
_COBAYAS_ARGUMENTS = ("state", "want_derived")
# A Boltzmann code that does not take one of these uses a value of its own.
_DENSITY_ADVICE = {
    "omegam": 'Give it omch2: "lambda omegam, ombh2, H0: omegam * (H0 / 100)**2 - ombh2 - '
    '0.000645" (omega_cdm in classy), or sample omch2 and leave omegam empty, to derive it.',
    "omch2": "Use the theory's own name for it, such as omega_cdm in classy.",
    "ombh2": "Use the theory's own name for it, such as omega_b in classy.",
}


def checked_run(model: Model) -> Run:
    """Refuse what is certainly wrong, and return a `Run`, which can warn about the rest."""
    _refuse_densities_that_reach_no_theory(model)
    if private.output_of_run() is not None:
        refuse_reserved_names(model)
    combined = private.info_of_post()
    return Run.from_info(combined) if combined else describe(model)


def refuse_reserved_names(model: Model) -> None:
    """Refuse a parameter whose name Cobaya uses itself, in its chains or in its calls."""
    parameters = model.parameterization
    columns = [*parameters.sampled_params(), *parameters.derived_params()]
    taken = [name for name in columns if name in _CHAIN_COLUMNS]
    taken += [name for name in parameters.input_params() if name in _COBAYAS_ARGUMENTS]
    if taken:
        raise InputError(
            f"A parameter cannot be named {taken[0]}, which Cobaya keeps for its own use. Rename "
            f"it, such as to {taken[0]}_0."
        )


def describe(model: Model) -> Run:
    likelihoods = {name: vars(like) for name, like in model.likelihood.items()}
    contents = {name: contents_of(name, like) for name, like in model.likelihood.items()}
    theories = model.theory.values()
    # What one theory takes from another may vary.
    supplied = dict.fromkeys(name for theory in theories for name in theory.input_params_extra)
    params = theory_settings(map(vars, theories)) | supplied | input_values(model)
    return Run(likelihoods, params, contents)


def input_values(model: Model) -> dict[str, float | None]:
    """The value of each input parameter, or None if it varies or is no number."""
    constants = model.parameterization.constant_params()
    constants = {name: value for name, value in constants.items() if isinstance(value, Real)}
    values = {name: constants.get(name) for name in model.parameterization.input_params()}
    # `cobaya post` lists the chain's derived parameters as NaN.
    return {name: v for name, v in values.items() if v is None or not math.isnan(v)}


def typical_inputs(model: Model, share: float = 0.43) -> dict[str, Any]:
    """The inputs just above this quantile of the priors, where no two are equal by design."""
    shares = share + 0.1 * np.arange(1, model.prior.d() + 1) / (model.prior.d() + 1)
    point = [pdf.ppf(own) for pdf, own in zip(model.prior.pdf, shares, strict=True)]
    # A lambda that fails here fails again in Cobaya's hands, where it is reported.
    with suppress(Exception), np.errstate(all="ignore"):
        return dict(model.parameterization.to_input(point))
    return {}


def values_given_to(component: Theory, model: Model, points: Array) -> dict[str, Array]:
    """A column for each parameter that Cobaya would pass to the component at these points."""
    inputs = [dict(model.parameterization.to_input(point)) for point in points]
    names = [*component.input_params, *component.input_params_extra]
    if not all(name in inputs[0] for name in names):
        # Another component supplies some, and only running the model tells their values.
        inputs = [
            component.current_state["params"]
            for point in points[:_MOST_POINTS_RERUN]
            if model.logpost(point) > -math.inf
        ]
    return {name: np.array([given[name] for given in inputs]) for name in names}


def is_tied_to(model: Model, name: str, others: Iterable[str]) -> bool:
    """Whether lambdas make `name` a source of one of the others, or a function of them."""
    sources = model.parameterization.input_dependencies
    used = {source for other in others for source in (other, *sources.get(other, ()))}
    own = sources.get(name, set())
    varied = {source for source in own if source in model.parameterization.sampled_params()}
    return name in used or (bool(own & used) and varied <= used)


def _refuse_densities_that_reach_no_theory(model: Model) -> None:
    codes = [
        name
        for name, theory in model.theory.items()
        if any(base.__name__ == "BoltzmannBase" for base in type(theory).__mro__)
    ]
    taken = [name for theory in model.theory.values() for name in theory.input_params]
    for name, advice in _DENSITY_ADVICE.items() if codes else ():
        if name in input_values(model) and not is_tied_to(model, name, taken):
            raise InputError(
                f"{name} does not reach {codes[0]}, whose distances would ignore it. {advice}"
            )
