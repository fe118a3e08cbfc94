"""Progress bars, for those who ask."""

from collections.abc import Iterable
from typing import TypeVar

Item = TypeVar("Item")


def with_progress(items: Iterable[Item], total: int, label: str, show: bool) -> Iterable[Item]:
    if not show:
        return items
    try:
        from tqdm.auto import tqdm
    except ImportError as error:
        raise ImportError("Progress bars need tqdm. Install it, or skcare's 'progress' extra.") from error
    return tqdm(items, total=total, desc=label)
