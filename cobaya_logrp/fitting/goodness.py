"""Does it fit? Each data set's χ², and the information criteria."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc

from .best_fit import SAME_CHI2, BestFit
from .nesting import degrees_of_freedom

# The chance of a higher χ² below which a fit is called bad. Each data set is one more try.
_IMPROBABLE, _IMPROBABLE_FOR_ONE = 0.01, 0.003


class Share(NamedTuple):
    """One data set at a best fit."""

    chi2: float
    """Of its residuals."""
    size: int | None = None
    """How many there are, or None for a likelihood whose −2 ln L need be no χ²."""
    constant: float = 0.0
    """What a supernova catalogue adds to the χ² of its knots."""
    rows: int | None = None
    marginalised: int = 0

    @classmethod
    def of(cls, like: Any, chi2: float) -> "Share":
        if not (hasattr(like, "has_residuals") and like.has_residuals()):
            return cls(chi2, constant=getattr(getattr(like, "product", None), "chi2_residual", 0.0))
        if not hasattr(like, "product"):
            return cls(chi2, like.size, rows=like.size)
        rows = like.product.recipe.get("rows_used", like.product.knots.size)
        return cls(chi2, like.size, like.product.chi2_residual, rows, int(not like.use_abs_mag))

    @property
    def total(self) -> float:
        return self.chi2 + self.constant


def count_data(shares: Mapping[str, Share]) -> int | None:
    rows = [share.rows for share in shares.values()]
    return None if None in rows else sum(filter(None, rows))


def goodness(shares: Mapping[str, Share], best: BestFit, collection: Any) -> dict[str, Any]:
    """The keys of a result. AIC = χ² + 2k, BIC = χ² + k ln N, and DIC = χ² + 2 (⟨χ²⟩ − χ²)."""
    of_data = sum(share.chi2 for share in shares.values())
    parts = {name: share.total for name, share in shares.items()}
    if abs(rest := best.chi2 - of_data) > SAME_CHI2:
        parts["prior"] = rest
    else:
        parts[max(parts, key=parts.__getitem__)] += rest
    chi2 = float(best.chi2 + sum(share.constant for share in shares.values()))
    n_data, n_free = count_data(shares), degrees_of_freedom(best)
    mean = float(np.average(collection["chi2"], weights=collection["weight"]))
    return {
        "chi2": chi2,
        "chi2_by_data": parts,
        "n_data": n_data,
        "n_free": n_free,
        "aic": chi2 + 2 * n_free,
        "bic": chi2 + n_free * math.log(n_data) if n_data else math.nan,
        "dic": chi2 + 2 * (mean - of_data),
    }


def bad_fits(shares: Mapping[str, Share], n_free: int) -> Iterator[str]:
    """A phrase for the whole χ², and for each data set's, if it is improbably high."""
    if n_data := count_data(shares):
        freedom = n_data - n_free - sum(share.marginalised for share in shares.values())
        chi2 = sum(share.total for share in shares.values())
        if freedom > 0 and (p := chdtrc(freedom, chi2)) < _IMPROBABLE:
            yield f"chi2 = {chi2:.1f} for {freedom} degrees of freedom (p = {p:.1g})"
    for name, share in shares.items():
        if not (share.size and share.rows):
            continue
        # Thousands of rows would hide a bad fit to the few numbers that a model can move.
        tests = [(share.total, share.rows, ""), (share.chi2, share.size, " compressed")]
        for chi2, count, kind in tests:
            if (p := chdtrc(count, chi2)) < _IMPROBABLE_FOR_ONE:
                yield f"{name} has chi2 = {chi2:.1f} for N = {count}{kind} (p = {p:.1g})"
                break
