"""One combination of data, and the parameters that it constrains.

The rule is that a parameter is sampled if the data respond to it. They say by their requirements
whether they need the baryons or a ruler, and show by their residuals whether they feel H0.
"""

import copy
from collections.abc import Mapping, Sequence, Set
from typing import Any

import numpy as np
from cobaya.input import update_info
from cobaya.likelihood import LikelihoodCollection
from cobaya.model import Model
from cobaya.theory import TheoryCollection
from cobaya.tools import resolve_packages_path

from ..arrays import Array
from ..errors import InputError
from ..plugin.likelihoods.own_data import MeasuredParameter
from ..plugin.likelihoods.supernovae import Compressed
from ..plugin.sampler.posterior import Posterior
from ..plugin.theory.background import DERIVED, NEEDS_OMBH2, RECOMBINATION
from ..plugin.theory.leftovers import requirements
from ..product.ranges import magnitude_range, nuisance_range
from .data import likelihood_block
from .names import name_of
from .parameters import Choices, Params, declared_by, default, uniform
from .quiet import quietly

_ARBITRARY_H0 = 70
_RULERS = {"rdrag", "hrdrag"}
_RULER_LABEL = r"r_\mathrm{d}"
# Where the data are probed, and by what factor each parameter is moved.
_PROBE = {"omegam": 0.3, "H0": 70, "ombh2": 0.0223, "hrdrag": 101, "mnu": 0.06}
_FACTOR = 1.2
# H0 also sets the share of radiation, which moves late-time data 0.002 times as much as omegam.
_LEAST_RESPONSE = 0.01


def built_model(info: Mapping[str, Any]) -> Model:
    full = update_info(copy.deepcopy(info))
    blocks = full["params"], full["likelihood"], full.get("prior"), full["theory"]
    return Model(*blocks, packages_path=resolve_packages_path())


