"""The bundled products with the nearby sample offset or dropped."""

from functools import cache

import camb
import numpy as np
import pytest
from support import assert_below, random_cosmologies

from cobaya_logrp import InputError, load_bundled

SOURCES = ("pantheon", "pantheonplus", "desdovekie")


@cache
def backgrounds():
    models = [camb.set_params(dark_energy_model="ppf", **m) for m in random_cosmologies(30)]
    return [camb.get_background(model, no_thermo=True) for model in models]


def total_covariance(source, real):
    matrix = real.covariance.matrix
    if source == "desdovekie":
        return np.linalg.inv(matrix)
    return matrix + np.diag(real.error**2) if source == "pantheon" else matrix


@pytest.mark.parametrize("low_z", ["offset", "drop"])
@pytest.mark.parametrize("source", SOURCES)
def test_chi2_follows_the_uncompressed_likelihood(catalogue, source, low_z):
    real, product = catalogue(source), load_bundled(source, "precise", low_z)
    keep = real.z > (0.1 if low_z == "drop" else 0.01)
    z, z_hel = real.z[keep], real.z_hel[keep]
    offsets = np.random.default_rng(0).uniform(-0.1, 0.1, len(backgrounds()))
    luminosity = [(1 + z) * (1 + z_hel) * b.angular_diameter_distance(z) for b in backgrounds()]
    residuals = real.magnitude[keep] - 5 * np.log10(luminosity) - np.outer(offsets, z < 0.1)
    residuals -= residuals.mean(axis=1, keepdims=True)
    columns = np.vstack([residuals, np.ones(z.size)])
    gram = columns @ np.linalg.solve(total_covariance(source, real)[np.ix_(keep, keep)], columns.T)
    full = gram.diagonal()[:-1] - gram[-1, :-1] ** 2 / gram[-1, -1]

    knots = product.redshifts
    distances = [(1 + knots) * b.angular_diameter_distance(knots) for b in backgrounds()]
    nuisances = {"dm_low_z": offsets} if low_z == "offset" else {}
    ours = product.chi2_at(distances, [b.Params.H0 for b in backgrounds()], **nuisances)
    difference = ours + product.chi2_residual - full
    assert_below(0.005, difference - difference.mean(), "chi2, up to a constant")


@pytest.mark.parametrize("source", SOURCES)
def test_an_offset_of_zero_is_the_plain_product(source):
    plain, offset = (load_bundled(source, "precise", low_z) for low_z in ("keep", "offset"))
    for background in backgrounds()[:5]:

        def distance(z, background=background):
            return (1 + z) * background.angular_diameter_distance(z)

        for Mb in (None, 0.0 if source == "desdovekie" else -19.3):
            total = offset.chi2(distance, 70, Mb, dm_low_z=0) + offset.chi2_residual
            assert total == pytest.approx(plain.chi2(distance, 70, Mb) + plain.chi2_residual)


@pytest.mark.parametrize("source", SOURCES)
def test_offset_and_drop_split_at_one_redshift(source):
    offset, drop = (load_bundled(source, "precise", low_z) for low_z in ("offset", "drop"))
    assert offset.recipe["nuisances"] == {"dm_low_z": f"{offset.recipe['columns']['z']}<=0.1"}
    assert (drop.recipe["cuts"], drop.nuisances) == ({"z_min": 0.1}, ())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("pantheon", "precise", "shift"), "Valid values: keep, offset, drop"),
        (("pantheon", "precise", None), "Valid values: keep, offset, drop"),
        (("pantheon", "paper", "drop"), "Use variant: precise"),
        (("union3", "paper", "drop"), "only pantheon, pantheonplus, desdovekie"),
        (("pantheonplusshoes", "precise", "offset"), "only pantheon, pantheonplus, desdovekie"),
    ],
)
def test_a_product_that_is_not_shipped(arguments, message):
    with pytest.raises(InputError, match=message):
        load_bundled(*arguments)
