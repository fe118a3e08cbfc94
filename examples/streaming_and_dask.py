"""
Streams and Dask
================

A fit needs only sums that merge exactly. Chunks in turn, or blocks on a cluster, therefore
give the same drift as the whole array.
"""

import dask.array as da
import numpy as np

from skcare import RiccatiAR1Estimator
from skcare.noise import FractionalNoise
from skcare.simulate import simulate_ar1

X = simulate_ar1(500_000, [[0.9, 0.05], [0.05, 0.8]], FractionalNoise(hurst=0.35), random_state=0)
whole = RiccatiAR1Estimator().fit(X)
print(whole.phi_.round(3))

# %%
# ``partial_fit`` refits after each chunk, in constant memory.
stream = RiccatiAR1Estimator()
for chunk in np.array_split(X, 10):
    stream.partial_fit(chunk)
print(f"largest difference, streamed: {abs(stream.phi_ - whole.phi_).max():.0e}")

# %%
# A Dask array is reduced block by block. With a ``distributed.Client`` open, that happens on its
# workers, and ``joblib.parallel_config("dask")`` sends grid searches and bootstraps there too.
blocks = RiccatiAR1Estimator().fit(da.from_array(X, chunks=(100_000, 2)))
print(f"largest difference, on Dask: {abs(blocks.phi_ - whole.phi_).max():.0e}")
