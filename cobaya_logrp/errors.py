"""The one exception that means "fix your input"."""

from collections.abc import Collection


class InputError(ValueError):
    """Bad input. The message is one line: where, the cause and the fix."""


def wrong_type(what: str, given: object, taken: str) -> InputError:
    return InputError(f"{what} cannot be {' '.join(repr(given).split())[:60]}. Give {taken}.")


def require_choice(option: str, value: object, valid: Collection[str]) -> None:
    if not isinstance(value, str) or value not in valid:
        raise InputError(f"{option} cannot be {value!r}. Valid values: {', '.join(valid)}.")
