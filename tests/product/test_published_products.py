"""The products against Wang & Wang 2026, and data/ against the raw catalogues."""

import numpy as np
import pytest
from support import FIXTURES, ROOT, assert_close, assert_same, omegam_posterior

from cobaya_logrp import load_bundled, load_product
from cobaya_logrp.commands.compress import main


def published_tables():
    _, *blocks = (FIXTURES / "published_products.txt").read_text().split("\n\n")
    for name, *lines in map(str.splitlines, blocks):
        rows = [np.array(line.split(), dtype=float) for line in lines]
        lower = np.array([np.pad(row[2:], (0, len(rows) + 2 - row.size)) for row in rows])
        knots, mean = np.transpose([row[:2] for row in rows])
        yield name, (np.append(0, knots), mean, lower + np.tril(lower, -1).T)


PUBLISHED = dict(published_tables())


@pytest.fixture(scope="module")
def regenerated(sn_data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("all")
    assert main(["all", "-o", str(folder)]) == 0
    return folder


def assert_published(product, name):
    knots, mean, covariance = PUBLISHED[name]
    np.testing.assert_array_equal(product.knots, knots)
    assert_close(product, mean, covariance, 1e-3)


@pytest.mark.parametrize("name", PUBLISHED)
def test_bundled_product_is_the_published_one(name):
    assert len(PUBLISHED) == 7
    assert_published(load_bundled(*name.split("_", 1)), name)


@pytest.mark.parametrize("name", PUBLISHED)
def test_regenerated_product_is_the_published_one(regenerated, name):
    assert_published(load_product(regenerated / f"{name}.json"), name)


def test_data_folder_has_not_drifted(regenerated):
    names = sorted(path.name for path in (ROOT / "data").glob("*.json"))
    assert names == sorted(path.name for path in regenerated.iterdir())
    for name in names:
        new, old = load_product(regenerated / name), load_product(ROOT / "data" / name)
        assert_same(new, old, 1e-6)
        assert (new.recipe, new.inputs, new.citations) == (old.recipe, old.inputs, old.citations)


@pytest.mark.parametrize(
    ("source", "variant", "mean", "error"),
    [
        ("pantheon", "paper", 0.301, 0.022),
        ("pantheonplus", "paper", 0.331, 0.018),
        ("desdovekie", "paper", 0.329, 0.015),
        ("union3", "paper", 0.358, 0.027),
        ("pantheon", "flux_averaged", 0.292, 0.022),
        ("pantheonplus", "flux_averaged", 0.336, 0.028),
        ("desdovekie", "flux_averaged", 0.324, 0.022),
    ],
)
def test_flat_lcdm_matches_the_paper_to_its_last_digit(source, variant, mean, error):
    assert omegam_posterior(load_bundled(source, variant)) == pytest.approx((mean, error), abs=1e-3)


@pytest.mark.parametrize(
    ("source", "rows", "flux_rows", "bins"),
    [
        ("pantheon", 1048, 1048, 49),
        ("pantheonplus", 1590, 1590, 48),
        ("desdovekie", 1820, 1726, 49),
    ],
)
def test_rows_bins_and_knots(source, rows, flux_rows, bins):
    precise, flux = load_bundled(source, "precise"), load_bundled(source, "flux_averaged")
    assert (precise.recipe["rows_used"], flux.recipe["rows_used"]) == (rows, flux_rows)
    assert flux.recipe["degrees_of_freedom"] + flux.joint_mean.size == bins
    assert precise.knots.size == 22
