"""The one likelihood behind every data set that is rows of measurements."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from cobaya.theory import Provider

from ...arrays import Array
from ...measurements.contents import Contents
from ...measurements.gaussian import Gaussian
from ...measurements.quantities import DISTANCE, RATE
from .base import FastLikelihood

_AS_SEEN = {"omch2": "omch2_cmb", "omegam": "omegam_cmb"}


class GaussianLikelihood(FastLikelihood):
    _theory: Any = None
    """The theory that gives the `_AS_SEEN` parameters, if they are not today's."""

    def _load(self) -> Gaussian:
        raise NotImplementedError

    def initialize(self) -> None:
        with self.input_errors_logged():
            self.gaussian = self._load()

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "gaussian" not in state:  # Pickled by release 1.1.
            self.initialize()

    @property
    def size(self) -> int:
        return len(self.gaussian.rows)

    @property
    def rows(self) -> list[Any]:
        return self.gaussian.rows

    def contents(self) -> Contents:
        return (getattr(self, "gaussian", None) or self._load()).contents()

    def get_requirements(self) -> dict[str, Any]:
        data = self.gaussian
        curves = {DISTANCE: data.distance_redshifts, RATE: data.hubble_redshifts}
        at_redshifts = {name: {"z": z} for name, z in curves.items() if z.size}
        return at_redshifts | dict.fromkeys(data.parameters)

    def initialize_with_provider(self, provider: Provider) -> None:
        super().initialize_with_provider(provider)
        # Looking a getter up costs as much as calling it.
        if self.gaussian.distance_redshifts.size:
            self._get_distances = provider.get_angular_diameter_distance
        if self.gaussian.hubble_redshifts.size:
            self._get_hubble = provider.get_Hubble
        for theory in provider.model.theory.values():
            model = getattr(theory, "dark_energy_model", None)
            if "DAstar" in self.gaussian.parameters and getattr(model, "may_hold_matter", False):
                self._theory = theory

    def inputs(self, params: Mapping[str, float]) -> list[float]:
        """Those of `gaussian`, at the point that the theory has just computed."""
        data, inputs = self.gaussian, []
        if data.distance_redshifts.size:
            inputs += self._get_distances(data.distance_redshifts).tolist()
        if data.hubble_redshifts.size:
            inputs += self._get_hubble(data.hubble_redshifts).tolist()
        for name in data.parameters:
            if self._theory and name in _AS_SEEN:
                value = self._theory.get_param(_AS_SEEN[name])
            else:
                value = params[name] if name in params else self.provider.get_param(name)
            inputs.append(float(value))  # NumPy's scalars would slow all that follows.
        return inputs

    def logp(self, **params: Any) -> float:
        inputs = self.inputs(params)
        # On a list this short, Python's min and sum beat NumPy's. The sum catches NaN.
        if not (min(inputs) > 0 and sum(inputs) < math.inf):
            return -math.inf
        residuals = self.gaussian.residuals(inputs)
        return -0.5 * float(residuals.dot(residuals))

    def residuals_many(self, provider: Any, params: Mapping[str, Array]) -> Array:
        data, inputs = self.gaussian, []
        if data.distance_redshifts.size:
            inputs.append(provider.get_angular_diameter_distance(data.distance_redshifts))
        if data.hubble_redshifts.size:
            inputs.append(provider.get_Hubble(data.hubble_redshifts))
        names = [_AS_SEEN.get(name, name) if self._theory else name for name in data.parameters]
        return data.residuals(np.column_stack([*inputs, *map(provider.get_param, names)]))
