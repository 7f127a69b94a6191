"""Progress bars for long work. They show only on a terminal, and leave nothing behind."""

from collections.abc import Iterator

from tqdm import tqdm

BLOCK_ROWS = 8192


def progress(task: str, total: int | None = None, unit: str = "it", delay: float = 0.3) -> tqdm:
    return tqdm(
        desc=task, total=total, unit=unit, unit_scale=True, delay=delay, disable=None, leave=False
    )


def status(task: str, is_long: bool) -> tqdm:
    """A line that stays up during one call that cannot report its progress."""
    return tqdm(desc=task, bar_format="{desc}...", disable=None if is_long else True, leave=False)


def row_blocks(size: int, task: str) -> Iterator[slice]:
    """Slices small enough that a block of a tall array stays in the processor's cache."""
    if size <= BLOCK_ROWS:
        yield slice(0, size)
        return
    with progress(task, size, " rows") as bar:
        for start in range(0, size, BLOCK_ROWS):
            block = slice(start, min(start + BLOCK_ROWS, size))
            yield block
            bar.update(block.stop - start)
