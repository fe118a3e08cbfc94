"""
Streams and Dask
================

A fit needs only sums that merge exactly. Chunks in turn, or blocks on a
cluster, therefore give the same drift as the whole array.
"""

import dask.array as da
import matplotlib.pyplot as plt
import numpy as np

from skcare import RiccatiAR1Estimator
from skcare.noise import FractionalNoise
from skcare.simulate import simulate_ar1

phi = [[0.9, 0.05], [0.05, 0.8]]
X = simulate_ar1(200_000, phi, FractionalNoise(hurst=0.35), random_state=0)
whole = RiccatiAR1Estimator().fit(X)
print(whole.phi_.round(3))

# %%
# ``partial_fit`` refits after each chunk, in constant memory.
stream, half_lives = RiccatiAR1Estimator(), []
ends = np.geomspace(5000, len(X), 7).round().astype(int)
for chunk in np.split(X, ends[:-1]):
    half_lives.append(stream.partial_fit(chunk).half_lives_)
print(f"streamed, off by {abs(stream.phi_ - whole.phi_).max():.0e}")

_, ax = plt.subplots(figsize=(6.4, 3.2), layout="constrained")
ax.semilogx(ends, half_lives, "o-", label=["slow mode", "fast mode"])
truth = np.log(0.5) / np.log(np.linalg.eigvalsh(phi))
ax.hlines(truth, ends[0], ends[-1], "0.5", ":", label="truth")
ax.set(xlabel="rows seen", ylabel="half-life (rows)")
ax.legend()
plt.show()

# %%
# A Dask array is reduced block by block. With a ``distributed.Client``
# open, that happens on its workers, and ``joblib.parallel_config("dask")``
# sends grid searches and bootstraps there too.
blocks = RiccatiAR1Estimator().fit(da.from_array(X, chunks=(50_000, 2)))
print(f"on Dask, off by {abs(blocks.phi_ - whole.phi_).max():.0e}")
