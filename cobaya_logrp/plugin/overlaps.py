"""What must not be combined in one run."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from typing import Any

from cobaya.tools import str_to_list

from ..background.radiation import DEFAULT_MNU, N_EFF, NCDM_SPECIES, T_CMB
from ..measurements.contents import (
    FLAT,
    NEUTRINO,
    STANDARD_BBN,
    STANDARD_RECOMBINATION,
    SUPERNOVAE,
    Contents,
)
from ..measurements.overlap import Overlap, overlap
from .contents import recorded_contents

# What a prior may assume: for the parameters' names in CAMB and CLASS, the value and its leeway.
_STANDARD_SPECIES = {
    # The leeway admits 3.046, the older figure. CLASS's N_ur leaves out the massive neutrinos.
    "nnu standard_neutrino_neff N_eff Neff N_ur": (N_EFF, 0.005),
    "meffsterile N_idr xi_idr ksi_ncdm": (0.0, 0.0),
    "TCMB T_cmb": (T_CMB, 1e-3),
}
_ASSUMPTIONS = {
    FLAT: {"omk omegak Omega_k": (0.0, 0.0)},
    NEUTRINO: {
        "mnu m_ncdm": (DEFAULT_MNU, 1e-9),
        "omnuh2 omnuh2_active omega_ncdm": (0.000645, 7e-6),
    },
    STANDARD_BBN: _STANDARD_SPECIES,
    STANDARD_RECOMBINATION: {
        **_STANDARD_SPECIES,
        "YHe yhe": (0.2457, 2e-3),
        "varying_me varying_alpha": (1.0, 0.0),
        "fde_zc fEDE f_EDE Omega_EDE Omega_scf": (0.0, 0.0),
    },
}

Options = Mapping[str, Any]


@dataclass(frozen=True)
class Run:
    """A run's likelihoods with their options, and its parameters: a value, or None if it varies."""

    likelihoods: Mapping[str, Options]
    params: Mapping[str, float | None]
    built: Mapping[str, Contents] = field(default_factory=dict)
    """What the likelihoods are made of, if they have been built."""

    @classmethod
    def from_info(cls, info: Options) -> "Run":
        """From Cobaya's updated info."""
        theories = [options or {} for options in (info.get("theory") or {}).values()]
        params = theory_settings(theories)
        for options in theories:
            params |= dict.fromkeys(str_to_list(options.get("requires") or []))
        for name, given in (info.get("params") or {}).items():
            given = given if isinstance(given, Mapping) else {"value": given}
            if "prior" in given or given.get("value") is not None:
                params[name] = given["value"] if isinstance(given.get("value"), Real) else None
        return cls({n: o or {} for n, o in (info.get("likelihood") or {}).items()}, params)

    @cached_property
    def _contents(self) -> dict[str, Contents]:
        return {
            name: self.built[name] if name in self.built else recorded_contents(name, options)
            for name, options in self.likelihoods.items()
        }

    @cached_property
    def _overlaps(self) -> dict[tuple[str, str], Overlap]:
        pairs = itertools.combinations(self.likelihoods, 2)
        found = {(a, b): overlap(self._contents[a], self._contents[b]) for a, b in pairs}
        return {pair: shared for pair, shared in found.items() if shared}

    def double_counting(self) -> Iterator[str]:
        by_cause: dict[str, dict[str, None]] = {}
        for pair, (cause, is_certain) in self._overlaps.items():
            if is_certain:
                by_cause.setdefault(cause, {}).update(dict.fromkeys(pair))
        for cause, names in by_cause.items():
            yield (
                f"{' and '.join(names)} are in one run. {cause}, so these would count twice "
                "and the errors would be too small. Keep one, unless you know that they are "
                "independent."
            )

    def shared_sky(self) -> Iterator[str]:
        """Data sets that may hold some of the same objects, which only the user can judge."""
        for (a, b), (cause, is_certain) in self._overlaps.items():
            if not is_certain:
                yield (
                    f"{a} and {b} {cause}. They are taken as independent: if they are not, the "
                    "errors are too small, so keep one."
                )

    def notes(self) -> Iterator[str]:
        for a, b in itertools.combinations(self._supernovae(), 2):
            if (a, b) not in self._overlaps:
                yield (
                    f"No supernova was found in both {a} and {b}, so they are taken as "
                    "independent, with no systematic error in common."
                )

    def _supernovae(self) -> list[str]:
        return [name for name, contents in self._contents.items() if contents.has(SUPERNOVAE)]

    def _departures(self, assumption: str) -> Iterator[str]:
        massive = (self.params.get("N_ncdm") or 0) * (self.params.get("deg_ncdm") or 1)
        for aliases, (assumed, leeway) in _ASSUMPTIONS[assumption].items():
            for alias in self.params.keys() & aliases.split():
                value, others = self.params[alias], NCDM_SPECIES * massive if alias == "N_ur" else 0
                if value is None:
                    yield f"{alias} is varied"
                elif abs(value + others - assumed) > leeway:
                    yield f"{alias} is {value:g}"

    def broken_assumptions(self) -> Iterator[str]:
        assumed = ((n, text) for n, contents in self._contents.items() for text in contents.assumes)
        for name, assumption in assumed:
            if departures := " and ".join(sorted(self._departures(assumption))):
                is_bbn = assumption == STANDARD_BBN
                yield (
                    f"{name} was derived for {assumption}, and {departures} here, so the result "
                    "is only approximate. Use "
                    f"{'a BBN code' if is_bbn else 'the official Planck likelihoods'} to be sure."
                )

    def unused_magnitude(self) -> Iterator[str]:
        supernovae = self._supernovae()
        marginalised = [n for n in supernovae if not self.likelihoods[n].get("use_abs_mag", True)]
        if "Mb" in self.params and supernovae and marginalised == supernovae:
            yield (
                f"Mb does not reach the supernovae, so a prior on it says nothing about H0. Give "
                f"{supernovae[0]} the option use_abs_mag: true (ours also need variant: precise)."
            )

    def warnings(self) -> list[str]:
        return [
            *self.double_counting(),
            *self.shared_sky(),
            *self.broken_assumptions(),
            *self.unused_magnitude(),
        ]


def theory_settings(theories: Any) -> dict[str, float | None]:
    """The numbers that theories are given as options rather than as parameters."""
    return {
        name: float(value)
        for options in filter(None, theories)
        for name, value in {"mnu": options.get("mnu"), **(options.get("extra_args") or {})}.items()
        if isinstance(value, Real)
    }
