"""A Cobaya model as a function of many points."""

import inspect
import statistics
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from cobaya.conventions import get_chi2_name
from cobaya.likelihood import LikelihoodExternalFunction
from cobaya.log import LoggedError
from cobaya.model import Model

from ...arrays import Array, Indices
from ...sampling.priors import Priors
from ...vectorised import Vectorised, agree
from .. import private
from ..component import Component
from ..likelihoods.base import FastLikelihood
from ..run_checks import refuse_reserved_names, typical_inputs
from ..theory.background import Background

Columns = dict[str, Array]

# Large enough to hide Python's cost, and small enough for the processor's cache.
_BLOCK, _SLOW_BLOCK = 1024, 48
_TOLERANCE = 1e-7


class Posterior:
    """`evaluate` gives a table with a row per point: each log prior, each log likelihood, and each
    derived parameter, in Cobaya's order. A rejected point has −inf in the first two groups.
    """

    _has_run = False

    def __init__(self, model: Model) -> None:
        refuse_reserved_names(model)
        self.model = model
        parameters = model.parameterization
        self.sampled = list(parameters.sampled_params())
        self.derived = list(parameters.derived_params())
        self.priors = Priors(model.prior.pdf)
        self.prior_columns = slice(0, len(model.prior))
        self.like_columns = slice(len(model.prior), len(model.prior) + len(model.likelihood))
        self.width = self.like_columns.stop + len(self.derived)

        self._constants = parameters.constant_params()
        self._input_functions, self._derived_functions = (
            {
                name: (Vectorised(function, f"the lambda of {name}"), arguments)
                for name, (function, arguments) in lambdas.items()
            }
            for lambdas in (private.input_lambdas(model), private.derived_lambdas(model))
        )
        self._external_priors = [
            (Vectorised(prior.logp, f"the prior {name}"), list(prior.params))
            for name, prior in model.prior.external.items()
        ]
        self._external_likelihoods = {
            name: (
                Vectorised(like.external_function, f"the likelihood {name}"),
                list(like.input_params),
            )
            for name, like in model.likelihood.items()
            if _is_plain_function(like)
        }
        self._obstacles = [
            name
            for name, part in (*model.theory.items(), *model.likelihood.items())
            if not (name in self._external_likelihoods or _is_batched(part))
        ]
        if not self._obstacles and len(model.theory) > 1:
            self._obstacles = list(model.theory)
        # Such as a list of masses, or a string.
        others = [name for name, value in typical_inputs(model).items() if not _is_number(value)]
        self._obstacles += [f"{name}, which is not one number" for name in others]

    @property
    def periodic(self) -> list[str]:
        """The sampled parameters whose prior's two ends are one point."""
        infos = self.model.parameterization.sampled_params_info()
        return [name for name, info in infos.items() if info.get("periodic")]

    @property
    def is_batched(self) -> bool:
        return not self._obstacles

    @property
    def residual_columns(self) -> dict[str, slice] | None:
        """Where each likelihood's whitened residuals are, or None if some have none."""
        columns, start = {}, 0
        for name, like in self.model.likelihood.items():
            if not (self.is_batched and isinstance(like, FastLikelihood) and like.has_residuals()):
                return None
            columns[name] = slice(start, start := start + like.size)
        return columns

    def residuals(self, points: Array) -> tuple[Array, Array]:
        """The log priors and the whitened residuals, each a row per point, with NaN if rejected."""
        size = sum(like.size for like in self.model.likelihood.values())
        logps, residuals = np.full((len(points), len(self.model.prior)), -np.inf), []
        for start in range(0, len(points), _BLOCK):
            block = slice(start, start + _BLOCK)
            residuals.append(np.full((len(points[block]), size), np.nan))
            with np.errstate(all="ignore"):
                rows, columns, provider = self._solved(points[block], logps[block])
                if rows.size:
                    likes = self.model.likelihood.values()
                    parts = [x.residuals_many(provider, own_params(x, columns)) for x in likes]
                    residuals[-1][rows] = np.hstack(parts)
        return logps, np.vstack(residuals)

    def _functions(self) -> list[Vectorised]:
        pairs = [
            *self._input_functions.values(),
            *self._external_priors,
            *self._external_likelihoods.values(),
            *self._derived_functions.values(),
        ]
        hooks = [c.hook for c in self.model.components if isinstance(c, Component) and c.hook]
        return [function for function, _ in pairs] + hooks

    def point_by_point(self) -> list[str]:
        """What is not evaluated on arrays."""
        return self._obstacles or [f.label for f in self._functions() if not f.takes_arrays]

    def give_up_batches(self, reason: str) -> None:
        self._obstacles = [f"the whole model ({reason})"]
        for function in self._functions():
            function.takes_arrays = False

    def evaluate(self, points: Array, report: Callable[[int], Any] = int) -> Array:
        """`report` is told of the points as they are done."""
        table = np.full((len(points), self.width), np.nan)
        table[:, : self.like_columns.stop] = -np.inf
        start = 0
        while start < len(points):
            rows = slice(start, start + self._block_size())
            if not self.is_batched:
                self._fill_row(points[start], table[start])
            elif not self._try_block(points[rows], table[rows]):
                return self.evaluate(points, report)
            start = rows.stop
            report(len(table[rows]))
        logps = table[:, : self.like_columns.stop]
        logps[~np.isfinite(logps).all(axis=1)] = -np.inf
        return table

    def _block_size(self) -> int:
        """Small while a hook is untried or looped over, so that a slow one shows its progress."""
        if not self.is_batched:
            return 1
        hooks = [c.hook for c in self.model.components if isinstance(c, Component) and c.hook]
        is_slow = not all(hook.takes_arrays for hook in hooks) or (hooks and not self._has_run)
        self._has_run = True
        return _SLOW_BLOCK if is_slow else _BLOCK

    def agrees_with_cobaya(self, points: Array, table: Array) -> bool:
        for point, found in zip(points, table, strict=True):
            expected = np.full(self.width, np.nan)
            self._fill_row(point, expected)
            is_valid = [np.isfinite(r[: self.like_columns.stop]).all() for r in (found, expected)]
            floor = np.where(np.arange(self.width) < self.like_columns.stop, 10.0, 1e-7)
            if any(is_valid) and not agree(found, expected, _TOLERANCE, floor).all():
                return False
        return True

    def why_rejected(self, points: Array) -> str | None:
        """The commonest cause, with its fix, if our components reject all of these points."""
        ours = [part for part in self.model.components if isinstance(part, Component)]
        causes = []
        # Another theory may supply a parameter, and a user's code may fail in any way.
        with suppress(Exception):
            for point in points:
                inputs = dict(self.model.parameterization.to_input(point))
                causes.append(next(filter(None, (c.why_rejected(inputs) for c in ours)), None))
        return statistics.mode(causes) if causes and all(causes) else None

    def _fill_row(self, point: Array, row: Array) -> None:
        if np.isfinite(point).all():
            result = self.model.logposterior(point)
            if len(result.loglikes):
                row[:] = [*result.logpriors, *result.loglikes, *result.derived]

    def _try_block(self, points: Array, table: Array) -> bool:
        try:
            with np.errstate(all="ignore"):
                self._fill_block(points, table)
        except LoggedError:
            raise
        except Exception as error:  # Cobaya decides whether this rejects a point or ends the run.
            self.give_up_batches(f"a block raised {error!r}")
        return self.is_batched

    def inputs(self, points: Array) -> Columns:
        """Every input parameter: sampled, fixed, or given by a lambda."""
        columns = {name: np.full(len(points), value) for name, value in self._constants.items()}
        columns |= zip(self.sampled, points.T.copy(), strict=True)
        for name, pair in self._input_functions.items():
            columns[name] = _apply(pair, columns)
        return columns

    def log_external_priors(self, points: Array) -> Array:
        """Their sum at each point, or −inf."""
        with np.errstate(all="ignore"):
            if self.is_batched:
                logps = self._external_prior_columns(self.inputs(points))
            else:
                to_input, prior = self.model.parameterization.to_input, self.model.prior
                logps = np.array([prior.logps_external(to_input(point)) for point in points])
        logp = logps.reshape(len(points), len(self._external_priors)).sum(axis=1)
        return np.where(np.isfinite(logp), logp, -np.inf)

    def _external_prior_columns(self, columns: Columns) -> Array:
        return np.transpose([_apply(pair, columns) for pair in self._external_priors])

    def _solved(self, points: Array, table: Array) -> tuple[Indices, Columns, Any]:
        """Fill in the log priors. Gives the rows that are left, their parameters and a provider.

        Each step sees only the points that have passed those before it, as in Cobaya.
        """
        table[:, 0] = self.priors.logp(points)
        rows: Indices = np.flatnonzero(table[:, 0] > -np.inf)
        columns = self.inputs(points[rows])
        state: dict[str, Any] = {}

        def keep(is_valid: Any) -> None:
            nonlocal rows
            if not is_valid.all():
                rows = rows[is_valid]
                for group in (columns, state):
                    group.update({name: values[is_valid] for name, values in group.items()})

        if self._external_priors:
            logps = self._external_prior_columns(columns)
            table[rows, 1 : self.prior_columns.stop] = logps
            keep((logps > -np.inf).all(axis=1))
        provider = _Provider(columns, None)
        for theory in self.model.theory.values():
            if not rows.size:
                break
            state, is_valid = theory.calculate_many(provider, own_params(theory, columns))
            columns |= {n: v for n, v in state.pop("derived").items() if n not in columns}
            keep(is_valid)
            provider.theory = private.holding(theory, state)
        return rows, columns, provider

    def _fill_block(self, points: Array, table: Array) -> None:
        rows, columns, provider = self._solved(points, table)
        if not rows.size:
            return
        by_type: dict[str, Any] = {}
        for index, (name, like) in enumerate(
            self.model.likelihood.items(), self.like_columns.start
        ):
            if name in self._external_likelihoods:
                loglike = _apply(self._external_likelihoods[name], columns)
            elif isinstance(like, Component):
                loglike = like.calculate_many(provider, own_params(like, columns))
            else:
                loglike = np.zeros(rows.size)
            table[rows, index] = loglike
            columns[get_chi2_name(name)] = -2 * loglike
            for kind in like.type_list:
                by_type[kind] = by_type.get(kind, 0) - 2 * loglike
        # A likelihood may be named after a type. As in Cobaya, the name then means the type's sum.
        columns |= {get_chi2_name(kind): chi2 for kind, chi2 in by_type.items()}
        for name, pair in self._derived_functions.items():
            columns[name] = _apply(pair, columns)
        for index, name in enumerate(self.derived, self.like_columns.stop):
            table[rows, index] = columns[name]


