"""The Cobaya likelihoods of a user's own measurements."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

from ...arrays import Array
from ...errors import InputError
from ...measurements.file import read_measurements
from ...measurements.gaussian import Gaussian, Row
from .base import FastLikelihood, Fingerprinted
from .gaussian import GaussianLikelihood


def _checked_number(option: str, value: Any, above: float = -math.inf) -> float:
    if isinstance(value, bool) or not (isinstance(value, Real) and above < float(value) < math.inf):
        limit = f" above {above:g}" if above > -math.inf else ""
        raise InputError(f"{option} cannot be {value!r}. Give a number{limit}.")
    return float(value)


class Measurements(Fingerprinted, GaussianLikelihood):
    r"""
    Your own measurements of BAO, $H(z)$ or distances, from a file.
    """

    data_file: str | None
    covariance: str | None
    rs_fid: float | None

    def _load(self) -> Gaussian:
        self._unit = 1.0 if self.rs_fid is None else _checked_number("rs_fid", self.rs_fid, 0)
        path = self._path("data_file", "a table of z, value, error and quantity")
        matrix = None if self.covariance is None else self._path("covariance", "a matrix's file")
        self.gaussian = read_measurements(path, matrix, self._unit)
        self._refuse_changed_numbers(path)
        return self.gaussian

    def get_version(self) -> str:
        return f"sha256-{self.gaussian.fingerprint(self._unit)}"


class MeasuredParameter(FastLikelihood):
    r"""
    A Gaussian measurement of one parameter, sampled or derived.
    """

    parameter: str | None
    mean: float | None
    error: float | None

    def initialize(self) -> None:
        with self.input_errors_logged():
            if not isinstance(self.parameter, str):
                raise InputError("Set parameter to the name of what was measured.")
            self._name = self.parameter
            self._mean = _checked_number("mean", self.mean)
            self._error = _checked_number("error", self.error, 0)
        self.rows = [Row(self._name, self._mean)]

    @property
    def size(self) -> int:
        return 1

    def get_requirements(self) -> dict[str, Any]:
        return {self._name: None}

    def logp(self, **params: Any) -> float:
        chi2 = float((self.provider.get_param(self._name) - self._mean) / self._error) ** 2
        return -0.5 * chi2 if chi2 < math.inf else -math.inf

    def residuals_many(self, provider: Any, params: Mapping[str, Array]) -> Array:
        return (provider.get_param(self._name)[:, None] - self._mean) / self._error
