"""Columns, as messages name them."""

from skcare._base.matrices import Array

_MOST_NAMED = 5


def name_columns(labels: list[str], chosen: Array) -> str:
    names = [repr(label) for label, is_chosen in zip(labels, chosen, strict=True) if is_chosen]
    return f"Column{'s' * (len(names) > 1)} {first_few(names)}"


def first_few(items: list[str], separator: str = ", ") -> str:
    return separator.join(items[:_MOST_NAMED]) + f" and {len(items) - _MOST_NAMED} more" * (len(items) > _MOST_NAMED)
