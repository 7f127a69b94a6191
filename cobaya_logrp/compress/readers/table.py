"""Reading a table as a Hubble diagram."""

from collections.abc import Mapping
from pathlib import Path

from ...tables import table
from ...tables.schema import Table
from .layout import HubbleDiagrams


def read_table(path: Path, overrides: Mapping[str, str]) -> Table:
    """`overrides` has the user's choice of column for any role."""
    return table.read_table(path, HubbleDiagrams(overrides))
