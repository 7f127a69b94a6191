"""The Cobaya likelihoods of a user's own measurements."""

import math
import os
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any, cast

from cobaya import mpi
from cobaya.log import get_logger

from ...arrays import Array
from ...errors import InputError
from ...measurements.contents import Contents, Measured, typed_contents
from ...measurements.file import MeasurementFile, read_measurements
from ...measurements.gaussian import Gaussian, Row
from .. import private
from ..old_chains import false_likelihoods, mend_chain
from ..refusal import input_errors_logged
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
    quantity: str | None

    def _load(self) -> Gaussian:
        self._unit = 1.0 if self.rs_fid is None else _checked_number("rs_fid", self.rs_fid, 0)
        path = self._path("data_file", "a table of z, value, error and quantity")
        matrix = None if self.covariance is None else self._path("covariance", "a matrix's file")
        return read_measurements(path, matrix, self._unit, getattr(self, "quantity", None))

    def initialize(self) -> None:
        super().initialize()
        with self.input_errors_logged():
            self._refuse_changed_numbers(Path(str(self.data_file)))
        reading = cast(MeasurementFile, self.gaussian).reading
        self._say_how_it_was_read(reading.line, reading.warnings)

    def get_version(self) -> str:
        return f"sha256-{self.gaussian.fingerprint(self._unit)}"


class MeasuredParameter(FastLikelihood):
    r"""
    A Gaussian measurement of one parameter, sampled or derived.
    """

    parameter: str | None
    mean: float | None
    error: float | None

    @classmethod
    def get_modified_defaults(cls, defaults: Any, input_options: Any = None) -> Any:
        # The only call that we get before Cobaya compares a chain's settings with today's.
        private.drop_likelihoods(false_likelihoods)
        output = private.output_of_run()
        if output and output.is_resuming() and mpi.is_main_process():
            log = get_logger(cls.get_qualified_class_name())
            with input_errors_logged(log):
                if said := mend_chain(os.path.join(output.folder, output.prefix)):
                    log.info("%s", said)
        return defaults

    def initialize(self) -> None:
        with self.input_errors_logged():
            if not isinstance(self.parameter, str):
                raise InputError("Set parameter to the name of what was measured.")
            self._mean = _checked_number("mean", self.mean)
            self._error = _checked_number("error", self.error, 0)
        self.rows = [Row(self.parameter, self._mean)]

    @property
    def size(self) -> int:
        return 1

    def contents(self) -> Contents:
        return typed_contents(Measured(*cast(Any, (self.parameter, self.mean, self.error))))

    def get_requirements(self) -> dict[str, Any]:
        return {self.rows[0].quantity: None}

    def logp(self, **params: Any) -> float:
        chi2 = float((self.provider.get_param(self.parameter) - self._mean) / self._error) ** 2
        return -0.5 * chi2 if chi2 < math.inf else -math.inf

    def residuals_many(self, provider: Any, params: Mapping[str, Array]) -> Array:
        return (provider.get_param(self.parameter)[:, None] - self._mean) / self._error
