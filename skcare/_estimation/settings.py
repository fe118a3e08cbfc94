"""What a fit is asked to do, in rows."""

from dataclasses import dataclass

from skcare._noise import MovingAverageNoise, Noise


@dataclass(frozen=True)
class Settings:
    continuous: bool
    dt: float = 1.0
    t: int | None = None  # None: choose
    delta: int = 1
    noise: Noise | None = None  # None: choose
    structure: str = "symmetric"
    on_indefinite: str = "repair"
    time_unit: str | None = None  # the unit of dt, if it was given as a duration

    @property
    def diagonal(self) -> bool:
        return self.structure == "diagonal"


def lags_needed(settings: Settings) -> int:
    """Return the lag that γ must reach for any fit."""
    order = settings.noise.q if isinstance(settings.noise, MovingAverageNoise) else 0
    return max(settings.t or shortest_horizon(settings.noise, settings.delta), order + 1)


def shortest_horizon(noise: Noise | None, delta: int) -> int:
    """Return the least t at which the equation says anything about the drift."""
    if isinstance(noise, MovingAverageNoise) and not noise._is_known():
        return max(noise.q, delta) + 2
    return delta + 1


def free_entries(n: int, structure: str) -> list[tuple[int, int]]:
    """Return the positions in the drift that are estimated, each symmetric pair once."""
    if structure == "diagonal":
        return [(i, i) for i in range(n)]
    return [(i, j) for i in range(n) for j in range(i if structure == "symmetric" else 0, n)]
