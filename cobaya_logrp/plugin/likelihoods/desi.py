"""The Cobaya likelihood `logrp.DESIDR2`."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from cobaya.theory import Provider

from ...arrays import Array
from ...errors import InputError, require_choice
from ...measurements.desi import TRACERS, bao_chi2
from .base import FastLikelihood


class DESIDR2(FastLikelihood):
    r"""
    Baryon acoustic oscillations from DESI DR2 \cite{DESI:2025zgx,DESI:2025zpo}.
    """

    tracers: list[str] | str | None

    def initialize(self) -> None:
        given = getattr(self, "tracers", None)
        names = list(TRACERS) if given is None else [given] if isinstance(given, str) else given
        with self.input_errors_logged():
            if not isinstance(names, list | tuple) or not names:
                raise InputError(f"tracers cannot be {given!r}. List any of: {', '.join(TRACERS)}.")
            for name in names:
                require_choice("A name in tracers", name, TRACERS)
        self._rows = [row for name, row in TRACERS.items() if name in names]
        self._z = np.array([row[0] for row in self._rows])

    def get_requirements(self) -> dict[str, Any]:
        at_tracers = {"z": self._z}
        return {"angular_diameter_distance": at_tracers, "Hubble": at_tracers.copy(), "rdrag": None}

    def initialize_with_provider(self, provider: Provider) -> None:
        super().initialize_with_provider(provider)
        self._get_distances = provider.get_angular_diameter_distance
        self._get_hubble = provider.get_Hubble

    def logp(self, **params: Any) -> float:
        distances = self._get_distances(self._z).tolist()
        rates = self._get_hubble(self._z).tolist()
        rdrag = float(self.provider.get_param("rdrag"))
        if not (min(distances) > 0 and min(rates) > 0 and rdrag > 0):
            return -math.inf
        chi2 = bao_chi2(self._rows, distances, rates, rdrag)
        return -0.5 * chi2 if chi2 < math.inf else -math.inf

    def chi2_many(self, provider: Any, params: Mapping[str, Array]) -> Array:
        distances = provider.get_angular_diameter_distance(self._z).T.copy()
        rates, rdrag = provider.get_Hubble(self._z).T.copy(), provider.get_param("rdrag")
        is_physical = (distances.min(axis=0) > 0) & (rdrag > 0)
        return np.where(is_physical, bao_chi2(self._rows, distances, rates, rdrag), np.nan)
