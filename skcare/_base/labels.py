"""Columns, as messages name them."""

from skcare._base.matrices import Array

_MOST_NAMED = 5


def name_columns(labels: list[str], chosen: Array) -> str:
    names = [repr(label) for label, is_chosen in zip(labels, chosen, strict=True) if is_chosen]
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return f"Column{'s' * (len(names) > 1)} {', '.join(names[:_MOST_NAMED])}{more}"
