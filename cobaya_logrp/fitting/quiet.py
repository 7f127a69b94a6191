"""Cobaya, kept quiet: its warnings go to a list, and its errors become ours."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler

from cobaya.log import LoggedError

from ..errors import InputError
from ..faults import fault_text
from ..plugin import private


@contextmanager
def quietly(warnings: list[str], prefix: str = "") -> Iterator[None]:
    root, kept = logging.getLogger(), BufferingHandler(10000)
    handlers, level, root.handlers = root.handlers, root.level, [kept]
    root.setLevel(logging.WARNING)
    try:
        yield
    except LoggedError as error:
        raise InputError(prefix + " ".join(str(error).split("\n"))) from None
    except InputError as error:
        raise InputError(prefix + str(error)) from None
    except (Exception, SystemExit) as error:  # A user's code may fail in any way.
        raise InputError(prefix + fault_text(error, private.point_at_fault(error))) from error
    finally:
        root.handlers = handlers
        root.setLevel(level)
    messages = [record.getMessage() for record in kept.buffer]
    warnings += [m for m in messages if not re.search("SEEDED|be normalized|No sampled param", m)]
