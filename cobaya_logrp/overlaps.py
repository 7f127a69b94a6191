"""What must not be combined in one run, as data."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from .background.radiation import DEFAULT_MNU
from .likelihoods.cmb_data import CMB_PRIORS, DEFAULT_CMB_PRIOR
from .likelihoods.desi_data import TRACERS

# What a likelihood holds, by a pattern on its class and its `type`, in lower case.
_TRAITS = {
    "supernovae": r"<sn>",
    "calibrators": r"pantheonplussh[o0]es",
    "SH0ES prior": r"riess20|sh[o0]es.*<(h0|mb)>",
    "compressed CMB": r"cmbprior|planckdistanceprior",
    "CMB": r"<cmb>|\b(planck_20|planck_npipe|act_dr|mflike|spt3g|candl|hillipop|lollipop)",
    "DESI": r"desidr2|\bdesi.*(bao|<bao>)",
    "BBN": r"bbn\b|<bbn>",
}
# Two traits, and what is counted twice when two likelihoods have one each.
_OVERLAPS = (
    ("supernovae", "supernovae", "Supernova compilations share supernovae"),
    ("calibrators", "SH0ES prior", "Both hold the SH0ES calibrators"),
    ("compressed CMB", "CMB", "A compressed CMB holds the data of a CMB likelihood"),
    ("DESI", "DESI", "Both hold DESI's BAO"),
    ("BBN", "BBN", "Both hold the light-element abundances"),
)
# What a compressed CMB may assume: the parameter's names in CAMB and CLASS, and its value.
_ASSUMPTIONS = {
    "a flat universe": (("omk", "omegak", "Omega_k"), 0.0),
    "a neutrino mass of 0.06 eV": (("mnu", "m_ncdm"), DEFAULT_MNU),
}

Options = Mapping[str, Any]


@dataclass(frozen=True)
class Run:
    """A run's likelihoods with their options, and its parameters: a value, or None if it varies."""

    likelihoods: Mapping[str, Options]
    params: Mapping[str, float | None]

    @classmethod
    def from_info(cls, info: Options) -> "Run":
        """From Cobaya's updated info."""
        params = theory_settings((info.get("theory") or {}).values())
        for name, given in (info.get("params") or {}).items():
            given = given if isinstance(given, Mapping) else {"value": given}
            if "prior" in given or given.get("value") is not None:
                params[name] = given["value"] if isinstance(given.get("value"), Real) else None
        return cls({n: o or {} for n, o in (info.get("likelihood") or {}).items()}, params)

    def _identity(self, name: str) -> str:
        options = self.likelihoods[name]
        types = options.get("type") or []
        types = [types] if isinstance(types, str) else types
        return f"{options.get('class') or name} {' '.join(f'<{t}>' for t in types)}".lower()

    def _having(self, trait: str) -> list[str]:
        return [n for n in self.likelihoods if re.search(_TRAITS[trait], self._identity(n))]

    def _tracers(self, name: str) -> set[str]:
        given = self.likelihoods[name].get("tracers")
        in_name = re.search(r"desi_bao_(?!all)(\w+)", self._identity(name))
        chosen = given or ([in_name[1].replace("plus", "+")] if in_name else TRACERS)
        return {str(tracer).lower() for tracer in ([chosen] if isinstance(chosen, str) else chosen)}

    def double_counting(self) -> Iterator[str]:
        for first, second, cause in _OVERLAPS:
            pairs = itertools.product(self._having(first), self._having(second))
            names = dict.fromkeys(
                name
                for a, b in pairs
                if a != b and self._tracers(a) & self._tracers(b)
                for name in (a, b)
            )
            if names:
                yield (
                    f"{' and '.join(names)} are in one run. {cause}, so these would count twice "
                    "and the errors would be too small. Keep one, unless you know that they are "
                    "independent."
                )

    def broken_assumptions(self) -> Iterator[str]:
        for name in self._having("compressed CMB"):
            is_2015 = "planckdistanceprior" in self._identity(name)
            variant = "planck2015" if is_2015 else self.likelihoods[name].get("variant")
            prior = CMB_PRIORS.get(variant or DEFAULT_CMB_PRIOR)
            for assumption in prior.assumes if prior else ():
                aliases, assumed = _ASSUMPTIONS[assumption]
                for alias in aliases:
                    value = self.params.get(alias, assumed)
                    if value is None or not math.isclose(value, assumed):
                        yield (
                            f"{name} was derived for {assumption}, and {alias} is "
                            f"{'varied' if value is None else f'{value:g}'} here, so the result "
                            "is only approximate. Use the official Planck likelihoods to be sure."
                        )

    def unused_magnitude(self) -> Iterator[str]:
        supernovae = self._having("supernovae")
        marginalised = [n for n in supernovae if not self.likelihoods[n].get("use_abs_mag", True)]
        if "Mb" in self.params and supernovae and marginalised == supernovae:
            yield (
                f"Mb does not reach the supernovae, so a prior on it says nothing about H0. Give "
                f"{supernovae[0]} the option use_abs_mag: true (ours also need variant: precise)."
            )

    def warnings(self) -> list[str]:
        return [*self.double_counting(), *self.broken_assumptions(), *self.unused_magnitude()]


def theory_settings(theories: Any) -> dict[str, float | None]:
    """The numbers that theories are given as options rather than as parameters."""
    return {
        name: float(value)
        for options in filter(None, theories)
        for name, value in {"mnu": options.get("mnu"), **(options.get("extra_args") or {})}.items()
        if isinstance(value, Real)
    }
