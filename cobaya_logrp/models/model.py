"""A model of the expansion history, with its parameters and their priors."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from ..background.cosmology import Physics
from ..background.hooked import COSMOLOGICAL
from ..bibliography import cited_in, entries
from ..caveats import Caveat
from ..errors import InputError, wrong_type
from ..faults import as_input_errors
from ..labels import symbol
from ..sampling.priors import Range, uniform
from ..vectorised import Vectorised
from .choice import hook_caveats, physics_of
from .formula import HOOK_OF
from .parameters import Choices, Params, default
from .published import Published


class Model:
    """A model of dark energy, from a plain function of redshift.

    The function takes `z` (or the scale factor `a`) and then its parameters by name. These may
    include omegam, H0, ombh2, omch2, omk and mnu. Give exactly one of `w`, `X` and `E2`.

    Args:
        w: the equation of state.
        X: the density of dark energy over its value today.
        E2: (H/H0)², without radiation.
        priors: the range (min, max) of each parameter. One for omk makes the universe curved.
        name: what tables call the model. By default it is the function's name.

    Example:
        >>> linear = Model(w=lambda z, A: -1 + A * z, priors={"A": (-1, 1)}, name="linear")
        >>> Problem(linear, "union3").parameters
        ['omegam', 'A']
    """

    early_factor: int | None = None
    """If its prior is cut to keep dark energy small at early times, w is then w + this × wa."""
    needs_cobaya = False
    """Whether it has a user's code that only Cobaya can run."""
    derived: Params = {}
    """The derived parameters that the user's class declares."""
    caveats: Sequence[Caveat] = ()
    theory: Mapping[str, Any] = {}
    """Cobaya's theory block. A function has none, and Cobaya is given the model itself."""

    def __init__(
        self,
        *unnamed: object,
        w: Callable[..., ArrayLike] | None = None,
        X: Callable[..., ArrayLike] | None = None,
        E2: Callable[..., ArrayLike] | None = None,
        priors: Mapping[str, Range] | None = None,
        name: str | None = None,
    ) -> None:
        given = {symbol: f for symbol, f in {"w": w, "X": X, "E2": E2}.items() if f is not None}
        if unnamed or len(given) != 1:
            raise InputError("Say what one function gives: Model(w=f), Model(X=f) or Model(E2=f).")
        ((symbol, function),) = given.items()
        if not callable(function) or inspect.isclass(function):
            raise wrong_type(symbol, function, "a function of z and of its parameters")
        if name is None:
            own = getattr(function, "__name__", "")
            name = own if own.isidentifier() else f"{symbol}(z)"
        if not (isinstance(name, str) and name.strip()):
            raise wrong_type("name", name, "some text")
        ranges, hook = Choices.checked(priors, None).priors, Vectorised(function, name)
        with as_input_errors():
            self.caveats = list(hook_caveats(hook, ranges))
        self.hooks = {HOOK_OF[symbol]: hook}
        physics = physics_of({}, self.hooks, list(ranges))
        if idle := [n for n in ranges if n not in (*COSMOLOGICAL, *physics.dark_energy.parameters)]:
            raise InputError(f"{name} does not take {idle[0]}, so its prior would do nothing.")
        self._describe(name, physics, ())
        self.params |= {n: default(n) | uniform(limits) for n, limits in ranges.items()}

    @classmethod
    def _from_physics(cls, name: str, physics: Physics, free: Iterable[str]) -> "Model":
        model = cls.__new__(cls)
        model._describe(name, physics, free)
        return model

    def _describe(self, name: str, physics: Physics, free: Iterable[str]) -> None:
        """`free` names what is sampled beside the parameters that the model cannot do without."""
        self.name, self.physics, own = name, physics, physics.dark_energy
        # What a hook names may matter to it, even where the data alone would not measure it.
        named = ["ombh2" if n == "omch2" else n for n in own.named if n in ("H0", "ombh2", "omch2")]
        needed = [n for n in own.parameters if n not in own.defaults]
        self.params: Params = {n: default(n) for n in (*named, *needed, *free)}
        if isinstance(owner := getattr(own, "owner", None), Published):
            for n, info in owner.params.items():
                self.params[n] = uniform(info["prior"]) | {"latex": symbol(n)}
        # The fit of recombination is CAMB's.
        cited = cited_in(owner.__doc__ or "") if owner else []
        self.bibtex = entries(["Lewis:1999bs", *cited])

    @property
    def is_users(self) -> bool:
        """Whether it is the user's own function, formula or class."""
        hook = getattr(self.physics.dark_energy, "hook", None)
        return bool(hook and not hook.is_ours)

    def __repr__(self) -> str:
        return f"<Model {self.name}, with the parameters: {', '.join(self.params) or 'none'}>"
