"""This checkout beside an earlier commit, taking turns in one run. It needs git, and no data.

python benchmarks/against_release.py [COMMIT]
"""

import itertools
import json
import logging
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from timing import medians, print_machine, print_ratio

CHECKOUT = Path(__file__).resolve().parents[1]
RELEASE = "845281b"
ROUNDS = 7
FIRST_COMMAND = "--data pantheonplus desi cmb --data union3 desi cmb --plot contours.png --force"
FITS = [("pantheonplus desi cmb", "lcdm"), ("pantheonplus desi cmb", "w0wa"), ("desi", "w0wa")]


def inside_one_process() -> dict[str, float]:
    """Through the module paths that every release has."""
    import numpy as np
    from cobaya import get_model
    from cobaya.yaml import yaml_load_file
    from cobaya_logrp.inference.comparison import Comparison
    from cobaya_logrp.inference.posterior import Posterior

    info = yaml_load_file(str(CHECKOUT / "yamls" / "wowa_desi_planck.yaml"))
    model, rng = get_model(info | {"debug": logging.ERROR}), np.random.default_rng(0)
    points = np.array([model.prior.reference(random_state=rng) for _ in range(4096)])
    posterior, each = Posterior(model), itertools.cycle(points)
    comparisons = [vars(Comparison(data.split(), [name], {}, 1)) for data, name in FITS]
    runs = [(held.get("runs") or held["_runs"])[0] for held in comparisons]
    samples = {run: run.sample(None).collection for run in runs}
    jobs = {
        "one step": (lambda: model.logposterior(next(each)), 500),
        "a batched point": (lambda: posterior.evaluate(points), 5),
        "three best fits": (lambda: [run.fitted(samples[run], []) for run in runs], 1),
    }
    times = medians(jobs, rounds=5)
    times["a batched point"] /= len(points)
    return times


def measure(site: Path) -> dict[str, float]:
    options = {"env": os.environ | {"PYTHONPATH": str(site), "OMP_NUM_THREADS": "1"}, "cwd": site}
    times = json.loads(subprocess.check_output([sys.executable, __file__, "--inside"], **options))
    start = time.perf_counter()
    command = [sys.executable, site / "bin" / "logrp-fit", *FIRST_COMMAND.split()]
    subprocess.check_output(command, **options)
    return times | {"the README's first command": time.perf_counter() - start}


def main(commit: str) -> None:
    print_machine()
    with tempfile.TemporaryDirectory() as scratch:
        old, sites = (
            Path(scratch, "old"),
            {"now": Path(scratch, "now"), commit: Path(scratch, "then")},
        )
        subprocess.run(["git", "clone", "-q", CHECKOUT, old], check=True)
        subprocess.run(["git", "checkout", "-q", commit], cwd=old, check=True)
        for source, site in zip((CHECKOUT, old), sites.values(), strict=True):
            install = [
                sys.executable,
                "-m",
                "pip",
                "install",
                "-qq",
                "--no-deps",
                "-t",
                site,
                source,
            ]
            subprocess.run(install, check=True)
        rounds = [{name: measure(site) for name, site in sites.items()} for _ in range(ROUNDS)]
    for job in rounds[0]["now"]:
        times = {f"{job}, {n}": statistics.median(r[n][job] for r in rounds) for n in sites}
        print_ratio(times, *times)


if __name__ == "__main__":
    if sys.argv[1:] == ["--inside"]:
        print(json.dumps(inside_one_process()))
    else:
        main(sys.argv[1] if sys.argv[1:] else RELEASE)
