"""What a release pickled, and the helpers that it had, still work."""

import io
import os
import pickle
import subprocess
import sys
import tarfile

import numpy as np
import pytest
from support import ROOT

from cobaya_logrp.errors import InputError
from cobaya_logrp.plugin.sampler.posterior import Posterior

WRITER = """
import pickle, sys
from cobaya import get_model
from cobaya_logrp import fit, load_bundled
from cobaya_logrp.compress import Cuts
import cobaya_logrp
assert "release" in cobaya_logrp.__file__

likelihoods = ["logrp.Union3", "logrp.DESIDR2", "logrp.CMBPrior", "logrp.BBN"]
params = {name: {"prior": [-99, 99]} for name in ("H0", "ombh2", "omegam", "w")} | {"hrdrag": None}
theory = {"logrp.Background": None}
model = get_model({"theory": theory, "likelihood": dict.fromkeys(likelihoods), "params": params})
found = model.logposterior([68, 0.0223, 0.3, -0.9])
model.logposterior([67, 0.0223, 0.3, -1])
(result,) = fit(["union3"], ["wcdm"])
things = model, [*found.loglikes, *found.derived], result, result.as_dict(), Cuts(0.1)
with open("things", "wb") as file:
    pickle.dump(things, file)
"""


def test_a_released_pickle_gives_its_numbers(folder):
    try:
        archive = subprocess.run(["git", "archive", "845281b"], cwd=ROOT, capture_output=True)
        archive.check_returncode()
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("needs the git history")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        for member in filter(tarfile.TarInfo.isfile, files):
            (path := folder / "release" / member.name).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(files.extractfile(member).read())
    environment = os.environ | {"PYTHONPATH": str(folder / "release")}
    subprocess.run([sys.executable, "-c", WRITER], env=environment, check=True)
    model, expected, result, entry, cuts = pickle.loads((folder / "things").read_bytes())
    point = np.array([[68, 0.0223, 0.3, -0.9]])
    found = model.logposterior(point[0])
    assert [*found.loglikes, *found.derived] == pytest.approx(expected, rel=1e-9)
    assert Posterior(model).evaluate(point)[0, 1:] == pytest.approx(expected, rel=1e-9)
    assert {key: result.as_dict()[key] for key in entry} == entry
    assert cuts.given() == {"z_min": 0.1}


def test_a_table_is_read_with_the_released_call(folder):
    from cobaya_logrp.compress.readers.columns import recognised
    from cobaya_logrp.compress.readers.table import read_table

    (path := folder / "mine.txt").write_text("z far muerr\n0.1 38.3 0.1\n0.5 42.3 0.2\n")
    overrides = {"magnitude": "far"}
    assert read_table(path, overrides).values["magnitude"].tolist() == [38.3, 42.3]
    assert recognised(["z", "far", "muerr"], {}) == 2
    assert recognised(["z", "far", "muerr"], overrides) == 3


def test_an_ignored_parameter_is_refused_with_the_released_call():
    from cobaya_logrp.background.parameters import angle_error, refuse_ignored

    refuse_ignored({"nnu": 3.044}, 0.06, lambda name: False)
    with pytest.raises(InputError, match="nnu varies"):
        refuse_ignored({"nnu": None}, 0.06, lambda name: False)
    with pytest.raises(InputError, match="thetastar in place of H0"):
        raise angle_error("thetastar")
