"""Warnings that point at the caller's line."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from skcare.exceptions import SkcareWarning

_MOST_AT_ONCE = 6  # a panel can have a doubt for each series

# A context, since swapping the warning filters would reach other threads.
_gathered: ContextVar[list[str] | None] = ContextVar("gathered", default=None)


@contextmanager
def gathering() -> Iterator[list[str]]:
    """Keep our warnings in a list, in place of giving them."""
    messages: list[str] = []
    token = _gathered.set(messages)
    try:
        yield messages
    finally:
        _gathered.reset(token)


@contextmanager
def one_voice() -> Iterator[list[str]]:
    """Give our warnings as one, in the order of the list. They are dropped if the work fails."""
    with gathering() as messages:
        yield messages
    if messages:
        distinct = list(dict.fromkeys(messages))
        rest = len(distinct) - _MOST_AT_ONCE
        warn("\nAlso: ".join(distinct[:_MOST_AT_ONCE]) + f"\nAnd {rest} more." * (rest > 0))


def warn(message: str) -> None:
    if (messages := _gathered.get()) is not None:
        messages.append(message)
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] in ("skcare", "contextlib"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, SkcareWarning, stacklevel=level)
