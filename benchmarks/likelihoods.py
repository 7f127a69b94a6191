"""The cost of a sampler step, beside the official stack. Needs COBAYA_PACKAGES_PATH.

OMP_NUM_THREADS=1 python benchmarks/likelihoods.py
"""

import itertools
import logging
from collections.abc import Callable
from pathlib import Path

import numpy as np
from cobaya import get_model
from cobaya.likelihoods.sn.pantheonplus import PantheonPlus
from cobaya.yaml import yaml_load_file
from timing import medians, print_machine, print_ratio

import logrp

MAIN_YAML = Path(__file__).parents[1] / "yamls" / "wowa_desi_planck.yaml"
BACKGROUND = {"logrp.Background": None}
CAMB = {"camb": {"extra_args": {"dark_energy_model": "ppf"}}}
CENTRE = {"H0": 67.5, "ombh2": 0.0223, "omch2": 0.118, "omk": 0.001, "w": -0.85, "wa": -0.5}


def stepper(theory: dict, *likelihoods: str) -> tuple[Callable[[], object], object]:
    """One logposterior per call, each at a new point so that no cache answers."""
    model = get_model(
        {
            "theory": theory,
            "likelihood": dict.fromkeys(likelihoods),
            "params": {name: {"prior": [v - 1, v + 1]} for name, v in CENTRE.items()},
            "debug": logging.ERROR,
        }
    )
    scatter = np.random.default_rng(0).normal(1, 0.002, (100, len(CENTRE)))
    points = itertools.cycle(scatter * list(CENTRE.values()))
    assert np.isfinite(model.logpost(next(points)))
    return lambda: model.logposterior(next(points)), model


def without_cobaya(model: object) -> Callable[[], object]:
    """The work of one step that is this package's own."""
    (theory,) = model.theory.values()
    likelihoods = list(model.likelihood.values())
    return lambda: (theory.calculate({}, **CENTRE), [like.logp() for like in likelihoods])


def one_step() -> None:
    ours, our_model = stepper(
        BACKGROUND, "logrp.DESDovekie", "logrp.DESIDR2", "logrp.PlanckDistancePrior"
    )
    official, official_model = stepper(CAMB, "sn.desdovekie", "bao.desi_dr2")
    times = medians(
        {
            "our stack": (ours, 1000),
            "our own code": (without_cobaya(our_model), 1000),
            "official stack": (official, 10),
            "empty likelihood": (stepper({}, "one")[0], 1000),
            "camb, compressed": (stepper(CAMB, "logrp.DESDovekie", "bao.desi_dr2")[0], 10),
            "Background, uncompressed": (
                stepper(BACKGROUND, "sn.desdovekie", "bao.desi_dr2")[0],
                50,
            ),
            "our logp": (our_model.likelihood["logrp.DESDovekie"].logp, 5000),
            "sn.desdovekie logp": (official_model.likelihood["sn.desdovekie"].logp, 50),
        },
        rounds=21,
    )
    print_ratio(times, "official stack", "our stack")
    print_ratio(times, "our stack", "empty likelihood")
    print_ratio(times, "our own code", "empty likelihood")
    print_ratio(times, "sn.desdovekie logp", "our logp")
    print_ratio(times, "official stack", "camb, compressed")
    print_ratio(times, "official stack", "Background, uncompressed")


def start_up() -> None:
    jobs = {"sn.pantheonplus start-up": (PantheonPlus, 1), "our start-up": (logrp.PantheonPlus, 5)}
    print_ratio(medians(jobs, rounds=5), *jobs)


def full_cmb() -> None:
    """wowa_official.yaml without low-l TT, with and without the compression."""
    info = yaml_load_file(str(MAIN_YAML.with_name("wowa_official.yaml"))) | {"debug": logging.ERROR}
    del info["likelihood"]["planck_2018_lowl.TT"]
    compressed = get_model(info)
    del info["likelihood"]["logrp.PantheonPlus"]
    info["likelihood"]["sn.pantheonplus"] = None
    jobs = {
        name: (lambda model=model: model.logposterior(model.prior.reference()), 1)
        for name, model in (("full CMB", get_model(info)), ("full CMB, compressed", compressed))
    }
    print_ratio(medians(jobs, rounds=7), *jobs)


if __name__ == "__main__":
    print_machine()
    one_step()
    start_up()
    full_cmb()
