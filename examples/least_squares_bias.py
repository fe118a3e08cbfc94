"""
Why least squares gets mean reversion wrong
===========================================

Least squares credits all of a step's reversal to the drift. Rough noise
reverses by itself, so the drift looks stronger than it is; noise with long
memory persists, so it looks weaker. More data does not help.
"""

import matplotlib.pyplot as plt
import numpy as np

from skcare import RiccatiLangevinEstimator
from skcare.noise import FractionalNoise
from skcare.simulate import simulate_langevin

DRIFT, DT = 0.5, 0.04
hursts, riccati, least_squares = np.linspace(0.3, 0.8, 11), [], []
for seed, hurst in enumerate(hursts):
    X = simulate_langevin(
        100_000, DRIFT, FractionalNoise(hurst), dt=DT, random_state=seed
    )
    riccati.append(RiccatiLangevinEstimator(dt=DT).fit(X).H_.item())
    least_squares.append(
        -np.log(np.polyfit(X[:-1, 0], X[1:, 0], 1)[0]) / DT
    )

_, ax = plt.subplots(figsize=(6.4, 3.4), layout="constrained")
ax.axhline(DRIFT, color="0.5", linestyle=":", label="true drift")
ax.plot(hursts, least_squares, "s-", color="C1", label="least squares")
ax.plot(
    hursts, riccati, "o-", color="C0", label="skcare, not told the noise"
)
ax.set(
    xlabel="Hurst index of the noise (0.5 is white)",
    ylabel="estimated drift",
)
ax.legend()
plt.show()
