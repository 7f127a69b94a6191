"""A run's samples as estimates, of its parameters and of what is derived from them."""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..plugin.sampler.posterior import Posterior
from .best_fit import chi2_of
from .derived import Derived, pivot_share
from .marginals import Estimate, describe

_SAMPLES_AT_A_WALL = 20


class Summary(NamedTuple):
    own: dict[str, Estimate]
    """Of the sampled parameters, and of those that the model's class derives."""
    general: dict[str, Any]
    """Of `Derived`, which is made from `H0` and `pivot`."""
    H0: Estimate | None
    pivot: float | None
    warnings: list[str]


def summarise(posterior: Posterior, collection: Any, measures_H0: bool) -> Summary:
    table, (theory,) = collection.data, posterior.model.theory.values()
    points, weights = table[posterior.sampled].to_numpy(float), table["weight"].to_numpy(float)
    own, warnings, declared = {}, [], posterior.model.parameterization.derived_params_info()
    for column, prior in enumerate(posterior.model.prior.pdf):
        name, values = posterior.sampled[column], points[:, column]
        is_periodic = name in posterior.periodic
        limits = prior.support() if is_periodic else _limits(posterior, points, column)
        own[name] = describe(values, weights, limits, prior.std(), is_periodic=is_periodic)
    for name in theory.own_derived:
        if np.isfinite(values := table[name].to_numpy(float)).all():
            info = declared[name]
            limits, is_periodic = (info.get("min"), info.get("max")), bool(info.get("periodic"))
            own[name] = describe(values, weights, limits, is_periodic=is_periodic)
        else:
            warnings.append(f"{name} is NaN in some samples, so it is left out.")
    H0, inputs = (
        own.get("H0") if measures_H0 else None,
        _inputs(posterior, points, table.get("rdrag")),
    )
    pivot = pivot_share(theory.dark_energy_model, inputs, weights)
    general = Derived(theory.dark_energy_model, theory.mnu, H0, pivot).estimates(inputs, weights)
    return Summary(own, general, H0, pivot, warnings)


def _limits(posterior: Posterior, points: Array, column: int) -> tuple[float, float]:
    """The prior's, or a wall beyond which the model rejects every point, which is as hard."""
    limits = [posterior.priors.low[column], posterior.priors.high[column]]
    order, step = np.argsort(points[:, column]), 0.02 * points[:, column].std()
    for side, sign in enumerate((-1, 1)):
        nearest = points[order[::-sign][:_SAMPLES_AT_A_WALL]]
        last = nearest[0, column]
        nearest[:, column] = last + sign * step
        if sign * (limits[side] - last) > step and np.isinf(chi2_of(posterior, nearest)).all():
            limits[side] = last
    return limits[0], limits[1]


def _inputs(posterior: Posterior, points: Array, rdrag: Any) -> dict[str, Array]:
    """With the sound horizon, if the run derives it."""
    inputs = posterior.inputs(points)
    return inputs if rdrag is None else inputs | {"rdrag": np.ravel(rdrag)}


def with_best_values(posterior: Posterior, summary: Summary, point: Array) -> dict[str, Any]:
    """The `params` and `derived` of a result."""
    (theory,) = posterior.model.theory.values()
    at_best = posterior.evaluate(point[None])[0, posterior.like_columns.stop :]
    best = dict(zip([*posterior.sampled, *posterior.derived], [*point, *at_best], strict=True))
    derived = Derived(theory.dark_energy_model, theory.mnu, summary.H0, summary.pivot)
    values = derived.values(_inputs(posterior, point[None], best.get("rdrag")))

    def with_best(estimate: Any, value: Any) -> Any:
        if not isinstance(estimate, dict):
            return estimate
        number = np.ravel(value).item()
        return estimate | {"best": number if np.isfinite(number) else None}

    own = {name: with_best(found, best[name]) for name, found in summary.own.items()}
    params = {name: own.pop(name) for name in posterior.sampled}
    general = {name: with_best(found, values.get(name)) for name, found in summary.general.items()}
    return {"params": params, "derived": general | own}
