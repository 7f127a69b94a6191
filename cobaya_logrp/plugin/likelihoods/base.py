"""The lean call path that the likelihoods share."""

import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from cobaya.likelihood import Likelihood

from ...arrays import Array
from ...errors import InputError
from ...measurements.contents import Contents
from ..component import Component


class FastLikelihood(Component, Likelihood):
    """A vector of `size` whitened residuals, whose square is χ².

    `logp` serves one point and `residuals_many` serves many. Both pass what they fetch to one
    function that holds the physics.
    """

    @property
    def size(self) -> int:
        raise NotImplementedError

    def contents(self) -> Contents:
        """The objects and rows in these data, from which double counting is found.

        It also works before `initialize`, on the options that a chain has recorded.
        """
        return Contents()

    def calculate(self, state: dict[str, Any], want_derived: bool = True, **params: float) -> None:
        # Cobaya's version copies and logs on every step, which costs as much as the likelihood.
        state["logp"] = self.logp(_derived=state["derived"], **params)

    def residuals_many(self, provider: Any, params: Mapping[str, Array]) -> Array:
        """A row for each point. It is not finite where what the theory gave is unphysical."""
        raise NotImplementedError

    def chi2_many(self, provider: Any, params: Mapping[str, Array]) -> Array:
        """χ² of each point."""
        residuals = self.residuals_many(provider, params)
        return np.einsum("ij,ij->i", residuals, residuals)

    def has_residuals(self) -> bool:
        """Whether χ² is their square, which a subclass may have changed."""
        return self.takes_many_points() and not self.overrides({"chi2_many", "calculate_many"})

    def calculate_many(self, provider: Any, params: Mapping[str, Array]) -> Array:
        with np.errstate(all="ignore"):
            chi2 = self.chi2_many(provider, params)
        return np.where(chi2 < math.inf, -0.5 * chi2, -math.inf)


class Fingerprinted(FastLikelihood):
    """For data from a file. A chain records a hash of their numbers as our `version`."""

    # The fingerprint guards the numbers, so the files themselves may move.
    _at_resume_prefer_new = [*Likelihood._at_resume_prefer_new, "data_file", "covariance", "speed"]

    def set_instance_defaults(self) -> None:
        super().set_instance_defaults()
        self.reading = ""
        """How a user's file was read."""

    @classmethod
    def compare_versions(cls, version_a: str, version_b: str, equal: bool = True) -> bool:
        """Fingerprints have no order."""
        return equal and version_a == version_b

    def _path(self, option: str, what: str) -> Path:
        given = getattr(self, option)
        if not isinstance(given, str | os.PathLike) or not given:
            raise InputError(f"Set {option} to {what}.")
        return Path(given).expanduser()

    def _say_how_it_was_read(self, line: str, warnings: Iterable[str] = ()) -> None:
        self.reading = line
        self.mpi_info("Read %s: %s", self.data_file, line)
        for warning in warnings:
            self.mpi_warning("%s", warning)

    def _refuse_changed_numbers(self, path: Path) -> None:
        # On resume, Cobaya hands back the version that the chain recorded.
        if self.version and self.version != self.get_version():
            raise InputError(
                f"{path}: its numbers have changed since this chain was started (fingerprint "
                f"{self.version}, now {self.get_version()}), so resuming would mix two "
                "posteriors. Restore the old file, or start again with --force, as you must if an "
                "earlier release ignored one of its columns or units. If your yaml "
                "comes from an .updated.yaml, first delete this likelihood's `version` and "
                "`input_params` from it."
            )
