"""Progress bars: on request, or by themselves once work has gone on for a while where someone can watch."""

import itertools
import sys
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from joblib import Parallel, delayed, effective_n_jobs
from tqdm import tqdm

from skcare._base.resources import is_worker

Item = TypeVar("Item")
Result = TypeVar("Result")

_PATIENCE = 2.0  # seconds
_steps: ContextVar[Iterator[int] | None] = ContextVar("steps", default=None)


def with_progress(
    items: Iterable[Item], total: int | None, label: str, show: bool | None
) -> Generator[Item, None, None]:
    """Yield the items. `show` is True for a bar from the start, False for none, and None to let time decide."""
    if show or (show is None and _is_watched()):
        yield from tqdm(items, label, total, delay=0 if show else _PATIENCE)
    else:
        yield from items


@contextmanager
def counting_steps(label: str, show: bool | None) -> Iterator[None]:
    """Count the calls of `stepped`, once they have gone on for a while. A search does not know how many it needs."""
    steps = with_progress(itertools.count(), None, label, None if show else show)
    token = _steps.set(steps)
    try:
        yield
    finally:
        _steps.reset(token)
        steps.close()


def stepped() -> None:
    steps = _steps.get()
    if steps is not None:
        next(steps)


def in_parallel(
    function: Callable[[Item], Result], items: Sequence[Item], n_jobs: int | None, label: str, show: bool | None
) -> list[Result]:
    """Run on joblib's workers; in batches, since not every backend can yield its results as they come."""

    def results() -> Iterator[Result]:
        with Parallel(n_jobs) as parallel:
            size = 8 * effective_n_jobs(n_jobs)
            for start in range(0, len(items), size):
                yield from parallel(delayed(function)(item) for item in items[start : start + size])

    return list(with_progress(results(), len(items), label, show))


def _is_watched() -> bool:
    in_notebook = type(sys.stderr).__module__.startswith(("ipykernel", "marimo"))
    is_terminal = hasattr(sys.stderr, "isatty") and sys.stderr.isatty()
    return (in_notebook or is_terminal) and not is_worker()
