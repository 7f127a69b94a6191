"""What `Background` notices under a sampler that does not review the posterior itself."""

from collections import namedtuple
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...background.recombination import CALIBRATED_RANGE
from ...background.rejections import why_rejected
from ...caveats import warning
from ...inference.review import outside_warning, physics_caveats, reaches
from ...sampling.rounds import resample
from .. import private
from ..contents import data_set_in
from ..run_checks import values_given_to

_STEPS_WATCHED, _REJECTIONS_AT_START = 400, 30
# What we review of a chain: this many draws, after this share of its rows.
_REVIEWED_POINTS, _BURN_IN = 2000, 0.3
Findings = namedtuple("Findings", "notes data_hold")  # Pickles of release 1.2 name it.


class RangeWatch:
    """It compares the points outside our fit of recombination with where the likelihood is high."""

    def __init__(self, theory: Any) -> None:
        self._theory, self.is_on, self._has_warned = theory, True, False
        self.inside_count = self._outside_count = self._rejections = 0
        self.is_watching = False
        """Whether it wants to be told of the points inside, as it does after one outside."""
        self.last_point: Sequence[float] | None = None
        self._best, self._inside, self._loglikes = -np.inf, list[Any](), list[float]()

    def point(self, params: Mapping[str, float]) -> list[float]:
        return [params[name] for name in self._theory._core.inputs]

    def reject(self, params: Mapping[str, float], is_outside: bool) -> None:
        """If all points so far were rejected, it says why, as Cobaya's samplers cannot."""
        theory, self._rejections = self._theory, self._rejections + 1
        if is_outside:
            theory._core.outside.append(self.point(params))
            self._outside_count += 1
            self.is_watching = self.is_on and not self._has_warned
            if self._outside_count >= 3 + self.inside_count:
                self._warn("Most points so far are")
            elif self.is_watching and not self.inside_count:
                theory.log.info("Rejecting a point, because %s.", CALIBRATED_RANGE)
        if self.is_on and self._rejections == _REJECTIONS_AT_START and not self.inside_count:
            cause = why_rejected(theory._core, params)
            theory.log.warning("Every point so far is rejected: %s.", cause)

    def note_last_point(self) -> None:
        """Its likelihoods have been computed since we saw it."""
        states = map(private.last_state, self._theory.provider.model.likelihood.values())
        self._loglikes.append(sum(np.sum(state["logp"]) for state in states if state))
        self._inside.append(self.last_point)
        self.last_point = None
        if len(self._inside) >= _STEPS_WATCHED:
            self._conclude()

    def _conclude(self) -> None:
        points, loglikes = np.array(self._inside), np.nan_to_num(self._loglikes, nan=-np.inf)
        self._inside, self._loglikes, self.is_watching = [], [], False
        if self._outside_count and not self.inside_count:
            self._warn("All points are")
        elif loglikes.size:
            self._best, outside = max(self._best, loglikes.max()), self._theory._core.outside
            is_high = loglikes > self._best - 2 - (np.ptp(points, axis=0) > 0).sum() / 2
            if reaches(points[is_high], outside):
                self._warn("The posterior reaches points that are")
            outside.clear()

    def _warn(self, which: str) -> None:
        if self.is_on and not self._has_warned:
            self._has_warned, self.is_watching = True, False
            self._theory.log.warning("%s", outside_warning(which))

    def close(self) -> None:
        """Review the chain that the sampler has drawn."""
        self._conclude()
        theory, collection = self._theory, getattr(private.running_sampler(), "collection", None)
        if not self.is_on or collection is None or not len(collection):
            return
        table, model = collection.data[int(_BURN_IN * len(collection)) :], theory.provider.model
        rows = resample(table["weight"].to_numpy(float), _REVIEWED_POINTS, np.random.default_rng(0))
        points = table[collection.sampled_params].to_numpy(float)[rows]
        try:
            data = {name: data_set_in(name, like) for name, like in model.likelihood.items()}
            params = values_given_to([theory], model, points)
            theory.say(*physics_caveats(theory._core, data, params))
        except Exception as error:  # A user's code may fail in any way.
            text = f"Could not check the posterior: {error!r}. The samples are kept."
            theory.say(warning("unchecked", text))
