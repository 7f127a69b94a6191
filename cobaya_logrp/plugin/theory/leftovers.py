"""What a yaml written for camb or classy must lose, all at once. Cobaya stops at the first."""

from collections.abc import Collection, Iterable, Iterator

from cobaya.likelihood import AbsorbUnusedParamsLikelihood
from cobaya.model import Model, as_requirement_list
from cobaya.theory import Theory
from cobaya.tools import str_to_list

from .. import private

BOLTZMANN_OPTIONS = (
    *("extra_args", "path", "ignore_obsolete", "use_renames"),
    *("external_primordial_pk", "use_non_linear_ratio"),
)


def unused_inputs(model: Model, taken: Collection[str]) -> list[str]:
    """The inputs that reach nothing, when the only theory takes `taken`."""
    likelihoods = model.likelihood.values()
    if any(map(_takes_anything, likelihoods)):
        return []
    used = {*taken, *model.prior.external_dependence}
    for like in likelihoods:
        used |= {*like.input_params, *like.get_can_support_params(), *requirements(like)}
        used |= {*(getattr(like, "params", None) or ())}
    used = _with_sources(model, used)
    # A dropped parameter goes with those that are made from it.
    unused = _with_sources(model, {*model.input_params} - used) - used
    return [name for name in model.parameterization.input_params() if name in unused]


def lost_derived(model: Model, deleted: Collection[str], kept: Collection[str] = ()) -> list[str]:
    """The derived parameters that nothing provides, or that are made from what is lost.

    Those in `kept` are not lost, since the user need only rename them.
    """
    parameters, offered = model.parameterization, _offered(model)
    lost = {*deleted}
    if not any(like.get_allow_agnostic() for like in model.likelihood.values()):
        outputs = parameters.output_params()
        lost |= {name for name in outputs if name not in offered and not name.startswith("chi2__")}
    lost.difference_update(kept)
    for name, (_, arguments) in private.derived_lambdas(model).items():
        if lost.intersection(arguments):
            lost.add(name)
    return [name for name in parameters.derived_params() if name in lost]


def unmet_needs(model: Model, coming: Collection[str] = ()) -> Iterator[str]:
    """A sentence for each likelihood that needs more than a background and the `coming` names."""
    offered = {*_offered(model), *model.input_params, *coming}
    for name, like in model.likelihood.items():
        if missing := [need for need in requirements(like) if need not in offered]:
            yield (
                f"{name} needs {', '.join(missing)}, which nothing here provides. Add what is a "
                "parameter to params; for spectra or growth, keep camb."
            )


def requirements(component: Theory) -> list[str]:
    return [need.name for need in as_requirement_list(component.get_requirements() or [])]


def _with_sources(model: Model, names: Iterable[str]) -> set[str]:
    sources = model.parameterization.input_dependencies
    return {source for name in names for source in (name, *sources.get(name, ()))}


def _takes_anything(like: Theory) -> bool:
    has_prefix = getattr(like, "input_params_prefix", None) is not None
    return has_prefix or like.get_allow_agnostic() or isinstance(like, AbsorbUnusedParamsLikelihood)


def _offered(model: Model) -> set[str]:
    offered: set[str] = set()
    for part in model.components:
        offered |= {*part.get_can_provide(), *part.get_can_provide_methods()}
        offered |= {*part.get_can_provide_params(), *str_to_list(getattr(part, "provides", []))}
        if part in model.likelihood.values():
            offered |= {*part.output_params}
        if (prefix := getattr(part, "output_params_prefix", None)) is not None:
            offered |= {name for name in model.output_params if name.startswith(prefix)}
        offered |= {*(getattr(part, "params", None) or ())}
    return offered
