"""What a picture of a model should show: where it is ΛCDM, and where its dark energy changes."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from ..arrays import Array
from ..background.dark_energy import DarkEnergy, Params
from ..errors import InputError
from ..inference.results import FitResult
from ..sampling.least_squares import least_squares
from ..sampling.priors import range_of

_REDSHIFTS = np.append(1, np.geomspace(0.02, 30, 30))
_STARTS = 8
# The data end near the first. A model that settles down below the last is followed until it does.
_USUAL_REDSHIFT, _LOW_REDSHIFT, _HIGHEST_REDSHIFT = 2.5, 0.4, 12


def columns_of(result: FitResult, count: int) -> dict[str, Array]:
    """The inputs of its first samples, which stand for all since they are independent."""
    table = {name: values[:count] for name, values in result.draws.items()}
    fixed = {name: info.get("value") for name, info in result.info["params"].items()}
    params = {n: 0 * table["weight"] + v for n, v in fixed.items() if isinstance(v, int | float)}
    names = (*result.params, *result.dark_energy.parameters)
    return params | {name: table[name] for name in names if name in table}


def limits_of(result: FitResult, name: str) -> tuple[float, float]:
    """Those of a sampled parameter's prior."""
    with suppress(InputError):  # A loaded result may have lost the class that has the prior.
        return range_of(result.info["params"][name]) or result.problem.bounds[name]
    return -np.inf, np.inf


def lcdm_values(result: FitResult) -> dict[str, float]:
    """The value of each of the model's own parameters that ΛCDM fixes, if it holds ΛCDM."""
    model, params = result.dark_energy, columns_of(result, _STARTS)
    names = [name for name in model.parameters if name in result.params]
    flat = {"omk": 0.0} if "omk" in result.params else {}
    if not names:
        return flat if not model.may_hold_matter else {}
    others = {name: values[0] for name, values in params.items()} | flat

    @np.errstate(all="ignore")
    def departure(points: Array) -> Array:
        given = {name: np.full(len(points), float(value)) for name, value in others.items()}
        squared = model.expansion_squared(
            _REDSHIFTS, given | dict(zip(names, points.T, strict=True))
        )
        growth = (1 + _REDSHIFTS) ** 3 - 1
        return 1e3 * (squared / (1 + (squared[:, :1] - 1) * growth / growth[0]) - 1)

    low, high = np.array([limits_of(result, name) for name in names], float).T
    scale = np.array([result.params[name]["error"] for name in names])
    starts = np.column_stack([params[name] for name in names])
    found = least_squares(departure, starts, low, high, scale, 1e-10)
    points = found.points[found.chi2 < 1e-6]
    if not points.size:
        return {}
    # One that ΛCDM leaves free, as it does the frequency of a wave, ends where it started.
    is_fixed = np.ptp(points, axis=0) < 0.05 * scale
    return flat | {name: float(points[0, i]) for i, name in enumerate(names) if is_fixed[i]}


@np.errstate(all="ignore")
def curves(model: DarkEnergy, z: Array, params: Params) -> tuple[Array, str]:
    """What defines the model, with a row for each sample, and its symbol."""
    if (found := model.equation_of_state(z, params)) is not None:
        kind = "w"
    elif model.has_matter:
        found, kind = model.density(z, params), "X"
    else:
        found, kind = model.expansion_squared(z, params) ** 0.5 / (1 + z), "E"
    return np.broadcast_to(found, (len(params["H0"]), z.size)), kind


@np.errstate(all="ignore")
def band_redshifts(model: DarkEnergy, params: Mapping[str, Array]) -> Array:
    """Up to the data's reach, unless the model does all that it does beyond that, or far below."""
    z = np.expm1(np.linspace(0, np.log1p(_HIGHEST_REDSHIFT), 200))
    few = {name: values[:200] for name, values in params.items()}
    steps = np.nan_to_num(np.abs(np.diff(curves(model, z, few)[0])), posinf=0)
    change = np.cumsum(steps.mean(axis=0))
    end = _USUAL_REDSHIFT
    if change[-1] > 1e-6:
        settled = z[1 + np.searchsorted(change, 0.99 * change[-1])]
        if settled < _LOW_REDSHIFT or _USUAL_REDSHIFT < settled < _HIGHEST_REDSHIFT / 2:
            end = 1.2 * settled if settled > _LOW_REDSHIFT else 3 * settled
    grid = np.linspace(0, max([end, *(1.07 * kink for kink in model.kinks)]), 151)
    return np.sort(np.concatenate([grid, model.kinks, np.nextafter(model.kinks, 0)]))
