"""Structure-preserving doubling for the Riccati equation (Chu, Fan and Lin, 2005).

It takes only inverses and products of n × n matrices, where a Schur method works on 2n × 2n
at a fraction of the processor's speed. Each step squares the error.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from skcare._base import Array, symmetric_part
from skcare._riccati.coefficients import Equation

_QUICK_STEPS = 11
_MAX_STEPS = 45


def doubling(equation: Equation) -> tuple[Array | None, bool]:
    """Return the stabilizing root, or None if the iteration breaks down or finds another.

    Also say whether it came quickly. The steps needed grow with the logarithm of the condition number.
    """
    best, least_change, steps = None, np.inf, 0
    with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
        for root, change, remainder in islice(_iterates(*equation), _MAX_STEPS):
            steps += 1
            # The remainder is a high power of the closed loop's Cayley transform, so its decay proves stability.
            if remainder < 1e-8 and change < least_change:
                best = root
                least_change = change
            # At a double root the error only halves, and rounding takes over before the change is this small.
            if not np.isfinite(remainder) or (best is root and change <= 1e-16 * np.vdot(root, root)):
                break
    return None if best is None else symmetric_part(best), steps <= _QUICK_STEPS


def _iterates(B: Array, C: Array, D: Array) -> Iterator[tuple[Array, float, float]]:
    """Yield each approximation, with the squared norms of its last change and of the remainder."""
    identity = np.eye(len(B))
    # The best shift is the typical size of the closed loop's eigenvalues. It must also keep clear of those of B.
    typical = np.sqrt((np.vdot(B, B) + abs(np.vdot(C, D))) / len(B))
    shift = max(0.7 * typical, 1.5 * np.sqrt(np.vdot(B, B) / len(B)))
    inverse = np.linalg.inv(B - shift * identity)
    inverse_C = inverse @ C
    kernel = 2 * shift * np.linalg.inv(B.T - shift * identity + D @ inverse_C)
    remainder = identity + kernel.T
    dual = inverse_C @ kernel
    root = kernel @ D @ inverse
    while True:
        damping = np.linalg.inv(identity + dual @ root)
        carried = damping @ remainder
        step = remainder.T @ (root @ carried)
        root = root + step
        yield root, float(np.vdot(step, step)), float(np.vdot(remainder, remainder))
        dual = dual + remainder @ (damping @ dual) @ remainder.T
        remainder = remainder @ carried
