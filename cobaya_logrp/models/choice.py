"""Which model a `Background` has: its subclass's hook, a formula, or a built-in one."""

import inspect
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

from ..background.hooked import COSMOLOGICAL, HOOKS, UserModel
from ..errors import InputError, require_choice
from ..vectorised import Vectorised
from .forms import MODELS
from .formula import Formula
from .published import PUBLISHED

DARK_ENERGIES = (*MODELS, *PUBLISHED)


class Arguments(NamedTuple):
    """What a user's function is given."""

    own: list[str]
    cosmological: list[str]


def arguments_of(function: Callable[..., Any], declared: Collection[str], skip: int) -> Arguments:
    """Those that it names after the first `skip`. One with a default must be declared, unless it is
    cosmological, and `**params` takes all that are declared.
    """
    if isinstance(function, Formula):
        names = function.names
    else:
        names = []
        for argument in list(inspect.signature(function).parameters.values())[skip:]:
            if argument.kind is argument.VAR_KEYWORD:
                names += [name for name in declared if name not in names]
            elif argument.kind is not argument.VAR_POSITIONAL and (
                argument.default is argument.empty or argument.name in (*declared, *COSMOLOGICAL)
            ):
                names.append(argument.name)
    return Arguments(*([n for n in names if (n in COSMOLOGICAL) == kind] for kind in (False, True)))


def chosen_hook(
    options: Mapping[str, Any], own: Mapping[str, Callable[..., Any]]
) -> tuple[str, Callable[..., Any]] | None:
    """The name and the function of the one hook, if there is one. `own` are the subclass's."""
    name, formula = options.get("dark_energy"), options.get("formula")
    require_choice("dark_energy", name, DARK_ENERGIES)
    found = list(own.items())
    if formula is not None:
        parsed = Formula(formula)
        found.append((parsed.hook_name, parsed))
    if len(found) > 1:
        names = [*own, *([] if formula is None else ["a formula"])]
        raise InputError(f"This class has both {' and '.join(names[:2])}. Keep one.")
    if found and name != "cpl":
        raise InputError("This model has its own X(z). Remove the option dark_energy.")
    if name in PUBLISHED:
        model = PUBLISHED[str(name)]()
        found = [(hook, getattr(model, hook)) for hook in HOOKS if hasattr(model, hook)]
    return found[0] if found else None


def hooked_model(name: str, hook: Vectorised, declared: Collection[str], mnu: float) -> UserModel:
    return HOOKS[name](hook, *arguments_of(hook.function, declared, 1), mnu)
