"""The compressed supernova likelihoods."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from cobaya.theory import Provider

from ...arrays import Array, Values
from ...errors import InputError
from ...measurements.contents import Contents, product_contents
from ...measurements.supernovae import SupernovaForm, unresolved_chi2
from ...product.bundled import bundled_path
from ...product.file import load_product
from ...product.ranges import holds_moduli, implied_magnitude, prior_line
from ...vectorised import from_zero
from .base import Fingerprinted

_LARGEST_UNRESOLVED_CHI2 = 0.05


class Supernovae(Fingerprinted):
    # Apart from Compressed, because cobaya-doc drops the yaml of a class that sets attributes.
    type = "SN"


class Compressed(Supernovae):
    r"""
    Type Ia supernovae, compressed into a Gaussian on $\log r_p(z)$ \cite{Wang:2026logrp}.
    """

    data_file: str | None
    use_abs_mag: bool | None

    def _product_path(self) -> Path:
        return self._path("data_file", "a product file written by logrp-compress")

    def magnitude_shift(self, z: Array, **params: Values) -> Array:
        """Override this to add magnitudes to the prediction, as a smooth function of redshift.

        It receives an array of redshifts and the parameters that the class declares in `params`:
        numbers, or columns of shape (points, 1) if it works on those.
        """
        raise NotImplementedError

    def initialize(self) -> None:
        with self.input_errors_logged():
            if self.use_abs_mag not in (True, False, None):
                raise InputError(
                    f"use_abs_mag cannot be {self.use_abs_mag!r}. Valid values: true, false."
                )
            path = self._product_path()
            self.product = load_product(path)
            self._refuse_changed_numbers(path)
            self._form = SupernovaForm(self.product, bool(self.use_abs_mag))
        self._z = self.product.redshifts
        self._shift_params = self._declared_params()
        self._set_aside_lambdas()
        with self.input_errors_logged():
            self._use_hook("magnitude_shift", Compressed)
            self._refuse_misspelt_hooks(["magnitude_shift"])
            idle = [n for n in self._shift_params if n not in ("Mb", *self.product.nuisances)]
            if idle and not (self.hook or self._may_read_any_parameter()):
                raise InputError(f"Nothing uses {', '.join(idle)}. Write the hook magnitude_shift.")
        if self.use_abs_mag:
            self._warn_if_zero_point_is_arbitrary()
        if self.data_file:
            self._say_how_it_was_read(self._reading())

    def _reading(self) -> str:
        product, recipe = self.product, self.product.recipe
        count = f"{recipe['rows_used']} " if "rows_used" in recipe else ""
        return (
            f"a product of {count}supernovae, as {product.size} values of log r_p with their "
            f"covariance, from z = {product.knots[0]:g} to {product.knots[-1]:g}; variant "
            f"{recipe.get('variant', 'not recorded')}; the absolute magnitude is "
            f"{'the parameter Mb' if self.use_abs_mag else 'marginalised'}; nuisances: "
            f"{', '.join(product.nuisances) or 'none'}."
        )

    def _warn_if_zero_point_is_arbitrary(self) -> None:
        if holds_moduli(self.product):
            self.mpi_warning(
                "This catalogue holds distance moduli, so Mb is their zero point, near %.1f, as "
                "in Cobaya's own class. A prior on the absolute magnitude, such as "
                "H0.riess2020Mb, does not apply to it.",
                implied_magnitude(self.product),
            )

    def get_version(self) -> str:
        return f"sha256-{self.product.fingerprint()}"

    @property
    def size(self) -> int:
        return self._form.size

    def contents(self) -> Contents:
        product = getattr(self, "product", None) or load_product(self._product_path())
        return product_contents(product)

    def get_can_support_params(self) -> list[str]:
        return self._supported(self.product.nuisances)

    def initialize_with_params(self) -> None:
        with self.input_errors_logged():
            for name in self.product.nuisances:
                if name not in self.input_params:
                    raise InputError(
                        f"This product has the nuisance {name}. Add this line to params, or fix "
                        f"it at 0:  {prior_line(self.product, name)}"
                    )

    def get_requirements(self) -> dict[str, Any]:
        requirements: dict[str, Any] = {"angular_diameter_distance": {"z": self._z}}
        if self._form.needs_H0:
            requirements["Hubble"] = {"z": [0.0]}
        if self.use_abs_mag:
            requirements["Mb"] = None
        return requirements

    def initialize_with_provider(self, provider: Provider) -> None:
        super().initialize_with_provider(provider)
        self._get_distances = provider.get_angular_diameter_distance
        if self._form.needs_H0:
            self._get_hubble = provider.get_Hubble

    def shift_at(self, z: Array, params: Mapping[str, Values]) -> Array:
        """The hook `magnitude_shift`, at redshifts in any order."""
        assert self.hook
        grid, places = from_zero(z)
        return self.hook(grid, {name: params[name] for name in self._shift_params})[..., places]

    def logp(self, **params: Any) -> float:
        scales = self._get_distances(self._z).tolist()
        scales += self._get_hubble(0.0).item() if self._form.needs_H0 else 1.0, math.e
        # On a list this short, Python's min and sum beat NumPy's. The sum catches NaN.
        if not (min(scales) > 0 and sum(scales) < math.inf):
            return -math.inf
        try:
            shift = self.shift_at(self._form.shift_redshifts, params) if self.hook else None
        except Exception as error:
            raise self._fault(error, params) from error
        if self._steps_to_audit:
            self._count_step(params)
        residual = self._form.residual(scales, params, shift)
        chi2 = float(residual.dot(residual))
        return -0.5 * chi2 if chi2 < math.inf else -math.inf

    def residuals_many(self, provider: Any, params: Mapping[str, Array]) -> Array:
        distances = provider.get_angular_diameter_distance(self._z)
        ones = np.ones((len(distances), 1))
        H0 = provider.get_Hubble(0.0) if self._form.needs_H0 else ones
        shift = self.shift_at(self._form.shift_redshifts, params) if self.hook else None
        upright = {name: values[:, None] for name, values in params.items()}
        return self._form.residual(np.hstack([distances, H0, math.e * ones]), upright, shift)

    def _audit(self, params: Mapping[str, float]) -> bool:
        error = unresolved_chi2(self.product, lambda z: self.shift_at(z, params))
        if error > _LARGEST_UNRESOLVED_CHI2:
            self.log.warning(
                "magnitude_shift changes too sharply for this product's knots, at which alone it "
                "is applied, so chi2 may be wrong. Compress the catalogue with more --knots, or "
                "with --nuisance for a step."
            )
        return not error > _LARGEST_UNRESOLVED_CHI2


class Bundled(Compressed):
    """`Compressed` with a product that ships in the package."""

    variant: str
    low_z: str
    _source = ""

    def _product_path(self) -> Path:
        if self.data_file:
            raise InputError(
                "This likelihood has its own data. Give data_file to logrp.Compressed."
            )
        return bundled_path(self._source, self.variant, getattr(self, "low_z", None) or "keep")


class Pantheon(Bundled):
    r"""
    The Pantheon supernovae \cite{Scolnic:2017caz}, compressed \cite{Wang:2026logrp}.
    """

    _source = "pantheon"


class PantheonPlus(Bundled):
    r"""
    The Pantheon+ supernovae \cite{Brout:2022vxf}, compressed \cite{Wang:2026logrp}.
    """

    _source = "pantheonplus"


class PantheonPlusShoes(Bundled):
    r"""
    The Pantheon+ supernovae \cite{Brout:2022vxf} with the SH0ES Cepheid calibrators
    \cite{Riess:2021jrx}, compressed \cite{Wang:2026logrp}.
    """

    _source = "pantheonplusshoes"


class DESDovekie(Bundled):
    r"""
    The DES-Dovekie supernovae \cite{Popovic:2025dovekie}, compressed \cite{Wang:2026logrp}.
    """

    _source = "desdovekie"


class Union3(Bundled):
    r"""
    The Union3 supernovae \cite{Rubin:2023ovl}, compressed \cite{Wang:2026logrp}.
    """

    _source = "union3"


class Union31(Bundled):
    r"""
    The Union3.1 supernovae \cite{Rubin:2026union31}, compressed \cite{Wang:2026logrp}.
    """

    _source = "union31"
