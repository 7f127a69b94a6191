"""Roots and differential equations on blocks of points, for a model's hook.

A point's result never depends on the others in its block, and one that fails is NaN, which
rejects it alone. SciPy's `solve_ivp` shares its steps and its failure among all of them, and its
`elementwise.find_root` costs several times the rest of a point.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.integrate import RK45

from ..arrays import Array, Mask, Values
from ..errors import InputError

_SECANT_STEPS, _BISECTIONS = 12, 64
# In asinh t, so that steps are short near t = 0 and long far from it.
_STEP = 0.15
_REFINEMENTS = (1, 4, 16, 64)


@np.errstate(all="ignore")
def find_root(
    function: Callable[[Array], Values], low: Values, high: Values, tolerance: float = 1e-8
) -> Array:
    """Where `function` is 0 between `low` and `high`, element by element.

    Each root is checked by a change of sign within `tolerance` of it, relative to the larger end.
    Where there is none, or the function only jumps over 0, the result is NaN. A narrow bracket is
    fastest.
    """
    low, high, at_low, at_high = np.broadcast_arrays(low, high, function(low), function(high))
    allowed, width = tolerance * np.maximum(np.abs(low), np.abs(high)), high - low
    previous, at_previous, x, at_x = low, at_low, high, at_high
    for remaining in reversed(range(_SECANT_STEPS)):
        step = np.asarray(at_x * (x - previous) / (at_x - at_previous))
        step[~np.isfinite(step)] = 0
        if not (remaining and (np.abs(step) > allowed).any()):
            break
        previous, at_previous, x = x, at_x, x - step
        at_x = function(x)

    # A secant may leave the bracket, or creep where the function is steep at one end.
    beyond = x - np.copysign(2 * allowed, at_x * (at_high - at_low) * width)
    is_root = (at_x * function(beyond) <= 0) | (np.abs(width) <= allowed)
    is_root &= np.abs(x - low - width / 2) <= np.abs(width) / 2 + allowed
    root = np.where(is_root, x - step, np.nan)
    if (is_open := ~is_root & (at_low * at_high <= 0)).any():
        return np.where(is_open, _bisected(function, low, high, at_low, at_high), root)
    return root


def _bisected(
    function: Callable[[Array], Values], low: Array, high: Array, at_low: Array, at_high: Array
) -> Array:
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        at_middle = function(middle)
        is_above = at_middle * at_low > 0
        low, high = np.where(is_above, middle, low), np.where(is_above, high, middle)
    is_zero = np.abs(at_middle) <= 1e-6 * np.maximum(np.abs(at_low), np.abs(at_high))
    return np.where(is_zero, middle, np.nan)


@np.errstate(all="ignore")
def solve_ode(
    derivatives: Callable[..., Sequence[Values]],
    initial: Sequence[Values],
    t: Values,
    start: float = 0.0,
    tolerance: float = 1e-5,
) -> list[Array]:
    """Each variable at the times `t`, given its `initial` value at `start`.

    `derivatives(t, *variables)` returns one for each. Variables are numbers, or columns like a
    hook's parameters, and `t` lies on one side of `start`. Steps are shortest near t = 0, which
    suits t = ln a. They are cut until the estimated error of each variable is below `tolerance`
    times its size, or times 1 if it is smaller; a point that never gets there is NaN.
    """
    t = np.atleast_1d(np.asarray(t, dtype=float))
    if t.ndim > 1 or t.min() < start < t.max():
        raise InputError("solve_ode needs one row of times, all on one side of its start.")
    both = np.array(np.broadcast_arrays(*initial, *derivatives(start, *initial)), dtype=float)
    if len(both) != 2 * len(initial):
        raise InputError("solve_ode needs a list with one derivative for each initial value.")
    first = both[: len(initial)]
    ends = np.arcsinh([start, t[np.abs(t - start).argmax()]])
    count = max(1, math.ceil(abs(ends[1] - ends[0]) / _STEP))

    solution = np.full((len(first), first[0].size, t.size), np.nan)
    is_open = np.isfinite(both).all(axis=0).ravel()
    for refinement in _REFINEMENTS:
        grid = np.sinh(np.linspace(ends[0], ends[1], refinement * count + 1))
        values, errors = _dormand_prince(derivatives, first, grid, t)
        is_done = is_open & (errors <= tolerance)
        solution[:, is_done] = values[:, is_done]
        # Long steps may overflow, but what overflows twice is the equation's own doing.
        is_open &= ~is_done & (np.isfinite(errors) | (refinement == 1))
        if not is_open.any():
            break
    return list(solution.reshape(*first.shape[: max(first.ndim - 1, 1)], t.size))


def _dormand_prince(
    derivatives: Callable[..., Sequence[Values]], first: Array, grid: Array, t: Array
) -> tuple[Array, Array]:
    """The values as (variables, points, times), and each point's error. The tableau is SciPy's."""
    widths, stages = np.diff(grid), RK45.n_stages
    weights = np.vstack([np.pad(RK45.A, ((0, 0), (0, 1))), RK45.B])
    slopes = np.empty((widths.size * stages + 1, *first.shape))
    flat, states = slopes.reshape(len(slopes), -1), np.empty((grid.size, first.size))
    states[0] = first.ravel()
    for variable, slope in enumerate(derivatives(grid[0], *first)):
        slopes[0, variable] = slope
    times = (grid[:-1, None] + widths[:, None] * np.append(RK45.C, 1)).tolist()
    for step, scaled in enumerate(widths[:, None, None] * weights):
        row = step * stages
        for stage in range(1, stages + 1):
            state = states[step] + scaled[stage, :stage].dot(flat[row : row + stage])
            found = derivatives(times[step][stage], *state.reshape(first.shape))
            for variable, slope in enumerate(found):
                slopes[row + stage, variable] = slope
        states[step + 1] = state

    # Each step's seven slopes, the last of which is the next step's first.
    windows = np.lib.stride_tricks.sliding_window_view(flat, stages + 1, axis=0)[::stages]
    windows = windows.swapaxes(1, 2)
    local = np.abs(RK45.E @ windows * widths[:, None]) / np.maximum(np.abs(states[1:]), 1)
    values = np.empty((t.size, first.size))
    steps = np.searchsorted(np.abs(grid[1:-1] - grid[0]), np.abs(t - grid[0]))
    spans = np.where(widths == 0, 1, widths)[steps]
    powers = ((t - grid[steps]) / spans)[:, None] ** np.arange(1, 5)
    shares = powers @ RK45.P.T * widths[steps, None]
    for step in np.unique(steps):
        inside: Mask = steps == step
        values[inside] = states[step] + shares[inside] @ windows[step]
    errors = local.sum(axis=0).reshape(len(first), -1).max(axis=0)
    return values.T.reshape(len(first), -1, t.size), errors
