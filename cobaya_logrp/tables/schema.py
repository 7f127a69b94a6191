"""What a reader must be told about a kind of table, and what it gives back."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..arrays import Array, Indices
from ..errors import InputError
from .header import Header


@dataclass
class Table:
    """Values and column names, by the role that each plays."""

    values: dict[str, Array]
    names: dict[str, str]
    lines: Indices | None = None
    is_snana: bool = False
    warnings: list[str] = field(default_factory=list)
    matrix: Array | None = None
    """The one that the file itself holds, if it does."""
    matrix_kind: str = "total"


class Layout(NamedTuple):
    """Which cell of a text row each role is in."""

    header: Header
    positions: dict[str, int]
    width: int
    """How many cells every row must have."""
    warnings: list[str]


class Schema(ABC):
    """Which columns are wanted, and how they are found."""

    known_names: Set[str]
    """The evidence that a line is the header, as `normalise` leaves each name."""
    example: str
    """A header to suggest."""
    contents: str
    """What such tables are called, in the plural."""
    may_be_empty: tuple[str, ...] = ()
    """How the roles start that only some rows need."""
    words: Mapping[str, Callable[[str], float]] = {}
    """For each role whose cells are words, what turns one into a number."""

    @abstractmethod
    def choose(self, names: Sequence[str]) -> dict[str, int]:
        """The position of each role among these columns."""

    @abstractmethod
    def lay_out(self, header: Header, number: int, row: str) -> Layout:
        """The same for text, whose header may be missing. `row` is the first, on line `number`."""

    def scale(self, role: str, column: Any) -> float:
        """What brings one of astropy's columns to the units of its role."""
        return 1.0

    def from_image(self, image: Array | None) -> Table:
        """For a FITS file that leads with a square image, or that has no table."""
        raise InputError("there is no table in it. If it is truncated, copy it again.")
