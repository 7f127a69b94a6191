"""An exception in a user's code, as one line."""

import sysconfig
import traceback
from collections.abc import Mapping
from numbers import Real
from pathlib import Path

_NOT_THE_USERS = (
    *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")),
    str(Path(__file__).parent),
    "<",
)


def fault_text(error: BaseException, point: Mapping[str, object]) -> str:
    """The exception, the parameter values at which it came, and the user's last line before it."""
    text = " ".join(f"{type(error).__name__}: {error}".split()).rstrip(":.")
    if values := [f"{name} = {x:.6g}" for name, x in point.items() if isinstance(x, Real)]:
        text += f", at {', '.join(values)}"
    frames = traceback.extract_tb(error.__traceback__)
    # A model may be installed beside the libraries.
    own = [frame for frame in frames if not frame.filename.startswith(_NOT_THE_USERS)] or frames
    return f"{text}, in {own[-1].filename}, line {own[-1].lineno}: {own[-1].line}"
