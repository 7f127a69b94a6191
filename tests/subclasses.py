"""Models and likelihoods as users write them, in a module that other processes can import."""

import multiprocessing
import os
import signal

import numpy as np
from cobaya.likelihood import Likelihood

import logrp


class PowerLaw(logrp.Background):
    params = {"slope": {"prior": [-3, 3]}}

    def dark_energy_density(self, z, slope):
        return (1 + z) ** slope


class Branching(PowerLaw):
    def dark_energy_density(self, z, slope):
        return (1 + z) ** slope if slope > 0 else 1 / (1 + z) ** -slope


class OwnW(logrp.Background):
    params = {"w_today": None, "w_slope": None}

    def equation_of_state(self, z, w_today, w_slope):
        return w_today + w_slope * z / (1 + z)


class NeverConstant(logrp.Background):
    params = {"tilt": {"prior": [0, 1]}}

    def equation_of_state(self, z, tilt):
        return -0.95 - tilt * z / (1 + z)


class Evolving(logrp.PantheonPlus):
    params = {"drift": None}

    def magnitude_shift(self, z, drift):
        return drift * np.log1p(z)


class Penalised(logrp.Union3):
    def logp(self, **params):
        return super().logp(**params) - 1.5


class WithH0Prior(logrp.Background):
    params = {
        "w0": {"prior": [-3, 1]},
        "H0": {"prior": {"dist": "norm", "loc": 73.04, "scale": 1.04}},
    }

    def equation_of_state(self, z, w0, H0):
        return w0 + 0 * z


class FreeMass(logrp.Background):
    params = {"mnu": {"prior": [0, 1]}}


class Failing(PowerLaw):
    def dark_energy_density(self, z, slope):
        if np.max(slope) > 2:
            raise ArithmeticError("too steep")
        return (1 + z) ** slope


class Killed(PowerLaw):
    def dark_energy_density(self, z, slope):
        if multiprocessing.parent_process():
            os.kill(os.getpid(), signal.SIGKILL)
        return (1 + z) ** slope


class Wave(logrp.Background):
    params = {"A": {"prior": [-1, 1]}, "k": {"prior": [0, 30]}}

    def equation_of_state(self, z, A, k):
        return -1 + A * np.cos(k * np.log1p(z))


class Stretched(PowerLaw):
    def get_angular_diameter_distance(self, z):
        return super().get_angular_diameter_distance(z) * (1 + z) ** 0.01


class Reparametrised(logrp.Background):
    params = {
        "half": {"prior": [-1, 0]},
        "w0": {"value": "lambda half: 2 * half"},
        "twice": {"derived": "lambda w0: 2 * w0"},
    }
    prior = {"soft": "lambda w0: -(w0 + 1)**2"}

    def equation_of_state(self, z, w0):
        return w0 + 0 * z


class WithMethod(PowerLaw):
    params = PowerLaw.params | {"w_today": {"derived": True, "latex": "w_0"}}

    def w_today(self, slope):
        return slope / 3 - 1


class Dimmed(logrp.Union3):
    params = {"dust": {"prior": [-1, 1]}}

    def magnitude_shift(self, z, dust):
        return dust * z * self.provider.get_param("omegam")


class Siren(Likelihood):
    """It has no residuals."""

    def get_requirements(self):
        return {"angular_diameter_distance": {"z": [0.1]}}

    def logp(self, **params):
        return -0.5 * ((self.provider.get_angular_diameter_distance(0.1)[0] - 380) / 20) ** 2


def wave(z, A, k):
    return -1 + A * np.cos(k * np.log1p(z))
