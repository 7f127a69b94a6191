"""Writing files so that a failure leaves nothing half-written."""

import contextlib
import io
import os
import threading
import uuid
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from .errors import InputError, wrong_type

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RENDERING = threading.Lock()


def as_path(name: str, given: object) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise wrong_type(name, given, "a path")
    return Path(given).expanduser()


def is_under_mpi() -> bool:
    """Whether a launcher such as mpirun has started this process."""
    return any(name in os.environ for name in ("PMI_RANK", "PMIX_RANK", "OMPI_COMM_WORLD_RANK"))


def check_writable(path: Path, overwrite: bool, new_folders: Collection[Path] = ()) -> None:
    """Refuse a path before the long work rather than after it."""
    if os.path.exists(path):
        if not path.is_file():
            raise InputError(f"{path}: this is not a regular file. Choose another output name.")
        if not overwrite:
            raise InputError(f"{path}: the file exists. Pass --force to replace it.")
    folder = path.parent
    if folder in new_folders:
        folder = next(f for f in (folder, *folder.parents) if os.path.exists(f))
    if not os.path.isdir(folder):
        raise InputError(
            f"{path}: cannot write, {folder} is not a folder. Create it or choose another path."
        )
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"{path}: cannot write, {folder} is read-only. Choose another path.")


def write_atomically(contents: Mapping[Path, bytes]) -> None:
    """Write every file in full under a temporary name, and only then move them into place."""
    staged: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            staged[path] = path.resolve().with_name(f".logrp-{uuid.uuid4().hex}.part")
            with open(staged[path], "xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        for path, temporary in staged.items():
            os.replace(temporary, path.resolve())
    except OSError as error:
        raise InputError(
            f"{path}: cannot write ({error.strerror}). Choose another path or free some space."
        ) from None
    finally:
        for temporary in staged.values():
            with contextlib.suppress(OSError):
                temporary.unlink()


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder, and keep our other runs out of it, on any system that has such locks."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError, ImportError):
            import fcntl

            folder.mkdir(parents=True, exist_ok=True)
            stack.callback(os.close, handle := os.open(folder, os.O_RDONLY))
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield


def run_file(root: str, ending: str) -> Path:
    """A file of a Cobaya run. A root that ends in a separator is a folder."""
    return Path(root + ("" if root.endswith(("/", os.sep)) else ".") + ending)


def check_latex_path(path: Path) -> None:
    """Only a table of ours is replaced unasked, since another .tex file may be the paper."""
    check_writable(path, overwrite=True)
    if path.is_file() and b"\\logrpend" not in path.read_bytes():
        raise InputError(f"{path}: the file exists, and is no table of ours. Choose another name.")


def plot_format(path: Path) -> str:
    extension = path.suffix.lower().lstrip(".")
    if extension not in ("png", "pdf", "svg"):
        raise InputError(
            f"{path}: a plot is a PNG, PDF or SVG. End its name in .png, .pdf or .svg."
        )
    return extension


def render_figure(figure: "Figure", path: Path, dpi: int = 300) -> bytes:
    from matplotlib import rc_context

    buffer, kind = io.BytesIO(), plot_format(path)
    # Journals refuse Type 3 fonts. Matplotlib has only global settings for this, hence the lock.
    with _RENDERING, rc_context({"pdf.fonttype": 42, "savefig.bbox": "standard"}):
        figure.savefig(buffer, format=kind, dpi=dpi)
    return buffer.getvalue()
