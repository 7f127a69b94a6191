"""A table in any of the known formats, which is told by its content."""

from pathlib import Path

from ..errors import InputError
from .astropy_formats import astropy_format, read_with_astropy
from .schema import Schema, Table
from .text import read_text_table


def read_table(path: Path, schema: Schema) -> Table:
    if form := astropy_format(path):
        return read_with_astropy(path, form, schema)
    return read_text_table(path, schema)


def read_if_recognised(path: Path, schema: Schema) -> Table | None:
    """None if the file is another kind of table. A fault in a table of this kind is raised."""
    try:
        return read_table(path, schema)
    except InputError:
        if schema.is_recognised:
            raise
        return None
