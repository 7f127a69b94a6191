"""What the commands' flags share. A repeated flag adds or is refused, and never replaces."""

import argparse
import math
from collections.abc import Iterable
from typing import Any, TypeVar

from ..arithmetic import number
from ..errors import InputError

Value = TypeVar("Value")


class Parser(argparse.ArgumentParser):
    def __init__(self, prog: str, description: str, allow_abbrev: bool = False) -> None:
        super().__init__(prog, description=description, allow_abbrev=allow_abbrev)
        self.register("action", None, _Once)


class _Once(argparse.Action):
    def __call__(self, parser: Any, namespace: Any, values: Any, option: Any = None) -> None:
        earlier = getattr(namespace, self.dest)
        if earlier is not None and earlier != values:
            parser.error(f"{option} is given twice, as {earlier} and as {values}. Keep one.")
        setattr(namespace, self.dest, values)


def finite(text: str) -> float:
    try:
        if math.isfinite(value := number(text)):
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number")


def by_name(flag: str, pairs: Iterable[tuple[str, Value]]) -> dict[str, Value]:
    found: dict[str, Value] = {}
    for name, value in pairs:
        if found.setdefault(name, value) is not value and found[name] != value:
            raise InputError(f"{flag} gives {name} twice, as {found[name]} and {value}. Keep one.")
    return found
