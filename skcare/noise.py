"""What is assumed about the noise G. That assumption is what identifies the drift.

A field left as ``None`` is estimated. Covariances are per unit of time, which is
one row in the AR(1) model.
"""

from skcare._noise import (
    FractionalNoise,
    KnownNoise,
    MovingAverageNoise,
    Noise,
    RedNoise,
    SwingingNoise,
    TwoScaleNoise,
    WhiteNoise,
)

__all__ = ["FractionalNoise", "MovingAverageNoise", "Noise", "RedNoise", "SwingingNoise", "TwoScaleNoise", "WhiteNoise"]

# Pickles name a class by its module, so only the public path may appear in them.
Noise.__module__ = WhiteNoise.__module__ = MovingAverageNoise.__module__ = FractionalNoise.__module__ = __name__
RedNoise.__module__ = SwingingNoise.__module__ = TwoScaleNoise.__module__ = __name__
_KnownNoise = KnownNoise  # a saved ``noise_`` of a callable v(t) goes by this name