class Combination:
    def __init__(self, data: Sequence[Any], choices: Choices) -> None:
        self.names, self.choices = list(map(name_of, data)), choices
        self.label = " ".join(self.names)
        if not data:
            raise InputError("There are no data to fit. Name some, such as desi.")
        with quietly([], f"{self.label}: "):
            self.likelihoods = likelihood_block(data)
            self._choose_params()

    def _choose_params(self) -> None:
        block = update_info({"likelihood": copy.deepcopy(self.likelihoods)})["likelihood"]
        built = LikelihoodCollection(block, resolve_packages_path(), theory=TheoryCollection({}))
        self.measured = {n: x.rows[0] for n, x in built.items() if isinstance(x, MeasuredParameter)}
        """The row of each PARAM=MEAN+-SIGMA, by its likelihood's name."""
        needs = {name for like in built.values() for name in requirements(like)}
        self.nuisances: Params = {}
        for name, like in built.items():
            self.nuisances |= self._nuisances_of(name, like, "Mb" in needs or "Mb" in self.choices)
        needs |= self.nuisances.keys() | self.choices.fixed.keys()
        self.nuisances = {
            name: info for name, info in self.nuisances.items() if info or name not in DERIVED
        }
        self.cosmology, self.ruler = self._cosmology(needs)
        self.feels_H0, self.measures_H0 = self._response_to_H0()
        if not (self.measures_H0 or "H0" in self.choices.fixed):
            self.cosmology.pop("H0")
        elif "hrdrag" in self.cosmology:
            # With both, the sound horizon itself is measured.
            self.ruler["rdrag"] |= {"derived": True, "latex": _RULER_LABEL}

    def _nuisances_of(self, name: str, like: Any, needs_Mb: bool) -> Params:
        params = declared_by(type(like))
        if isinstance(like, Compressed):
            params |= {n: uniform(nuisance_range(like.product, n)) for n in like.product.nuisances}
            if needs_Mb or like.use_abs_mag:
                self.likelihoods[name]["use_abs_mag"] = True
                params["Mb"] = uniform(magnitude_range(like.product)) | {"latex": "M_b"}
        return params

    def _cosmology(self, needs: set[str]) -> tuple[Params, Params]:
        """What may be sampled, and how the sound horizon follows from it."""
        has_baryons = not needs.isdisjoint({"ombh2", *NEEDS_OMBH2} - _RULERS)
        has_ruler, fixed = not needs.isdisjoint(_RULERS), self.choices.fixed
        is_free = has_ruler and "rdrag" not in fixed and ("hrdrag" in fixed or not has_baryons)
        wanted = {"omegam": True, "H0": True, "ombh2": has_baryons, "hrdrag": is_free}
        wanted["mnu"] = "mnu" in self.choices
        params = {name: default(name) for name, is_wanted in wanted.items() if is_wanted}
        ruler: Params = {}
        if is_free:
            is_used = any(row.quantity == "hrdrag" for row in self.measured.values())
            params["hrdrag"] |= {} if is_used else {"drop": True}
            ruler["rdrag"] = {"value": "lambda hrdrag, H0: 100 * hrdrag / H0", "derived": False}
        elif "rdrag" in fixed:
            ruler["rdrag"] = {"value": fixed["rdrag"]}
        elif not needs.isdisjoint(RECOMBINATION):
            ruler["rdrag"] = {"latex": _RULER_LABEL}
        return params, ruler

    def params(self, of_model: Params, has_matter: bool = True) -> Params:
        """The whole block, with a model's own."""
        cosmology = {n: info for n, info in self.cosmology.items() if has_matter or n != "omegam"}
        params = self.choices.applied(cosmology | of_model | self.nuisances)
        params.setdefault("H0", {"value": _ARBITRARY_H0})
        return params | {
            name: dict(info) for name, info in self.ruler.items() if name not in params
        }

    def _response_to_H0(self) -> tuple[bool, bool]:
        """Whether H0 moves the residuals, and whether no nuisance or free ruler can undo that."""
        # The user's ranges and values may exclude the probe, and say nothing about the data.
        params = self.params({})
        for name in params.keys() & _PROBE.keys():
            params[name] = uniform((0, 1e3)) | ({"drop": True} if params[name].get("drop") else {})
        known = {*params, *DERIVED}
        foreign = [name for name, row in self.measured.items() if row.quantity not in known]
        likelihoods = {n: options for n, options in self.likelihoods.items() if n not in foreign}
        # Cobaya refuses a theory that nothing needs.
        params["omegamh2"] = {}
        info = {"theory": {"logrp.Background": None}, "likelihood": likelihoods, "params": params}
        response = _Response(Posterior(built_model(info))) if likelihoods else None
        if not (response and response.sizes(response.to["omegam"]).any()):
            raise InputError(
                f"The data {self.names} measure no distance. Add supernovae, BAO, H(z) or cmb."
            )
        absorbing = ({"hrdrag", *self.nuisances} - {"H0", "omegam"}) - self.choices.fixed.keys()
        floor = _LEAST_RESPONSE * response.sizes(response.to["omegam"]) + 1e-9
        changes = response.to["H0"], response.beyond("H0", absorbing)
        # A probe that is rejected gives NaN, and then H0 is sampled to be safe.
        is_felt, is_left = (not (response.sizes(change) <= floor).all() for change in changes)
        return is_felt, is_felt and is_left


class _Response:
    """How the residuals move when each parameter goes up, and down. If a likelihood has none, the
    log likelihoods stand in for them.
    """

    def __init__(self, posterior: Posterior) -> None:
        names, d = posterior.sampled, len(posterior.sampled)
        median, above = posterior.priors.from_normal(np.outer([0, 0.1], np.ones(d)))
        centre = np.array([_PROBE.get(n, value) for n, value in zip(names, median, strict=True)])
        is_probed, is_moved = np.isin(names, list(_PROBE)), np.eye(d, dtype=bool)
        up = np.where(is_probed, centre * _FACTOR, above)
        down = np.where(is_probed, centre / _FACTOR, 2 * centre - above)
        points = np.vstack([centre, *(np.where(is_moved, end, centre) for end in (up, down))])
        self._columns = posterior.residual_columns
        if self._columns:
            values = posterior.residuals(points)[1]
        else:
            values = posterior.evaluate(points)[:, posterior.like_columns]
        with np.errstate(invalid="ignore"):
            changes = (values[1:] - values[0]).reshape(2, d, -1)
        self.to = dict(zip(names, changes.swapaxes(0, 1), strict=True))

    def sizes(self, change: Array) -> Array:
        """One for each likelihood."""
        if not self._columns:
            return np.linalg.norm(change, axis=0)
        return np.array([np.linalg.norm(change[:, part]) for part in self._columns.values()])

    def beyond(self, name: str, others: Set[str]) -> Array:
        """The part of the response to one parameter that the others cannot undo."""
        basis = np.array([change[0] for other, change in self.to.items() if other in others])
        if not (self._columns and basis.size and np.isfinite(basis).all()):
            return self.to[name]
        return self.to[name] - self.to[name] @ np.linalg.pinv(basis) @ basis
