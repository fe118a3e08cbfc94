"""Values that cache what follows from their fields."""

from dataclasses import fields
from typing import Any


def fields_of(value: Any) -> dict[str, Any]:
    """Return a dataclass's fields without its caches, to be stored or sent to a worker."""
    return {field.name: getattr(value, field.name) for field in fields(value)}
