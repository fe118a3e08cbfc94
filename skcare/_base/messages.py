"""The wording that messages share, and warnings that point at the caller's line."""

import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from skcare._base.matrices import Array
from skcare.exceptions import SkcareWarning

_MOST_NAMED = 5
_MOST_AT_ONCE = 6  # a panel can have a doubt for each series

# A context, since swapping the warning filters would reach other threads.
_gathered: ContextVar[list[SkcareWarning] | None] = ContextVar("gathered", default=None)


@contextmanager
def gathering() -> Iterator[list[SkcareWarning]]:
    """Keep our warnings in a list, in place of giving them."""
    doubts: list[SkcareWarning] = []
    token = _gathered.set(doubts)
    try:
        yield doubts
    finally:
        _gathered.reset(token)


@contextmanager
def one_voice() -> Iterator[list[SkcareWarning]]:
    """Give our warnings as one of each class, in the order of the list. They are dropped if the work fails."""
    with gathering() as doubts:
        yield doubts
    for kind in dict.fromkeys(map(type, doubts)):
        distinct = list(dict.fromkeys(str(each) for each in doubts if type(each) is kind))
        text = "\nAlso: ".join(distinct[:_MOST_AT_ONCE])
        if len(distinct) > _MOST_AT_ONCE:
            text += f"\nAnd {len(distinct) - _MOST_AT_ONCE} more."
        warn(text, kind)


def warn(message: str, kind: type[SkcareWarning]) -> None:
    doubts = _gathered.get()
    if doubts is not None:
        doubts.append(kind(message))
        return
    frame = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] in ("skcare", "contextlib"):
        frame = frame.f_back
        level = level + 1
    warnings.warn(message, kind, stacklevel=level)


def warn_again(doubts: Iterable[SkcareWarning]) -> None:
    """Give warnings that were gathered."""
    for doubt in doubts:
        warn(str(doubt), type(doubt))


def name_columns(labels: list[str], chosen: Array) -> str:
    names = [repr(label) for label, is_chosen in zip(labels, chosen, strict=True) if is_chosen]
    return f"{'Columns' if len(names) > 1 else 'Column'} {first_few(names)}"


def first_few(items: list[str], separator: str = ", ") -> str:
    if len(items) <= _MOST_NAMED:
        return separator.join(items)
    return f"{separator.join(items[:_MOST_NAMED])} and {len(items) - _MOST_NAMED} more"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