class _Provider:
    def __init__(self, columns: Columns, theory: Any) -> None:
        self.get_param, self.theory = columns.__getitem__, theory

    def __getattr__(self, name: str) -> Any:
        return getattr(self.theory, name)


def own_params(component: Any, columns: Mapping[str, Array]) -> Columns:
    names = (*component.input_params, *component.input_params_extra)
    return {name: columns[name] for name in names if name in columns}


def _apply(pair: tuple[Vectorised, list[str]], columns: Columns) -> Array:
    function, names = pair
    size = len(next(iter(columns.values())))
    return np.broadcast_to(function(None, {name: columns[name] for name in names}), size)


def _is_batched(part: Any) -> bool:
    if type(part).__module__.startswith("cobaya.likelihoods.one"):
        return not getattr(part, "noise", None)
    has_own_outputs = part.output_params and not isinstance(part, Background)
    return isinstance(part, Component) and part.takes_many_points() and not has_own_outputs


def _is_plain_function(like: Any) -> bool:
    """A likelihood given as a function of input parameters, which returns one number."""
    if type(like) is not LikelihoodExternalFunction or like.output_params:
        return False
    arguments = inspect.signature(like.external_function).parameters
    return not like.input_params_extra and "_self" not in arguments


def _is_number(value: Any) -> bool:
    is_scalar = np.isscalar(value) or getattr(value, "shape", None) == ()
    return is_scalar and np.asarray(value).dtype.kind in "biuf"
