"""What a release exported or pickled still works. Each is taken from the git history."""

import importlib
import inspect
import io
import json
import os
import pickle
import subprocess
import sys
import tarfile

import numpy as np
import pytest
from support import ROOT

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


# It runs in the release, and names each exported object by the module that defined it there.
LISTER = """
import importlib, inspect, json
found = {}
for package in ("logrp", "cobaya_logrp", "cobaya_logrp.compress", "cobaya_logrp.analysis"):
    module = importlib.import_module(package)
    for name in module.__all__:
        value = getattr(module, name)
        taken = inspect.signature(value).parameters.values() if inspect.isfunction(value) else []
        arguments = {one.name: one.kind is not one.KEYWORD_ONLY for one in taken}
        found[f"{package} {name}"] = found[f"{value.__module__} {value.__name__}"] = arguments
print(json.dumps(found))
"""


def unpacked(release, folder):
    """The environment in which Python imports that release."""
    try:
        archive = subprocess.run(["git", "archive", release], cwd=ROOT, capture_output=True)
        archive.check_returncode()
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("needs the git history")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        for member in filter(tarfile.TarInfo.isfile, files):
            (path := folder / "release" / member.name).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(files.extractfile(member).read())
    return os.environ | {"PYTHONPATH": str(folder / "release")}


@pytest.mark.slow
@pytest.mark.parametrize("release", ["01a5335", "845281b", "823751b"])
def test_every_released_name_imports_from_its_old_place_and_takes_its_arguments(folder, release):
    listed = subprocess.check_output([sys.executable, "-c", LISTER], env=unpacked(release, folder))
    names = json.loads(listed)
    assert "cobaya_logrp.background.theory Background" in names or release == "823751b"
    for path, arguments in names.items():
        module, name = path.split()
        value = getattr(importlib.import_module(module), name)
        if arguments:
            signature = inspect.signature(value)
            positional = [argument for argument, is_so in arguments.items() if is_so]
            by_position = signature.bind_partial(*positional).arguments
            assert list(by_position) == positional, path
            signature.bind(**arguments)


@pytest.mark.slow
@pytest.mark.parametrize("release", ["845281b", "823751b"])
def test_a_released_pickle_gives_its_numbers(folder, release):
    environment = unpacked(release, folder)
    subprocess.run([sys.executable, "-c", WRITER], env=environment, check=True)
    model, expected, result, entry, cuts = pickle.loads((folder / "things").read_bytes())
    point = np.array([[68, 0.0223, 0.3, -0.9]])
    found = model.logposterior(point[0])
    assert [*found.loglikes, *found.derived] == pytest.approx(expected, rel=1e-9)
    assert Posterior(model).evaluate(point)[0, 1:] == pytest.approx(expected, rel=1e-9)
    assert {key: result.as_dict()[key] for key in entry} == entry
    assert result.predict("w", 1) == pytest.approx(entry["params"]["w"]["best"])
    assert len(result.samples) == len(result.draws["w"])
    assert f"{result.chi2:.2f}" in str(result)
    assert cuts.given() == {"z_min": 0.1}
