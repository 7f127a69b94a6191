"""How the commands end: a one-line error and an exit status, never a traceback."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Callable

from ..errors import InputError


def run_command(name: str, work: Callable[[], None]) -> int:
    # Sweeping the libraries' objects, as they load and at exit, would take a fifth of a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A file name that the terminal cannot encode must not end the run.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        work()
        sys.stdout.flush()
    except InputError as error:
        for line in str(error).split("\n"):
            print(f"{name}: error: {line}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print(f"{name}: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        # The reader left, as `head` does. Python's last flush needs somewhere to go.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return 0
