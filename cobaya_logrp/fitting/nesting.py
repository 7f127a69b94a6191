"""Whether one model holds another. It is found by numbers, so that it serves any user's model."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from ..arrays import Array
from ..models.published import PUBLISHED
from ..plugin.sampler.posterior import Posterior
from .best_fit import BestFit, chi2_of

_REDSHIFTS = np.geomspace(0.02, 30, 40)
_IDLE_TRIALS = 16
_SAME = 1e-6
# It lets a user type 3.14 for π.
_SAME_PHASE = 0.01


def idle_parameters(posterior: Posterior, samples: Array, measures_H0: bool) -> list[str]:
    """The sampled parameters that change no χ², and so are no degrees of freedom."""
    points = samples[np.linspace(0, len(samples) - 1, _IDLE_TRIALS).astype(int)]
    moved = np.where(
        np.eye(points.shape[1], dtype=bool)[:, None], np.roll(points, 1, axis=0), points
    )
    with np.errstate(all="ignore"):
        chi2 = chi2_of(posterior, np.vstack([points, *moved])).reshape(-1, _IDLE_TRIALS)
        changes = dict(zip(posterior.sampled, chi2[1:] - chi2[0], strict=True))
        if "H0" in changes and not measures_H0:
            # An arbitrary H0 still sets the share of radiation, which no late-time data measure.
            other = moved[posterior.sampled.index("H0")]
            changes["H0"] = _history(posterior, other) / _history(posterior, points) - 1
    finite = {name: np.abs(change[np.isfinite(change)]) for name, change in changes.items()}
    return [name for name, change in finite.items() if change.size and change.max() < _SAME]


def periodic_parameters(posterior: Posterior) -> list[str]:
    """The parameters of a user's model that leave H(z) the same if moved by their prior's width."""
    theory = _theory(posterior)
    if not theory.hook or theory.dark_energy in PUBLISHED:
        return []
    priors, model = posterior.priors, theory.dark_energy_model
    normal = np.random.default_rng(0).standard_normal((_IDLE_TRIALS, priors.size))
    points, found = priors.from_normal(normal), []
    for column, name in enumerate(posterior.sampled):
        if name not in model.parameters or column in priors.non_uniform:
            continue
        step = (priors.high - priors.low)[column] * np.eye(priors.size)[column]
        # Beyond its prior, a user's code may fail in any way.
        with suppress(Exception), np.errstate(all="ignore"):
            start, part, whole = (_history(posterior, points + n * step) for n in (0, 0.37, 1))
            gaps = np.abs(np.log([whole / start, part / start])).max(axis=-1)
            if np.mean(gaps[0] < _SAME_PHASE * gaps[1]) > 0.5:
                found.append(name)
    return found


def degrees_of_freedom(fit: BestFit) -> int:
    return fit.point.size - len(fit.idle)


def different_priors(one: Posterior, other: Posterior) -> list[str]:
    """The parameters that both sample, under different priors."""
    quantiles = np.linspace(-3, 3, 7)[:, None]
    mine, theirs = (
        dict(
            zip(p.sampled, p.priors.from_normal(quantiles.repeat(p.priors.size, 1)).T, strict=True)
        )
        for p in (one, other)
    )
    return [name for name in mine if name in theirs and not np.allclose(mine[name], theirs[name])]


def embedded(small: Posterior, fit: BestFit, large: Posterior, own: BestFit) -> Array | None:
    """The point of `large` that is the same universe as the best fit of `small`, if it has one."""
    if degrees_of_freedom(own) <= degrees_of_freedom(fit):
        return None
    idle = {*fit.idle, *own.idle}
    # A prior that is not uniform acts as data, and two fits to different data are not nested.
    informative = {p.sampled[column] for p in (small, large) for column in p.priors.non_uniform}
    if informative.intersection(different_priors(small, large)) - idle:
        return None
    known = {name: values[0] for name, values in _universe(small, fit.point[None]).items()}
    shared = (known.keys() & _universe(large, own.point[None]).keys()) - idle
    low, high = large.priors.low, large.priors.high
    point = np.array([known.get(n, best) for n, best in zip(large.sampled, own.point, strict=True)])
    point = np.clip(point, low, high)
    free = [i for i, name in enumerate(large.sampled) if name not in {*shared, *own.idle}]
    target = _history(small, fit.point[None])[0]

    def mismatch(values: Array) -> Array:
        point[free] = values
        with np.errstate(all="ignore"):
            history, inputs = _history(large, point[None])[0], _universe(large, point[None])
            difference = history / target - 1
        difference = np.append(difference, [inputs[name][0] - known[name] for name in shared])
        return np.arcsinh(np.nan_to_num(difference, nan=1e9))

    centre = large.priors.from_normal(np.zeros((1, point.size)))[0]
    by_name = dict(zip(small.sampled, fit.point, strict=True))
    same_names = [by_name.get(name, 0.0) for name in large.sampled]
    for start in (own.point, np.clip(same_names, low, high), centre):
        values = start[free]
        if free:
            tight = {"xtol": 1e-14, "ftol": 1e-14, "gtol": 1e-14, "max_nfev": 60}
            values = least_squares(mismatch, values, bounds=(low[free], high[free]), **tight).x
        if np.abs(mismatch(values)).max() < _SAME:
            gap = chi2_of(large, point[None]) - chi2_of(small, fit.point[None])
            # An arbitrary H0 may have had to move into another prior's range.
            if abs(gap[0]) < (1 if "H0" in idle else 1e-3):
                return point
    return None


def _theory(posterior: Posterior) -> Any:
    (theory,) = posterior.model.theory.values()
    return theory


def _history(posterior: Posterior, points: Array) -> Array:
    """(H/H0)² with no radiation."""
    own = _theory(posterior).dark_energy_model.expansion_squared(
        _REDSHIFTS, posterior.inputs(points)
    )
    return np.broadcast_to(own, (len(points), _REDSHIFTS.size))


def _universe(posterior: Posterior, points: Array) -> Mapping[str, Array]:
    """The inputs that the data see other than through X(z), with the defaults."""
    theory, inputs = _theory(posterior), posterior.inputs(points)
    defaults = {"omk": np.zeros(len(points)), "mnu": np.full(len(points), theory.mnu)}
    own = set(theory.dark_energy_model.parameters) - {"H0", "omegam", "ombh2", "omch2", *defaults}
    return defaults | {name: values for name, values in inputs.items() if name not in own}
