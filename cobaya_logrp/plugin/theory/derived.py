"""Derived parameters that follow the user's own value of what they are made from."""

from collections.abc import Collection, Mapping

from cobaya.model import Model
from cobaya.theory import Theory
from cobaya.tools import str_to_list

from ...arrays import Values
from ...errors import InputError
from .. import private
from ..run_checks import input_values

_FORMULAS = {
    "hrdrag": (("rdrag",), "lambda rdrag, H0: rdrag * H0 / 100"),
    "thetastar": (("rstar", "DAstar"), "lambda rstar, DAstar: rstar / (10 * DAstar)"),
}
# These are integrals up to a redshift that we find ourselves.
_UPPER_LIMITS = {"zdrag": ("rdrag", "hrdrag"), "zstar": ("rstar", "DAstar", "thetastar")}


def plan(
    theory: Theory, model: Model, requested: Collection[str], own_params: Collection[str]
) -> tuple[set[str], set[str]]:
    """The user's values that we need, and the requested names that are left for us to compute."""
    given = {*input_values(model), *theory.input_params_extra}
    followed, computed = set(), {*requested} - given
    for name in computed & _FORMULAS.keys():
        sources, formula = _FORMULAS[name]
        for source in sources:
            if source not in given and _is_made_elsewhere(source, name, theory, model):
                raise InputError(
                    f"{name} would come from logrp.Background's {source}, and not from yours. "
                    f'Write it in params as  {name}: {{derived: "{formula}"}}'
                )
        followed |= given.intersection(sources)
        if given.issuperset(sources):
            computed.remove(name)
    if "rdrag" in computed and "hrdrag" in given:
        followed.add("hrdrag")
        computed.remove("rdrag")
    for limit in (given & _UPPER_LIMITS.keys()).difference(own_params):
        if integrals := sorted(computed.intersection(_UPPER_LIMITS[limit])):
            raise InputError(
                f"{limit} is given, but logrp.Background finds its own for {integrals[0]}. Give "
                f"{integrals[0]} as well, or give your parameter another name."
            )
    return followed, computed


def complete(derived: dict[str, Values], given: Mapping[str, Values], H0: Values) -> None:
    """Add what is made from other lengths, with the user's in place of ours."""
    derived.update(given)
    if "hrdrag" in given:
        derived["rdrag"] = 100 * given["hrdrag"] / H0
    elif "rdrag" in derived:
        derived["hrdrag"] = derived["rdrag"] * H0 / 100
    if "rstar" in derived and "DAstar" in derived:
        derived["thetastar"] = derived["rstar"] / (10 * derived["DAstar"])


def _is_made_elsewhere(source: str, product: str, theory: Theory, model: Model) -> bool:
    if own_lambda := private.derived_lambdas(model).get(source):
        return product not in own_lambda[1]
    others = [part for part in model.components if part is not theory]
    return any(
        source in (*part.output_params, *str_to_list(getattr(part, "provides", [])))
        for part in others
    )
