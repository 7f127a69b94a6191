"""Weighted samples in the layout of a Cobaya chain."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from ...sampling.importance import Samples
from .posterior import Posterior

# Cobaya divides these by one another on loading, and one of them may be close to zero.
_SUMS = ("minuslogpost", "minuslogprior", "chi2")


def chain_table(posterior: Posterior, samples: Samples, columns: Sequence[str]) -> Array:
    """A row per sample, with these of Cobaya's columns. The mean weight is 1."""
    is_kept = samples.weights > 0
    points, table = np.hsplit(samples.rows[is_kept], [len(posterior.sampled)])
    priors, chi2 = -table[:, posterior.prior_columns], -2 * table[:, posterior.like_columns]
    names = [
        *posterior.sampled,
        *(f"minuslogprior__{name}" for name in posterior.model.prior),
        *(f"chi2__{name}" for name in posterior.model.likelihood),
        *posterior.derived,
    ]
    derived = table[:, posterior.like_columns.stop :]
    values = dict(zip(names, [*points.T, *priors.T, *chi2.T, *derived.T], strict=True))
    values["weight"] = samples.weights[is_kept] / samples.weights[is_kept].mean()
    values["minuslogprior"], values["chi2"] = priors.sum(axis=1), chi2.sum(axis=1)
    values["minuslogpost"] = values["minuslogprior"] + values["chi2"] / 2
    return np.column_stack([values[name] for name in columns])


def chain_bytes(columns: Sequence[str], table: Array) -> bytes:
    # Formatting a value costs more than computing it, so a repeated column is formatted once.
    texts: dict[tuple[str, bytes], list[str]] = {}
    cells = []
    for name, values in zip(columns, table.T, strict=True):
        style = "%.14g\n" if name in _SUMS else "%.9g\n"
        key = style, values.tobytes()
        if key not in texts:
            texts[key] = (style * len(values) % tuple(values.tolist())).split()
        cells.append(texts[key])
    return "\n".join(
        ["# " + " ".join(columns), *map(" ".join, zip(*cells, strict=True)), ""]
    ).encode()
