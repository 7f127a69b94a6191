"""The product, its file, and its χ² without Cobaya."""

import json
import os
import re

import numpy as np
import pytest
from support import FIXTURES, ROOT, Survey, assert_same, lcdm_distance

from cobaya_logrp import InputError, load_bundled, load_product, save_product

FORMAT_1 = FIXTURES / "product_format_1.json"


def test_format_1_opens_whole():
    document, product = json.loads(FORMAT_1.read_text()), load_product(FORMAT_1)
    for key in ("knots", "mean", "covariance"):
        assert getattr(product, key).tolist() == document[key]
    for key in ("chi2_residual", "recipe", "inputs", "citations"):
        assert getattr(product, key) == document[key]
    for row, key in ((-2, "offset"), (-1, "calibrator")):
        covariance = document[key]["covariance"]
        assert product.joint_mean[row] == document[key]["mean"]
        assert product.joint_covariance[row, : len(covariance)].tolist() == covariance


def test_saving_loses_no_bit(tmp_path):
    product = Survey.simulate().compress()
    save_product(product, tmp_path / "p.json")
    loaded = load_product(tmp_path / "p.json")
    assert (loaded.fingerprint(), loaded.recipe) == (product.fingerprint(), product.recipe)
    lines = (tmp_path / "p.json").read_text().splitlines()
    assert f"  {product.covariance[0].tolist()}," in lines


def test_the_fixed_keys_are_enough(tmp_path):
    keys = ("format_version", "knots", "mean", "covariance", "chi2_residual")
    document = json.loads((ROOT / "data" / "union3_paper.json").read_text())
    (tmp_path / "p.json").write_text(json.dumps({key: document[key] for key in keys}))
    expected = load_bundled("union3", "paper").chi2(lcdm_distance, 70)
    assert load_product(tmp_path / "p.json").chi2(lcdm_distance, 70) == pytest.approx(expected)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_product_saved_by_an_editor_opens(tmp_path, encoding):
    (tmp_path / "p.json").write_text(FORMAT_1.read_text(), encoding, newline="\r\n")
    assert_same(load_product(tmp_path / "p.json"), load_product(FORMAT_1))


@pytest.mark.parametrize(
    ("keys", "value", "cause"),
    [
        (["format_version"], 3, "format_version 3 is newer"),
        (["format_version"], 2, "needs a list of nuisances"),
        (["format_version"], None, "format_version is missing"),
        (["knots", 1], 9.0, "increasing"),
        (["knots", 0], -0.1, "negative"),
        (["mean"], [0.1], "mean has shape"),
        (["mean", 0], float("nan"), "not finite"),
        (["mean", 0], "0.1", "not a number"),
        (["covariance", 0], [1.0], "covariance has shape"),
        (["covariance", 0, 1], 1.0, "not symmetric"),
        (["covariance", 0, 0], 1e-12, "not positive definite"),
        (["offset"], None, "no offset"),
        (["offset", "covariance"], [1.0], "offset covariance has shape"),
        (["chi2_residual"], -1, "chi2_residual"),
        (["recipe"], [], "recipe must be"),
    ],
)
def test_a_damaged_product_is_refused(tmp_path, keys, value, cause):
    holder = document = json.loads(FORMAT_1.read_text())
    for key in keys[:-1]:
        holder = holder[key]
    holder[keys[-1]] = value
    (tmp_path / "p.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=f"p.json: .*{cause}"):
        load_product(tmp_path / "p.json")


def test_a_truncated_or_missing_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="cannot read"):
        load_product(tmp_path / "p.json")
    (tmp_path / "p.json").write_text(FORMAT_1.read_text()[:300])
    with pytest.raises(InputError, match="not whole"):
        load_product(tmp_path / "p.json")


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "p.json").write_text("old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(InputError, match="No space left"):
        save_product(load_product(FORMAT_1), tmp_path / "p.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_bundled_files_hold_checksums_and_no_paths():
    for path in (ROOT / "data").glob("*.json"):
        product = load_product(path)
        assert "/" not in path.read_text()
        assert [bool(re.fullmatch("[0-9a-f]{64}", i["sha256"])) for i in product.inputs] == [
            True
        ] * 2
        assert len(product.citations) >= 2


@pytest.mark.parametrize("variant", ["paper", "precise"])
def test_chi2_follows_the_definition(variant):
    product = load_bundled("pantheonplus", variant)
    z = product.knots[product.knots > 0]
    u = z / (1 + z)
    y = np.log(70 * lcdm_distance(z) / (299792.458 * z))
    y += (0.223 + 0.186 * u + 0.245 * u**2) * np.log(1 + z)
    delta = (y if variant == "paper" else y[1:] - y[0]) - product.mean
    expected = delta @ np.linalg.solve(product.covariance, delta)
    assert product.chi2(lcdm_distance, 70) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("distance", [0.0, -1.0, np.nan, np.inf])
def test_an_unphysical_distance_gives_infinite_chi2(distance):
    assert load_product(FORMAT_1).chi2(lambda z: np.full(z.size, distance), 70) == np.inf
