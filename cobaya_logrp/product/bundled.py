"""Which products ship with the package, and where they are."""

from pathlib import Path

from ..errors import InputError, require_choice
from .file import load_product
from .gaussian import Product

_FLUX_VARIANTS = ("flux_averaged", "flux_newton")
_EVERY_VARIANT = ("paper", "precise", *_FLUX_VARIANTS)

# The first variant of a source is its default.
BUNDLED_VARIANTS = {
    "pantheon": _EVERY_VARIANT,
    "pantheonplus": _EVERY_VARIANT,
    "pantheonplusshoes": ("precise",),
    "desdovekie": _EVERY_VARIANT,
    "union3": ("paper", "precise"),
}

ALREADY_BINNED = "it is released already binned, and flux averaging needs the individual supernovae"


def check_variant(source: str, variant: str) -> None:
    require_choice("source", source, BUNDLED_VARIANTS)
    valid = BUNDLED_VARIANTS[source]
    if source == "union3" and variant in _FLUX_VARIANTS:
        raise InputError(
            f"Union3 has no variant {variant!r}: {ALREADY_BINNED}. "
            f"Valid values: {', '.join(valid)}."
        )
    require_choice(f"The variant of {source}", variant, valid)


def bundled_path(source: str, variant: str) -> Path:
    check_variant(source, variant)
    package = Path(__file__).resolve().parents[1]
    name = f"data/{source}_{variant}.json"
    # A wheel holds data/ inside the package; a checkout holds it beside the package.
    return package / name if (package / name).exists() else package.parent / name


def load_bundled(source: str, variant: str) -> Product:
    """A shipped product, such as `load_bundled("pantheonplus", "precise")`."""
    return load_product(bundled_path(source, variant))
