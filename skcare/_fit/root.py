"""What one equation gives."""

from typing import NamedTuple

from skcare._base import Array


class Root(NamedTuple):
    drift: Array  # Θ, or H dt; always stationary
    solved: bool  # False if it took a repair
    definite: bool  # C and D are positive definite, as the paper requires
