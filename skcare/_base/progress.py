"""Progress bars: on request, or by themselves once work has gone on for a while where someone can watch."""

import itertools
import sys
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from joblib import Parallel, delayed, effective_n_jobs

from skcare._base.resources import is_worker

Item = TypeVar("Item")
Result = TypeVar("Result")

_PATIENCE = 2.0  # seconds
_steps: ContextVar[Iterator[int] | None] = ContextVar("steps", default=None)


def with_progress(items: Iterable[Item], total: int, label: str, show: bool | None) -> Generator[Item, None, None]:
    """Yield the items. `show` is True for a bar from the start, False for none, and None to let time decide."""
    if show is False or (show is None and not _is_watched()):
        yield from items
        return
    start, shown_at, done = time.monotonic(), None, 0
    try:
        for done, item in enumerate(items, 1):
            now = time.monotonic()
            if now - shown_at > 0.2 if shown_at else show or now - start > _PATIENCE:
                shown_at = now
                _draw(label, done, total, now - start)
            yield item
    finally:
        if shown_at:
            _draw(label, done, done, time.monotonic() - start)
            print(file=sys.stderr)


@contextmanager
def counting_steps(label: str, show: bool | None) -> Iterator[None]:
    """Count the calls of `stepped`, once they have gone on for a while. A search does not know how many it needs."""
    steps = with_progress(itertools.count(), 0, label, None if show else show)
    token = _steps.set(steps)
    try:
        yield
    finally:
        _steps.reset(token)
        steps.close()


def stepped() -> None:
    if (steps := _steps.get()) is not None:
        next(steps)


def in_parallel(
    function: Callable[[Item], Result], items: Sequence[Item], n_jobs: int | None, label: str, show: bool | None
) -> list[Result]:
    """Run on joblib's workers; in batches, since not every backend can yield its results as they come."""

    def results() -> Iterator[Result]:
        with Parallel(n_jobs) as parallel:
            for start in range(0, len(items), size := 8 * effective_n_jobs(n_jobs)):
                yield from parallel(delayed(function)(item) for item in items[start : start + size])

    return list(with_progress(results(), len(items), label, show))


def _is_watched() -> bool:
    in_notebook = type(sys.stderr).__module__.startswith(("ipykernel", "marimo"))
    is_terminal = getattr(sys.stderr, "isatty", bool)()
    return (in_notebook or is_terminal) and not is_worker()


def _draw(label: str, done: int, total: int, seconds: float) -> None:
    bar = ("#" * (20 * done // max(total, 1))).ljust(20)
    count = f"[{bar}] {done}/{total}" if total else f"step {done}"
    print(f"\r{label} {count}, {seconds:.0f} s  ", end="", file=sys.stderr, flush=True)
