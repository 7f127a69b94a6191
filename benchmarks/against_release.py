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

from timing import medians, print_machine, print_ratio, whole_command

CHECKOUT = Path(__file__).resolve().parents[1]
RELEASE = "823751b"
ROUNDS = 5
COMMANDS = {
    "the README's first command": (
        "--data pantheonplus desi cmb --data union3 desi cmb --plot contours.png --force"
    ),
    "--models all": "--data desdovekie desi cmb --models all",
    "union3 desi cmb": "--data union3 desi cmb",
}
TRACERS = ["BGS", "LRG1", "LRG2", "LRG3+ELG1", "ELG2", "QSO", "Lya"]
WITHOUT_ONE = [
    ["union3", f"desi:tracers={','.join(t for t in TRACERS if t != left_out)}", "cmb"]
    for left_out in TRACERS
]


def inside_one_process() -> dict[str, float]:
    import numpy as np
    from cobaya import get_model
    from cobaya.yaml import yaml_load_file

    import cobaya_logrp
    from cobaya_logrp.plugin.sampler.posterior import Posterior

    info = yaml_load_file(str(CHECKOUT / "yamls" / "wowa_desi_planck.yaml"))
    model, rng = get_model(info | {"debug": logging.ERROR}), np.random.default_rng(0)
    points = np.array([model.prior.reference(random_state=rng) for _ in range(4096)])
    each = itertools.cycle(points)
    times = medians({"one step": (lambda: model.logposterior(next(each)), 300)}, rounds=31)
    posterior = Posterior(model)
    block = medians({"": (lambda: posterior.evaluate(points), 3)}, rounds=15)[""]
    times["one point of a block"] = block / len(points)

    jobs = {"seven calls of fit": lambda: [cobaya_logrp.fit(data) for data in WITHOUT_ONE]}
    if hasattr(cobaya_logrp, "Problem"):
        jobs["seven pairs of best fits"] = lambda: [
            cobaya_logrp.Problem(name, data).best_fit()
            for data in WITHOUT_ONE
            for name in ("lcdm", "w0wa")
        ]
    for name, job in jobs.items():
        start = time.perf_counter()
        job()
        times[name] = time.perf_counter() - start
    return times


def measure(site: Path, is_ours: bool) -> dict[str, float]:
    options = {"env": os.environ | {"PYTHONPATH": str(site), "OMP_NUM_THREADS": "1"}, "cwd": site}
    found = json.loads(subprocess.check_output([sys.executable, __file__, "--inside"], **options))
    best_fit = {"--best-fit": COMMANDS["union3 desi cmb"] + " --best-fit"} if is_ours else {}
    for name, line in (COMMANDS | best_fit).items():
        command = f"{sys.executable} {site / 'bin' / 'logrp-fit'} {line}"
        found[name], found[f"GiB of {name}"] = whole_command(command, **options)
    return found


def main(commit: str) -> None:
    print_machine()
    with tempfile.TemporaryDirectory() as scratch:
        old, now, then = (Path(scratch, name) for name in ("old", "now", "then"))
        subprocess.run(["git", "clone", "-q", CHECKOUT, old], check=True)
        subprocess.run(["git", "checkout", "-q", commit], cwd=old, check=True)
        for source, site in ((CHECKOUT, now), (old, then)):
            install = ["-m", "pip", "install", "-qq", "--no-deps", "-t", site, source]
            subprocess.run([sys.executable, *install], check=True)
        rounds = [{"now": measure(now, True), commit: measure(then, False)} for _ in range(ROUNDS)]
    times = {
        f"{job}, {side}": statistics.median(one[side][job] for one in rounds)
        for side, jobs in rounds[0].items()
        for job in jobs
    }
    for job in ("one step", "one point of a block", *COMMANDS):
        print_ratio(times, f"{job}, now", f"{job}, {commit}")
    for side in (commit, "now"):
        print_ratio(times, "--best-fit, now", f"union3 desi cmb, {side}")
        print_ratio(times, "seven pairs of best fits, now", f"seven calls of fit, {side}")
    print(f"--models all: {times['GiB of --models all, now']:.2f} GiB in its largest process")


if __name__ == "__main__":
    if sys.argv[1:] == ["--inside"]:
        print(json.dumps(inside_one_process()))
    else:
        main(sys.argv[1] if sys.argv[1:] else RELEASE)
