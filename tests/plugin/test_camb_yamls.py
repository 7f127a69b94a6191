"""A yaml written for camb or classy, with the theory swapped for ours."""

import logging
import re

import pytest
from cobaya import get_model
from cobaya.log import LoggedError
from support import CAMB, chi2, model

from cobaya_logrp.plugin.overlaps import Run

LCDM = {"H0": 68, "ombh2": 0.0222, "omch2": 0.118}
SPECTRA = {
    "logA": {"prior": [1.6, 3.9], "drop": True},
    "As": "lambda logA: 1e-10 * np.exp(logA)",
    "ns": 0.96,
    "tau": 0.06,
    "zrei": None,
    "sigma8": None,
    "S8": {"derived": "lambda sigma8, omegam: sigma8 * (omegam / 0.3)**0.5"},
    "YHe": None,
}
KEPT = LCDM | {"mnu": 0.06, "nnu": 3.044, "omegam": None, "rdrag": None, "age": None}


def built(params, **options):
    info = {"theory": {"logrp.Background": options}, "likelihood": {"logrp.DESIDR2": None}}
    return get_model(info | {"params": params, "debug": logging.CRITICAL})


def test_one_message_lists_all_to_delete_and_then_it_runs():
    extra_args = {"dark_energy_model": "ppf", "num_massive_neutrinos": 1}
    with pytest.raises(LoggedError) as refusal:
        built(KEPT | SPECTRA, extra_args=extra_args, path="global")
    options, names = re.findall(r"Delete from [^:]*: ([^.]*)\.", str(refusal.value))
    assert set(options.split(", ")) == {"extra_args", "path"}
    assert set(names.split(", ")) == set(SPECTRA)
    assert chi2(built(KEPT), {}) == pytest.approx(13.6045, abs=1e-3)


def test_the_same_message_has_the_physics_that_deleting_would_lose():
    params = SPECTRA | {"cosmomc_theta": 0.0104, "H0": None, "ombh2": 0.0222, "omch2": 0.118}
    with pytest.raises(LoggedError) as refusal:
        built(params, extra_args={"nnu": 3.5, "dark_energy_model": "EarlyQuintessence"})
    for phrase in ("Sample H0", "nnu is 3.5", "EarlyQuintessence", "tau"):
        assert phrase in str(refusal.value)


@pytest.mark.parametrize(
    "name", ["N_eff", "N_ur", "N_ncdm", "T_cmb", "m_ncdm", "Omega_k", "w0_fld", "Omega_scf"]
)
def test_a_name_of_class_that_we_would_ignore_is_refused(name):
    likelihoods = {"logrp.DESIDR2": None, "other": f"lambda {name}: -{name}**2"}
    for value in (4, {"prior": [1, 6], "renames": "nnu"}):
        with pytest.raises(LoggedError, match=f"{name} (is 4|varies)"):
            model(likelihoods, sampled=(), **LCDM, **{name: value})


@pytest.mark.parametrize("prior", ["logrp.BBN", "logrp.CMBPrior", "logrp.PlanckDistancePrior"])
def test_a_prior_says_when_n_eff_is_not_its_own(caplog, prior):
    model([prior, "logrp.DESIDR2"], CAMB, (), **LCDM, nnu=3.044)
    assert caplog.messages == []
    model([prior, "logrp.DESIDR2"], CAMB, (), **LCDM, nnu={"prior": [1, 6]})
    assert "N_eff = 3.044, and nnu is varied" in caplog.text
    for params in ({"N_ur": 3.5}, {"N_eff": None}, {"T_cmb": 2.8}):
        assert len(Run({prior: {}}, params).warnings()) == 1
    assert Run({prior: {}}, {"N_ur": 2.0308, "N_ncdm": 1}).warnings() == []


@pytest.mark.parametrize(
    ("other", "overlaps"),
    [("desi_bao_lrg1", True), ("desi_bao_qso", False), ("desi_bao_lrg_z0", True)],
)
def test_an_unknown_desi_tracer_counts_as_overlapping(other, overlaps):
    likelihoods = {"logrp.DESIDR2": {"tracers": ["LRG1"]}, f"bao.desi_dr2.{other}": {}}
    assert bool(Run(likelihoods, {}).warnings()) == overlaps
