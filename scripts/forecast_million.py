"""Fit a million simulated supernovae, and compare the errors with a forecast from their bins."""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from cobaya_logrp import Problem, fit
from cobaya_logrp.compress import compress

TRUTH = {"omegam": 0.319, "w": -0.75, "wa": -0.86}
EDGES = np.linspace(0.02, 1.82, 61)


def scatter(z):
    return np.hypot(0.12, 0.06 * z)


def compare(count: int, seed: int = 0):
    """The fit to the simulated supernovae, and the forecast. Neither has any other data."""
    rng = np.random.default_rng(seed)
    z = EDGES[0] + np.ptp(EDGES) * rng.beta(1.6, 3, count)
    grid = np.geomspace(EDGES[0], EDGES[-1], 4000)
    exact = Problem("w0wa", "union3", fixed={"H0": 70}).predict("mu", grid, **TRUTH)
    mu = rng.normal(np.interp(np.log(z), np.log(grid), exact), scatter(z))
    (simulated,) = fit(compress(z, mu, error=scatter(z)), "w0wa", seed=seed)

    counts, middles = np.histogram(z, EDGES)[0], (EDGES[1:] + EDGES[:-1]) / 2
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "bins.csv")
        table = np.transpose([middles, counts, scatter(middles)])
        np.savetxt(path, table, header="z,N,sigma", delimiter=",")
        (forecast,) = fit(path, "w0wa", seed=seed, forecast=("w0wa", TRUTH))
    return simulated, forecast


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=1_000_000)
    simulated, forecast = compare(parser.parse_args().count)
    print("parameter  error of the fit  forecast  ratio  (fit - truth) / error")
    for name, true in TRUTH.items():
        found, expected = simulated.params[name], forecast.params[name]["error"]
        print(
            f"{name:9}  {found['error']:16.5f}  {expected:8.5f}  {expected / found['error']:5.2f}  "
            f"{(found['mean'] - true) / found['error']:+.2f}"
        )
