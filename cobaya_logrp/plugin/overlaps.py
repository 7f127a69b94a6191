"""What must not be combined in one run, as data."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from ..background.radiation import DEFAULT_MNU, N_EFF, NCDM_SPECIES, T_CMB
from ..measurements.desi import TRACERS
from ..measurements.early_universe import (
    BBN_PRIOR,
    CMB_PRIORS,
    DEFAULT_CMB_PRIOR,
    FLAT,
    NEUTRINO,
    STANDARD_BBN,
    STANDARD_RECOMBINATION,
)
from ..measurements.gaussian import Row
from ..measurements.quantities import is_bao

# What a likelihood holds, by a pattern on its class and its `type`, in lower case.
_TRAITS = {
    "supernovae": r"<sn>",
    "calibrators": r"pantheonplussh[o0]es",
    "SH0ES prior": r"riess20|sh[o0]es.*<(h0|mb)>|^logrp\.sh0es ",
    "compressed CMB": r"cmbprior|planckdistanceprior",
    "CMB": r"<cmb>|\b(planck_20|planck_npipe|act_dr|mflike|spt3g|candl|hillipop|lollipop)",
    "DESI": r"desidr\d|(\b|_)desi(?!gn|re).*(bao|shape|lya|[_.]fs(\b|_))",
    "SDSS or DES BAO": r"(\b|_)(sdss|e?boss|des_?y\d)(?=_).*(bao|consensus|mgs)",
    "chronometers": r"chronometers",
    "BBN": r"bbn\b|<bbn>",
    "our BBN": r"^logrp\.bbn |\bbbn earlyuniverse\b",
}
# Two traits, and what is counted twice when two likelihoods have one each.
_OVERLAPS = (
    ("supernovae", "supernovae", "Supernova compilations share supernovae"),
    ("calibrators", "SH0ES prior", "Both hold the SH0ES calibrators"),
    ("SH0ES prior", "SH0ES prior", "Both hold the SH0ES calibrators"),
    ("chronometers", "chronometers", "Both hold the cosmic chronometers"),
    ("compressed CMB", "CMB", "A compressed CMB holds the data of a CMB likelihood"),
    ("DESI", "DESI", "Both hold DESI's BAO"),
    ("BBN", "BBN", "Both hold the light-element abundances"),
)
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

# BAO samples this close in redshift have overlapping bins.
_NEAR_IN_REDSHIFT = 0.1

Options = Mapping[str, Any]


@dataclass(frozen=True)
class Run:
    """A run's likelihoods with their options, and its parameters: a value, or None if it varies."""

    likelihoods: Mapping[str, Options]
    params: Mapping[str, float | None]

    @classmethod
    def from_info(cls, info: Options) -> "Run":
        """From Cobaya's updated info."""
        theories = [options or {} for options in (info.get("theory") or {}).values()]
        params = theory_settings(theories)
        for options in theories:
            params |= dict.fromkeys(_as_list(options.get("requires")))
        for name, given in (info.get("params") or {}).items():
            given = given if isinstance(given, Mapping) else {"value": given}
            if "prior" in given or given.get("value") is not None:
                params[name] = given["value"] if isinstance(given.get("value"), Real) else None
        return cls({n: o or {} for n, o in (info.get("likelihood") or {}).items()}, params)

    def _identity(self, name: str) -> str:
        options = self.likelihoods[name]
        types = _as_list(options.get("type"))
        return f"{options.get('class') or name} {' '.join(f'<{t}>' for t in types)}".lower()

    def _having(self, trait: str) -> list[str]:
        return [n for n in self.likelihoods if re.search(_TRAITS[trait], self._identity(n))]

    def _tracers(self, name: str) -> set[str]:
        """A tracer that we do not know may be any of those that we do."""
        known = {tracer.lower() for tracer in TRACERS}
        in_name = re.findall(r"desi_bao_([\w+]+)", self._identity(name).replace("plus", "+"))
        given = _as_list(self.likelihoods[name].get("tracers")) or in_name
        chosen = {str(tracer).lower() for tracer in given}
        return chosen if chosen and chosen <= known else known

    def _row_pairs(self, a: str, b: str) -> Iterator[tuple[Row, Row]]:
        return itertools.product(*(self.likelihoods[name].get("rows", ()) for name in (a, b)))

    def _shared_data(self) -> Iterator[tuple[list[str], str]]:
        for first, second, cause in _OVERLAPS:
            pairs = itertools.product(self._having(first), self._having(second))
            names = dict.fromkeys(
                name
                for a, b in pairs
                if a != b and (first != "DESI" or self._tracers(a) & self._tracers(b))
                for name in (a, b)
            )
            if names:
                yield list(names), cause

    def _repeats(self) -> list[tuple[list[str], str]]:
        """Those known by name, and then those that only their rows show."""
        found = list(self._shared_data())
        for a, b in itertools.combinations(self.likelihoods, 2):
            same = next((row for row, other in self._row_pairs(a, b) if _is_same(row, other)), None)
            if same and not any({a, b} <= {*names} for names, _ in found):
                found.append(([a, b], f"Both hold {same.quantity} = {same.value:g}"))
        return found

    def double_counting(self) -> Iterator[str]:
        for names, cause in self._repeats():
            yield (
                f"{' and '.join(names)} are in one run. {cause}, so these would count twice "
                "and the errors would be too small. Keep one, unless you know that they are "
                "independent."
            )

    def shared_sky(self) -> Iterator[str]:
        """BAO surveys that may hold some of the same galaxies, which only the user can judge."""
        desi, others = self._having("DESI"), self._having("SDSS or DES BAO")
        settled = [desi, *(names for names, _ in self._repeats())]
        for a, b in itertools.combinations(self.likelihoods, 2):
            is_near = any(
                is_bao(row.quantity)
                and is_bao(other.quantity)
                and abs(row.z - other.z) < _NEAR_IN_REDSHIFT
                for row, other in self._row_pairs(a, b)
            )
            is_known = {a, b} & {*desi} and {a, b} & {*others}
            if (is_near or is_known) and not any({a, b} <= {*names} for names in settled):
                yield (
                    f"{a} and {b} may measure BAO in the same volume, and are taken as "
                    "independent. DESI shares sky with SDSS and with DES: where two overlap in "
                    "redshift, keep one."
                )

    def _assumptions(self) -> Iterator[tuple[str, str]]:
        """Each likelihood with each thing that it assumes."""
        for name in self._having("compressed CMB"):
            is_2015 = "planckdistanceprior" in self._identity(name)
            variant = "planck2015" if is_2015 else self.likelihoods[name].get("variant")
            if prior := CMB_PRIORS.get(variant or DEFAULT_CMB_PRIOR):
                yield from itertools.product([name], (STANDARD_RECOMBINATION, *prior.assumes))
        yield from itertools.product(self._having("our BBN"), BBN_PRIOR.assumes)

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
        for name, assumption in self._assumptions():
            if departures := " and ".join(sorted(self._departures(assumption))):
                is_bbn = assumption == STANDARD_BBN
                yield (
                    f"{name} was derived for {assumption}, and {departures} here, so the result "
                    "is only approximate. Use "
                    f"{'a BBN code' if is_bbn else 'the official Planck likelihoods'} to be sure."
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


def _is_same(row: Row, other: Row) -> bool:
    """To the digits with which tables are typed. H0 is H at z = 0."""
    names = ["H" if name == "H0" else name for name in (row.quantity, other.quantity)]
    is_close = math.isclose(row.value, other.value, rel_tol=3e-4) and abs(row.z - other.z) < 1e-3
    return is_close and names[0] == names[1]


def _as_list(given: Any) -> list[Any]:
    return [given] if isinstance(given, str) else list(given or ())
