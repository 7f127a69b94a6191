"""The options `z_min`, `z_max` and `z_gap`, which drop rows of a data set. None approximates."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from ..arrays import Array, Mask
from ..caveats import Caveat, note, warning
from ..errors import InputError
from ..measurements.data_set import DataSet
from ..measurements.gaussian import Gaussian
from ..measurements.sources import checked_number
from ..measurements.supernovae import Supernovae
from ..product import Product
from ..product.bundled import LOW_Z_NUISANCE, LOW_Z_SOURCES, LOW_Z_SPLIT, load_bundled
from ..product.rescaling import nu

_CUTS = ("z_min", "z_max", "z_gap")


class Window:
    """The rows that are kept have z_min < z ≤ z_max, and lie outside the two ends of any gap."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        self.given = {name: options[name] for name in _CUTS if options.get(name) is not None}
        self.low = checked_number(options, "z_min") if "z_min" in self.given else -math.inf
        self.high = checked_number(options, "z_max") if "z_max" in self.given else math.inf
        if not self.low < self.high:
            raise InputError(f"z_min is {self.low:g}, and z_max {self.high:g}. Make z_max larger.")
        ends = np.ravel(np.array(self.given.get("z_gap", []), object)).tolist()
        self.gap = sorted(checked_number({"z_gap": end}, "z_gap") for end in ends)
        if len(self.gap) > 2:
            raise InputError(f"z_gap cannot be {self.gap}. Give one redshift, or two.")

    def keeps(self, z: Array) -> Mask:
        is_in_gap = (z >= min(self.gap, default=math.inf)) & (z <= max(self.gap, default=0))
        return (z > self.low) & (z <= self.high) & ~is_in_gap

    def kept_of(self, z: Array, least: int = 1) -> Mask:
        """As `keeps`, but it refuses to leave fewer than this many redshifts."""
        if np.unique(z[keep := self.keeps(z)]).size < least:
            raise InputError(
                f"the cut leaves {keep.sum()} of its rows, which lie from z = {z.min():g} to "
                f"{z.max():g}. Loosen the cut, or leave these data out."
            )
        return keep

    def remarks(self, z: Array, name: str) -> list[Caveat]:
        if self.keeps(z).all():
            return [note("unused", f"The cut in redshift drops no row of {name}.")]
        text = f"The cut keeps z > {self.low:g}, so it drops the rows of {name} at that redshift."
        return [note("cut", text)] * bool((z == self.low).any())


def cut(data: DataSet, source: str, options: Mapping[str, Any]) -> DataSet:
    """`source` is the name of a bundled data set, or is empty for the user's own."""
    if not (window := Window(options)).given:
        return data
    name = source or str(options.get("data_file") or "these data")
    if isinstance(data, Supernovae):
        if window.gap:
            raise InputError("z_gap is for BAO and H(z). Cut supernovae with z_min and z_max.")
        product, caveats = _cut_product(data.product, window, source, options)
        kept = Supernovae(product, data.use_abs_mag)
        kept.reading = data.reading and kept.description()
        kept.caveats = [*kept.caveats, *caveats]
        return kept
    if not (isinstance(data, Gaussian) and data.redshifts.any()):
        raise InputError(f"{name} has no redshifts to cut. Leave out {' and '.join(window.given)}.")
    new = data.selected(window.kept_of(data.redshifts))
    new.reading = data.reading and f"{data.reading} The cut keeps {new.size} of {data.size} values."
    new.caveats = [*data.caveats, *window.remarks(data.redshifts, name)]
    return new


def _cut_product(
    product: Product, window: Window, source: str, options: Mapping[str, Any]
) -> tuple[Product, list[Caveat]]:
    name, earlier = source or "this product", product.recipe.get("cuts", {})
    # A knot at z = 0 is no supernova.
    if window.keeps(np.maximum(product.knots, 1e-9)).all():
        return product, window.remarks(product.redshifts, name)
    limits = {
        "z_min": max(window.low, earlier.get("z_min", -math.inf)),
        "z_max": min(window.high, earlier.get("z_max", math.inf)),
    }
    cuts = earlier | {key: limit for key, limit in limits.items() if math.isfinite(limit)}
    if product.has_a_knot_for_each_row:
        kept = _with_knots(product, window.kept_of(product.knots, 2), cuts)
        return kept, window.remarks(product.knots, name)
    if not source:
        flags = " ".join(f"--{key.replace('_', '-')} {x:g}" for key, x in window.given.items())
        raise InputError(
            "a product does not keep its supernovae, so it cannot be cut exactly. Compress the "
            f"catalogue again with: logrp-compress CATALOGUE {flags}"
        )
    variant, has_offset = product.recipe["variant"], bool(product.nuisances)
    if has_offset and not window.low < LOW_Z_SPLIT < window.high:
        raise InputError(
            f"low_z=offset needs supernovae on both sides of z = {LOW_Z_SPLIT}. Leave it out."
        )
    if source in LOW_Z_SOURCES and variant == "precise" and cuts == {"z_min": LOW_Z_SPLIT}:
        return load_bundled(source, variant, "drop"), []
    return _compressed_again(product, source, cuts, str(options.get("packages_path") or ""))


def _with_knots(product: Product, keep: Mask, cuts: Mapping[str, float]) -> Product:
    magnitudes, covariance = product.at_knots()
    new = Product.from_knots(product.knots[keep], magnitudes[keep], covariance[np.ix_(keep, keep)])
    recipe = product.recipe | {"cuts": dict(cuts), "rows_used": int(keep.sum())}
    return replace(new, recipe=recipe, inputs=product.inputs, citations=product.citations)


def _compressed_again(
    product: Product, source: str, cuts: Mapping[str, float], packages_path: str
) -> tuple[Product, list[Caveat]]:
    from ..compress import Cuts  # The compressor is slow to load, and few runs need it.
    from ..compress.pipeline import compressed

    catalogue = _raw_catalogue(source, packages_path)
    rule = f"{catalogue.provenance['columns']['z']}<={LOW_Z_SPLIT}"
    nuisances = {LOW_Z_NUISANCE: rule} if product.nuisances else {}
    new, used, _ = compressed(catalogue, product.recipe["variant"], None, Cuts(**cuts), nuisances)
    return new, [warning("file", text) for text in used.warnings if text not in catalogue.warnings]


@lru_cache(maxsize=1)
def _raw_catalogue(source: str, packages_path: str) -> Any:
    from ..compress import Catalogue, read_source
    from ..compress.covariance import DenseCovariance

    if source != "union3":
        try:
            return read_source(source, packages_path)
        except InputError as error:
            cause = str(error).replace("Pass -p, or get", "Get")
            raise InputError(f"this cut needs the raw catalogue. {cause}") from None
    # Its precise product has every row, so nothing need be installed.
    exact = load_bundled(source, "precise")
    z, (magnitudes, covariance) = exact.knots, exact.at_knots()
    known: dict[str, Any] = {
        "inputs": exact.inputs,
        "citations": exact.citations[1:],
        "is_binned": True,
    }
    known |= {"name": source, "label": source, "provenance": {"columns": {"z": "z"}}}
    return Catalogue(z, magnitudes + nu(z), DenseCovariance(covariance, source), **known)
