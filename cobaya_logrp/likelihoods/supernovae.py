"""The compressed supernova likelihoods."""

import math
import os
from pathlib import Path
from typing import Any

import numpy as np
from cobaya.theory import Provider

from ..errors import InputError
from ..product.bundled import bundled_path
from ..product.file import load_product
from ..product.rescaling import hubble_modulus
from .base import FastLikelihood


class Supernovae(FastLikelihood):
    # Apart from Compressed, because cobaya-doc drops the yaml of a class that sets attributes.
    type = "SN"
    # The fingerprint in `version` guards the numbers, so the file itself may move.
    _at_resume_prefer_new = [*FastLikelihood._at_resume_prefer_new, "data_file", "speed"]  # noqa: RUF012


class Compressed(Supernovae):
    r"""
    Type Ia supernovae, compressed into a Gaussian on $\log r_p(z)$ \cite{Wang:2026logrp}.
    """

    data_file: str | None
    use_abs_mag: bool | None

    def _product_path(self) -> Path:
        if not isinstance(self.data_file, str | os.PathLike) or not self.data_file:
            raise InputError("Set data_file to a product file written by logrp-compress.")
        return Path(self.data_file).expanduser()

    def initialize(self) -> None:
        with self.input_errors_logged():
            if self.use_abs_mag not in (True, False, None):
                raise InputError(
                    f"use_abs_mag cannot be {self.use_abs_mag!r}. Valid values: true, false."
                )
            path = self._product_path()
            self.product = load_product(path)
            self._refuse_changed_product(path)
            self._whitening = self.product.whitening(bool(self.use_abs_mag))
        self._z = self.product.redshifts
        # The provider gives D_A, and ln D_M = ln D_A + ln(1+z).
        self._whitening[:, -1] += self._whitening[:, : self._z.size] @ np.log1p(self._z)
        self._vector = np.append(np.zeros(self._z.size + 2), 1.0)
        self._log_distances = self._vector[: self._z.size]
        # H0 cancels from ratios of distances, unless the anchor is z = 0.
        self._needs_H0 = bool(self.product.knots[0] == 0)
        if self.use_abs_mag:
            self._warn_if_zero_point_is_arbitrary()

    def _refuse_changed_product(self, path: Path) -> None:
        # On resume, Cobaya hands back the version that the chain recorded.
        if self.version and self.version != self.get_version():
            raise InputError(
                f"{path}: the product's numbers have changed since this chain was started "
                f"(fingerprint {self.version}, now {self.get_version()}), so resuming would mix "
                "two posteriors. Restore the old product, or start again with --force."
            )

    def _warn_if_zero_point_is_arbitrary(self) -> None:
        implied_Mb = self.product.joint_mean[self.product.size] - hubble_modulus(70)
        if abs(implied_Mb) < 5:
            self.mpi_warning(
                "This catalogue holds distance moduli, so Mb is their zero point, near %.1f, as "
                "in Cobaya's own class. A prior on the absolute magnitude, such as "
                "H0.riess2020Mb, does not apply to it.",
                implied_Mb,
            )

    def get_version(self) -> str:
        return f"sha256-{self.product.fingerprint()}"

    @classmethod
    def compare_versions(cls, version_a: str, version_b: str, equal: bool = True) -> bool:
        """Fingerprints have no order."""
        return equal and version_a == version_b

    def get_requirements(self) -> dict[str, Any]:
        requirements: dict[str, Any] = {"angular_diameter_distance": {"z": self._z}}
        if self._needs_H0:
            requirements["Hubble"] = {"z": [0.0]}
        if self.use_abs_mag:
            requirements["Mb"] = None
        return requirements

    def initialize_with_provider(self, provider: Provider) -> None:
        super().initialize_with_provider(provider)
        self._get_distances = provider.get_angular_diameter_distance
        if self._needs_H0:
            self._get_hubble = provider.get_Hubble

    def logp(self, **params: Any) -> float:
        distances = self._get_distances(self._z)
        H0 = self._get_hubble(0.0).item() if self._needs_H0 else 1.0
        # On a list this short, Python's min and sum beat NumPy's. The sum catches NaN.
        listed = distances.tolist()
        if not (min(listed) > 0 and H0 > 0 and sum(listed, H0) < math.inf):
            return -math.inf
        vector = self._vector
        np.log(distances, self._log_distances)
        vector[-3] = math.log(H0)
        if self.use_abs_mag:
            vector[-2] = params["Mb"]
        residual = self._whitening.dot(vector)
        chi2 = float(residual.dot(residual))
        return -0.5 * chi2 if chi2 < math.inf else -math.inf


class Bundled(Compressed):
    """`Compressed` with a product that ships in the package."""

    variant: str
    _source = ""
    _catalogue_bibtex = ""

    def _product_path(self) -> Path:
        if self.data_file:
            raise InputError(
                "This likelihood has its own data. Give data_file to logrp.Compressed."
            )
        return bundled_path(self._source, self.variant)

    @classmethod
    def get_bibtex(cls) -> str:
        names = ["Compressed", *cls._catalogue_bibtex.split()]
        return "\n".join(Compressed.get_text_file_content(f"{n}.bibtex") or "" for n in names)


class Pantheon(Bundled):
    r"""
    The Pantheon supernovae \cite{Scolnic:2017caz}, compressed \cite{Wang:2026logrp}.
    """

    _source, _catalogue_bibtex = "pantheon", "Pantheon"


class PantheonPlus(Bundled):
    r"""
    The Pantheon+ supernovae \cite{Brout:2022vxf}, compressed \cite{Wang:2026logrp}.
    """

    _source, _catalogue_bibtex = "pantheonplus", "PantheonPlus"


class PantheonPlusShoes(Bundled):
    r"""
    The Pantheon+ supernovae \cite{Brout:2022vxf} with the SH0ES Cepheid calibrators
    \cite{Riess:2021jrx}, compressed \cite{Wang:2026logrp}.
    """

    _source, _catalogue_bibtex = "pantheonplusshoes", "PantheonPlus PantheonPlusShoes"


class DESDovekie(Bundled):
    r"""
    The DES-Dovekie supernovae \cite{Popovic:2025dovekie}, compressed \cite{Wang:2026logrp}.
    """

    _source, _catalogue_bibtex = "desdovekie", "DESDovekie"


class Union3(Bundled):
    r"""
    The Union3 supernovae \cite{Rubin:2023ovl}, compressed \cite{Wang:2026logrp}.
    """

    _source, _catalogue_bibtex = "union3", "Union3"
