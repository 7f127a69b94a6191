"""Rows of measurements with their covariance, as a vector of whitened residuals."""

import copy
import hashlib
import math
from collections.abc import Iterable, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from ..arrays import Array, Mask, Values
from .contents import ONE_TABLE, PLANNED, Contents, Measured, Sample
from .data_set import DataSet
from .quantities import DISTANCE, RATE, ruler_power, terms_of


class Row(NamedTuple):
    quantity: str
    value: float
    z: float = 0.0


class Gaussian(DataSet):
    """Rows of measurements with their covariance.

    With `rs_fid`, the rows give the sound horizon in units of that many Mpc. It is one number, or
    one for each row.
    """

    origin = Contents()
    """What is known of the data that the rows come from."""
    tracers: Sequence[str] = ()
    """For each row, the name of the sample of galaxies that it measures, if that is known."""
    relative_shares: Array | None = None
    """For a planned survey, the share of each row's variance that scales with its value."""
    is_forecast = False

    def __init__(self, rows: Iterable[Row], covariance: Any, rs_fid: Values = 1.0) -> None:
        self.rows, self.covariance = list(rows), np.atleast_2d(covariance)
        self.size, self._fiducials = len(self.rows), np.broadcast_to(rs_fid, len(self.rows))
        self.values = np.array([row.value for row in self.rows])
        terms = [(i, row.z, t) for i, row in enumerate(self.rows) for t in terms_of(row.quantity)]
        self.distance_redshifts, self.hubble_redshifts = (
            np.unique([z for _, z, term in terms if name in term.powers])
            for name in (DISTANCE, RATE)
        )
        names = dict.fromkeys(name for _, _, term in terms for name in term.powers)
        self.parameters = [name for name in names if name not in (DISTANCE, RATE)]
        inputs = [(DISTANCE, z) for z in self.distance_redshifts]
        inputs += [(RATE, z) for z in self.hubble_redshifts]
        position = {key: index for index, key in enumerate([*inputs, *self.parameters])}

        # A last term has no powers, and carries the measured values.
        self._powers = np.zeros((len(position), len(terms) + 1))
        self._sums = np.zeros((len(terms) + 1, len(self.rows)))
        self.units = np.power(rs_fid, [ruler_power(row.quantity) for row in self.rows], dtype=float)
        """The factor that takes any fiducial sound horizon out of each value."""
        for column, (row, z, term) in enumerate(terms):
            self._sums[column, row] = term.coefficient(z) / self.units[row]
            for name, power in term.powers.items():
                self._powers[position[name if name in position else (name, z)], column] = power
        differences = np.vstack([self._sums[:-1], -self.values])
        factor = np.linalg.cholesky(self.covariance)
        self._whitened_sums = solve_triangular(factor, differences.T, lower=True).T.copy()

    @property
    def errors(self) -> Array:
        return np.sqrt(self.covariance.diagonal())

    @property
    def redshifts(self) -> Array:
        return np.array([row.z for row in self.rows])

    @property
    def is_survey(self) -> bool:  # type: ignore[override]
        return self.relative_shares is not None

    def values_moved_by(self, residuals: Array) -> Array:
        return self.values + np.linalg.cholesky(self.covariance) @ residuals

    def with_values(self, values: Sequence[float]) -> "Gaussian":
        new, shares = copy.copy(self), self.relative_shares
        scales = 1 if shares is None else np.sqrt(1 + shares * ((values / self.values) ** 2 - 1))
        rows = [row._replace(value=value) for row, value in zip(self.rows, values, strict=True)]
        Gaussian.__init__(new, rows, self.covariance * np.outer(scales, scales), self._fiducials)
        new.relative_shares, new.is_forecast = None, True
        return new

    def inline(self) -> dict[str, Any]:
        columns = map(list, zip(*self.rows, strict=True))
        inline = dict(zip(Row._fields, columns, strict=True)) | {"error": self.errors.tolist()}
        is_correlated = np.triu(self.covariance, 1).any()
        return inline | ({"covariance": self.covariance.tolist()} if is_correlated else {})

    def selected(self, keep: Mask) -> "Gaussian":
        """Some of its rows, with their part of the covariance."""
        rows, covariance = list(compress(self.rows, keep)), self.covariance[np.ix_(keep, keep)]
        new = Gaussian(rows, covariance, self._fiducials[keep])
        new.tracers = list(compress(self.tracers, keep))
        new.relative_shares = None if self.relative_shares is None else self.relative_shares[keep]
        samples = [s for s in self.origin.samples if s.part in new.tracers or not self.tracers]
        if self.covariance[np.ix_(keep, ~keep)].any():
            samples.append(Sample(ONE_TABLE, self.fingerprint(), is_certain=False))
        return new.coming_from(self.origin._replace(samples=samples))

    def coming_from(self, origin: Contents) -> "Gaussian":
        self.origin = origin
        return self

    def contents(self) -> Contents:
        # An earlier release pickled no units.
        units = getattr(self, "units", np.ones(len(self.rows)))
        rows = zip(self.rows, self.errors.tolist(), units.tolist(), strict=True)
        found = [Measured(row.quantity, row.value, error, row.z, unit) for row, error, unit in rows]
        if self.is_survey or self.is_forecast:
            # Values that a model has given agree with one another, and show no overlap.
            found = [row._replace(value=math.nan) if row.z else row for row in found]
        planned = [Sample(PLANNED, self.fingerprint())] * self.is_survey
        return self.origin._replace(rows=found, samples=[*self.origin.samples, *planned])

    def _terms(self, inputs: Values) -> Array:
        return np.exp(np.log(inputs).dot(self._powers))

    def predicted(self, inputs: Values) -> Array:
        """The value of each row."""
        return self._terms(inputs).dot(self._sums)

    def residuals(self, inputs: Values, params: Any = None) -> Array:
        return self._terms(inputs).dot(self._whitened_sums)

    def fingerprint(self, *options: object) -> str:
        """A short hash of the rows, the covariance and these options."""
        rows = [(row.quantity, float(row.value), float(row.z)) for row in self.rows]
        content = repr((rows, options)).encode() + self.covariance.astype("<f8").tobytes()
        return hashlib.sha256(content).hexdigest()[:16]
