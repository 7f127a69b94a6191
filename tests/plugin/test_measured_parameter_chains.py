"""Chains with `logrp.MeasuredParameter` open in GetDist and resume, also those of release 1.2.0."""

import json
import shutil
from pathlib import Path

import dill
import getdist
import numpy as np
import pytest
from cobaya import run
from cobaya.yaml import yaml_load_file
from support import FIXTURES, Command, needs_cobaya

from cobaya_logrp import fit
from cobaya_logrp.analysis import load_chain
from cobaya_logrp.commands.summary import main

MORE = {"sampler": {"mcmc": {"max_samples": 60}}}
RELEASED_ROOT = "desi_rdrag_147_1_0_3_lcdm"


def in_getdist(root):
    return getdist.loadMCSamples(f"./{root}", no_cache=True)


@pytest.mark.parametrize("source", ["chain.input.yaml", "chain"])
def test_a_new_chain_opens_and_resumes(folder, source):
    run(yaml_load_file(str(FIXTURES / "chain_format_1_measured" / "chain.input.yaml")))
    assert in_getdist("chain").numrows == 40
    run(source, resume=True, override=MORE)
    assert in_getdist("chain").numrows == 60


@pytest.mark.usefixtures("few_samples")
def test_a_new_result_folder_opens(folder):
    (result,) = fit(["desi", "rdrag=147.1+-0.3"], ["lcdm"], output="out")
    assert in_getdist(f"out/{result.chain}").mean("rdrag") == pytest.approx(147.1, abs=0.1)


@pytest.mark.parametrize("has_pickle", [False, True])
@pytest.mark.parametrize("source", ["chain.input.yaml", "chain.updated.yaml", "chain"])
def test_a_released_chain_resumes(folder, source, has_pickle):
    needs_cobaya("3.6.2", "resuming this chain")
    shutil.copytree(FIXTURES / "chain_format_1_measured", folder, dirs_exist_ok=True)
    if has_pickle:
        Path("chain.updated.dill_pickle").write_bytes(
            dill.dumps(yaml_load_file("chain.updated.yaml"))
        )
    old = np.loadtxt("chain.1.txt")
    run(source, resume=True, override=MORE)
    new = np.loadtxt("chain.1.txt")
    assert (len(new), new[:40].tolist()) == (60, old.tolist())
    assert in_getdist("chain").numrows == 60
    assert "rdrag" not in yaml_load_file("chain.input.yaml")["likelihood"]


def test_a_released_result_folder_opens_whole_and_is_mended_once(folder, capsys):
    shutil.copytree(FIXTURES / "result_folder_1", folder, dirs_exist_ok=True)
    before = {path: path.read_bytes() for path in folder.iterdir()}
    (entry,) = json.loads(Path("results.json").read_text())
    chain = load_chain(entry["chain"])
    assert chain.mean("H0") == pytest.approx(entry["params"]["H0"]["mean"])
    with pytest.raises(Exception, match=r"\d"):
        in_getdist(RELEASED_ROOT)

    summary = Command(main, folder, capsys)
    assert "Mended" in summary(RELEASED_ROOT)
    assert "Mended" not in summary(RELEASED_ROOT)
    assert in_getdist(RELEASED_ROOT).mean("H0") == pytest.approx(chain.mean("H0"))
    changed = [path.name for path, content in before.items() if path.read_bytes() != content]
    assert changed == [f"{RELEASED_ROOT}.updated.yaml"]
