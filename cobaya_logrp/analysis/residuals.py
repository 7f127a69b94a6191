"""Each data set, and each model's best fit, less the best fit of the first model."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..fitting.combination import built_model
from ..fitting.quiet import quietly
from ..fitting.results import FitResult
from ..measurements.gaussian import Gaussian, Row
from ..measurements.quantities import AT_A_REDSHIFT, DISTANCE, RATE
from ..plugin.likelihoods.gaussian import GaussianLikelihood
from ..plugin.likelihoods.own_data import MeasuredParameter
from ..plugin.likelihoods.supernovae import Compressed
from ..product.rescaling import MAG_PER_LOG, log_rp

_CURVE_POINTS = 200


class Panel(NamedTuple):
    """`x` holds redshifts or names. `curves` has a row for each model, at `along`."""

    title: str
    label: str
    x: Sequence[Any] | Array
    values: Array | None
    errors: Array | None
    along: Sequence[Any] | Array
    curves: Array


class _BestFit:
    """A run's Cobaya model, standing at its best fit, with the distances on a fine grid too."""

    def __init__(self, result: FitResult) -> None:
        self.model = built_model(result.info)
        self.likelihoods = list(self.model.likelihood.values())
        asked = [need["z"] for like in self.likelihoods for need in _curves_needed(like)]
        ends = np.log1p([1e-3, 1.02 * max(map(np.max, asked), default=1)])
        self.z = np.expm1(np.linspace(ends[0], ends[1], _CURVE_POINTS))
        self.model.add_requirements({DISTANCE: {"z": self.z}, RATE: {"z": np.append(0, self.z)}})
        self.model.logposterior({name: found["best"] for name, found in result.params.items()})
        self.provider = self.model.provider

    def curve(self, quantity: str) -> Array:
        rows = Gaussian([Row(quantity, 1, z) for z in self.z], np.eye(self.z.size))
        distances = self.provider.get_angular_diameter_distance(rows.distance_redshifts)
        rates = self.provider.get_Hubble(rows.hubble_redshifts)
        return rows.predicted([*distances, *rates, *map(self.provider.get_param, rows.parameters)])

    def magnitudes(self, index: int, z: Array) -> Array:
        """Up to a constant, and less the part that no model changes."""
        like, own = self.likelihoods[index], np.zeros(z.size)
        far = z[z > 0]
        distances = (1 + far) * self.provider.get_angular_diameter_distance(far)
        own[z > 0] = MAG_PER_LOG * log_rp(far, distances, self.provider.get_Hubble(0.0)[0])
        return own + like.shift_at(z, like.current_state["params"]) if like.hook else own


def _curves_needed(like: Any) -> list[Any]:
    needs = like.get_requirements() if isinstance(like, Compressed | GaussianLikelihood) else {}
    return [needs[name] for name in (DISTANCE, RATE) if name in needs]


def panels(results: Sequence[FitResult]) -> list[Panel]:
    """For one combination of data. A likelihood that is not ours has none."""
    with quietly([]):
        fits, found, single = [_BestFit(result) for result in results], [], []
        for index, name in enumerate(results[0].data):
            like, owns = fits[0].likelihoods[index], [fit.likelihoods[index] for fit in fits]
            if isinstance(like, Compressed):
                found += _supernovae(name, index, fits)
            elif isinstance(like, MeasuredParameter):
                predicted = [fit.provider.get_param(like.rows[0].quantity) for fit in fits]
                single.append((like.rows[0], like.error, np.array(predicted)))
            elif isinstance(like, GaussianLikelihood):
                by_model = np.array([own.gaussian.predicted(own.inputs({})) for own in owns])
                found += _at_redshifts(name, like.gaussian, by_model[0], fits)
                rows = zip(like.rows, like.gaussian.errors, by_model.T, strict=True)
                single += [entry for entry in rows if entry[0].quantity not in AT_A_REDSHIFT]
    if single:
        names = [row.quantity for row, _, _ in single]
        pulls = np.array(
            [(np.append(row.value, own) - own[0]) / error for row, error, own in single]
        )
        title = "single values, some of them correlated"
        found.append(
            Panel(
                title,
                "difference / error",
                names,
                pulls[:, 0],
                np.ones(len(names)),
                names,
                pulls[:, 1:].T,
            )
        )
    return found


def _at_redshifts(
    name: str, data: Gaussian, first: Array, fits: Sequence[_BestFit]
) -> Iterator[Panel]:
    quantities, _, z = map(np.array, zip(*data.rows, strict=True))
    for quantity in dict.fromkeys(q for q in quantities.tolist() if q in AT_A_REDSHIFT):
        rows, curves = quantities == quantity, np.array([fit.curve(quantity) for fit in fits])
        values, errors = 100 * (data.values / first - 1), 100 * data.errors / first
        label, ratios = f"{quantity}: difference / %", 100 * (curves / curves[0] - 1)
        yield Panel(name, label, z[rows], values[rows], errors[rows], fits[0].z, ratios)


def _supernovae(name: str, index: int, fits: Sequence[_BestFit]) -> list[Panel]:
    """Each model is moved to the data's weighted mean, and the errors are those about that mean.

    Neighbouring knots are correlated, so χ² cannot be judged by eye. The second panel gives it
    exactly, for the knots up to each redshift. Nuisances are marginalised in both.
    """
    product = fits[0].likelihoods[index].product
    knots, observed = product.knots, MAG_PER_LOG * np.append(0, product.mean)
    differences = MAG_PER_LOG**2 * product.covariance
    residuals = np.array([observed - fit.magnitudes(index, knots) for fit in fits])
    whitened = np.linalg.solve(
        np.linalg.cholesky(differences), (residuals[:, 1:] - residuals[:, :1]).T
    )
    running = np.pad(np.cumsum(whitened**2, axis=0).T, ((0, 0), (1, 0)))

    covariance = np.pad(differences, (1, 0))
    # Each knot counts by the information that it has when the offset is free.
    to_differences = np.eye(knots.size)[1:] - np.eye(knots.size)[0]
    weights = (to_differences * np.linalg.solve(differences, to_differences)).sum(axis=0)
    weights /= weights.sum()
    removal = np.eye(knots.size) - weights
    errors = np.sqrt((removal @ covariance @ removal.T).diagonal())
    offsets, z = residuals @ weights, fits[0].z
    curves = np.array([fit.magnitudes(index, z) for fit in fits]) + offsets[:, None]
    title = f"{name}: correlated knots, about their mean"
    return [
        Panel(
            title,
            "magnitude: difference",
            knots,
            residuals[0] - offsets[0],
            errors,
            z,
            curves - curves[0],
        ),
        Panel(
            f"{name}: the knots up to z",
            "chi2: difference",
            knots,
            None,
            None,
            knots,
            running - running[0],
        ),
    ]
