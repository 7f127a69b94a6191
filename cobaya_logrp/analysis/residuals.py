"""Each data set, and each model's best fit, less the best fit of the first model."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..faults import as_input_errors
from ..inference.prediction import model_inputs, predicted
from ..inference.results import FitResult
from ..labels import Labels
from ..measurements.data_set import DataSet, Value
from ..measurements.gaussian import Gaussian
from ..measurements.quantities import AT_A_REDSHIFT
from ..measurements.supernovae import Supernovae
from ..product.rescaling import MAG_PER_LOG, log_rp

_CURVE_POINTS = 200


class Panel(NamedTuple):
    """`x` has redshifts or names. `curves` has a row for each model, at `along`."""

    title: str
    label: str
    x: Sequence[Any] | Array
    values: Array | None
    errors: Array | None
    along: Sequence[Any] | Array
    curves: Array


class _BestFit:
    """A result's problem at its best fit, with a fine grid of redshifts that spans its data."""

    def __init__(self, result: FitResult) -> None:
        self._run = result.problem.setup, result.problem.posterior
        self.data, self._point = (
            list(self._run[0].data.values()),
            np.array([[*result.best.values()]]),
        )
        asked = np.concatenate([[*d.distance_redshifts, *d.hubble_redshifts] for d in self.data])
        ends = np.log1p([1e-3, 1.02 * max(asked, default=1)])
        self.z = np.expm1(np.linspace(ends[0], ends[1], _CURVE_POINTS))

    def curve(self, quantity: str, z: Array) -> Array:
        return predicted(*self._run, quantity, z, self._point)[0]

    def inputs(self, data: DataSet) -> Array:
        return model_inputs(*self._run, data, self._point)[0]

    def magnitudes(self, index: int, z: Array) -> Array:
        """Up to a constant, and less the part that no model changes."""
        data, own, far = list(self._run[1].data.values())[index], np.zeros(z.size), z[z > 0]
        own[z > 0] = MAG_PER_LOG * log_rp(far, self.curve("hDM", far), 100)
        if isinstance(data, Supernovae) and data.hook:
            return own + data.shift_at(z, self._run[1].inputs(self._point))[0]
        return own


def panels(results: Sequence[FitResult], labels: Labels) -> list[Panel]:
    """For one combination of data. A likelihood that is not ours has none."""
    with as_input_errors():
        fits, found, single = [_BestFit(result) for result in results], [], list[Any]()
        for index, data in enumerate(fits[0].data):
            if isinstance(data, Supernovae):
                found += _supernovae(labels.data(data.name), data, index, fits)
            elif isinstance(data, Value):
                single.append((data.row, data.row.error, np.hstack([f.inputs(data) for f in fits])))
            elif isinstance(data, Gaussian):
                by_model = np.array([data.predicted(fit.inputs(data)) for fit in fits])
                found += _at_redshifts(labels, data, by_model[0], fits)
                rows = zip(data.rows, data.errors, by_model.T, strict=True)
                single += [entry for entry in rows if entry[0].quantity not in AT_A_REDSHIFT]
    if single:
        names = [labels.parameter(row.quantity) for row, _, _ in single]
        pulls = np.array(
            [(np.append(row.value, own) - own[0]) / error for row, error, own in single]
        )
        title = "single values, some correlated"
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
    labels: Labels, data: Gaussian, first: Array, fits: Sequence[_BestFit]
) -> Iterator[Panel]:
    quantities, _, z = map(np.array, zip(*data.rows, strict=True))
    for quantity in dict.fromkeys(q for q in quantities.tolist() if q in AT_A_REDSHIFT):
        rows, curves = (
            quantities == quantity,
            np.array([fit.curve(quantity, fits[0].z) for fit in fits]),
        )
        values, errors = 100 * (data.values / first - 1), 100 * data.errors / first
        label, ratios = (
            f"change in {labels.parameter(quantity)} [%]",
            100 * (curves / curves[0] - 1),
        )
        yield Panel(
            labels.data(data.name), label, z[rows], values[rows], errors[rows], fits[0].z, ratios
        )


def _supernovae(name: str, data: Supernovae, index: int, fits: Sequence[_BestFit]) -> list[Panel]:
    """Each model is moved to the data's weighted mean, and the errors are those about that mean.

    Neighbouring knots are correlated, so χ² cannot be judged by eye. The second panel gives it
    exactly, for the knots up to each redshift. Nuisances are marginalised in both.
    """
    product = data.product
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
    title = f"{name}, correlated knots"
    return [
        Panel(
            title,
            r"$\Delta\mu$ [mag]",
            knots,
            residuals[0] - offsets[0],
            errors,
            z,
            curves - curves[0],
        ),
        Panel(
            f"{name}, knots up to $z$",
            r"$\Delta\chi^2$",
            knots,
            None,
            None,
            knots,
            running - running[0],
        ),
    ]
