"""The batched posterior, logrp.Importance and logrp-fit. It needs no data.

OMP_NUM_THREADS=1 python benchmarks/sampling.py
"""

import itertools
import logging
import os
import statistics
import tempfile
from pathlib import Path

import numpy as np
from cobaya import get_model
from cobaya.yaml import yaml_dump_file, yaml_load_file
from timing import duration, medians, print_machine, print_ratio, whole_command

from cobaya_logrp.analysis import load_chain
from cobaya_logrp.plugin.sampler.posterior import Posterior

MAIN_YAML = Path(__file__).resolve().parents[1] / "yamls" / "wowa_desi_planck.yaml"
FIT = "logrp-fit --plot contours.png --force" + "".join(
    f" --data {name} desi cmb" for name in ("", "pantheonplus", "union3", "desdovekie")
)


def one_point() -> None:
    model = get_model(yaml_load_file(str(MAIN_YAML)) | {"debug": logging.ERROR})
    rng = np.random.default_rng(0)
    points = np.array([model.prior.reference(random_state=rng) for _ in range(4096)])
    posterior, each = Posterior(model), itertools.cycle(points)
    jobs = {
        "logposterior": (lambda: model.logposterior(next(each)), 500),
        "a batched point": (lambda: posterior.evaluate(points), 5),
    }
    times = medians(jobs, rounds=15)
    times["a batched point"] /= len(points)
    print_ratio(times, *jobs)


def main_yaml(sampler: dict | None) -> tuple[float, float, float]:
    """The seconds, the effective samples and the GiB of one whole `cobaya-run`."""
    info = yaml_load_file(str(MAIN_YAML))
    info["sampler"] = sampler or info["sampler"]
    yaml_dump_file("run.yaml", info, error_if_exists=False)
    seconds, memory = whole_command("cobaya-run run.yaml --force")
    return seconds, load_chain(info["output"]).effective_samples(), memory


def samples_a_second() -> None:
    samplers = {"mcmc": None, "logrp.Importance": {"logrp.Importance": None}}
    runs = [[main_yaml(sampler) for sampler in samplers.values()] for _ in range(5)]
    rates = []
    for name, own in zip(samplers, zip(*runs, strict=True), strict=True):
        seconds, size, memory = np.median(own, axis=0)
        rates.append(statistics.median(size / seconds for seconds, size, _ in own))
        print(f"{name}: {size:.0f} effective samples in {duration(seconds)} and {memory:.2f} GiB")
    print(
        f"effective samples a second: {rates[1]:.0f} / {rates[0]:.0f} = {rates[1] / rates[0]:.3g}"
    )


def memory_of_a_hopeless_run() -> None:
    """Ripples that it cannot follow use many evaluations, and leave few samples."""
    for most in (300_000, 3_000_000):
        info = yaml_load_file(str(MAIN_YAML))
        info["likelihood"]["ripples"] = "lambda H0, w: 1e4 * np.cos(1e4 * H0 * w)"
        info["sampler"] = {"logrp.Importance": {"max_evaluations": most, "seed": 1}}
        yaml_dump_file("run.yaml", info, error_if_exists=False)
        _, memory = whole_command("cobaya-run run.yaml --force")
        record = Path(f"{info['output']}.logZ")
        used = yaml_load_file(str(record), record.read_text())["evaluations"]
        print(f"{used} evaluations: {memory:.2f} GiB")


if __name__ == "__main__":
    print_machine()
    one_point()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        samples_a_second()
        seconds = statistics.median(whole_command(FIT)[0] for _ in range(5))
        print(f"logrp-fit, eight runs and the plot: {duration(seconds)}")
        memory_of_a_hopeless_run()
