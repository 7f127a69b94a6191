"""Dark-energy models: X(z), the density over its value today.

Parameters are numbers for one point, or arrays for many; results then have a row per point.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from .. import moved
from ..arrays import Array, Values
from ..errors import InputError
from ..vectorised import Vectorised
from .quadrature import CumulativeRule

Params = Mapping[str, Values]
ScaledDensity = Callable[[Params], Array]


class DarkEnergy:
    parameters: Sequence[str]
    kinks: Sequence[float] = ()
    """Redshifts where X is not smooth. No quadrature panel crosses one."""

    def on_grid(self, z: Array, refinement: int = 1) -> ScaledDensity:
        """A fast function from parameters to X(z)/(1+z)³ at these fixed redshifts.

        It is never a closure, which could not be pickled.
        """
        raise NotImplementedError

    def density(self, z: Array, params: Params) -> Array:
        """X(z)."""
        return self.on_grid(z)(params) * (1 + z) ** 3

    def equation_of_state(self, z: Array, params: Params) -> Array | None:
        """w(z), unless the model is defined by its density."""
        return None

    def _values(self, params: Params) -> list[Values]:
        return [params[name] for name in self.parameters]


class UserModel(DarkEnergy):
    """A user's own function of z and `parameters`."""

    def __init__(self, hook: Vectorised, parameters: Sequence[str]) -> None:
        self.hook, self.parameters = hook, parameters

    def _call(self, z: Array, params: Params) -> Array:
        return self.hook(z, {name: params[name] for name in self.parameters})


class UserDensity(UserModel):
    def on_grid(self, z: Array, refinement: int = 1) -> ScaledDensity:
        return partial(self._scaled_density, np.append(z, 0.0), (1 + z) ** 3)

    def _scaled_density(self, with_today: Array, volume: Array, params: Params) -> Array:
        density = self._call(with_today, params)
        today = density[..., -1:]
        if (is_off := abs(today - 1) > 1e-9).any():
            raise InputError(
                f"dark_energy_density gives X(0) = {today[is_off][0]:.10g}, so H(0) would not be "
                "H0. Divide it by its value at z = 0."
            )
        return density[..., :-1] / volume


class UserEquationOfState(UserModel):
    def on_grid(self, z: Array, refinement: int = 1) -> ScaledDensity:
        rule = CumulativeRule(np.log1p(z), (), refinement)
        return partial(self._scaled_density, rule, np.expm1(rule.nodes))

    def _scaled_density(self, rule: CumulativeRule, nodes: Array, params: Params) -> Array:
        return np.exp(3 * rule.integrate(self._call(nodes, params)))

    def equation_of_state(self, z: Array, params: Params) -> Array:
        return self._call(z, params)


__getattr__ = moved.names(
    {
        "models.forms": "CPL DensityKnots LinearW WBins built_in_model MODELS W_FORMS "
        "DEFAULT_W_REDSHIFTS PAPER_DENSITY_REDSHIFTS"
    }
)
