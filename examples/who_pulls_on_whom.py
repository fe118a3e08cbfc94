"""
Who pulls on whom?
==================

In this simulation the cause pulls on the effect, and never the other way.
But the cause is measured with error, so the effect helps to forecast it.
Granger's test takes that for a pull. skcare does not.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from statsmodels.tsa.api import VAR

from skcare import RiccatiAR1Estimator
from skcare.diagnostics import coupling_test, impulse_response
from skcare.simulate import simulate_ar1

phi, errors = [[0.9, 0.0], [0.2, 0.7]], [1.5, 0.5]
path = simulate_ar1(50_000, phi, measurement_error=errors, random_state=0)
X = pd.DataFrame(path, columns=["cause", "effect"])

fitted = RiccatiAR1Estimator(structure="general").fit(X)
peer = VAR(X).fit(5)
pvalues = coupling_test(fitted, X)
for source, target in [("cause", "effect"), ("effect", "cause")]:
    granger = peer.test_causality(target, source).pvalue
    ours = pvalues.loc[target, source]
    print(f"{source} on {target}: p = {ours:.3f} (Granger: {granger:.3f})")

# %%
# A shock to the cause spreads to the effect. The response the other way
# stays within its interval of zero.
responses, lower, upper = impulse_response(fitted, 30, alpha=0.05)
truth = np.array([np.linalg.matrix_power(phi, k) for k in range(31)])
_, axes = plt.subplots(
    1, 2, figsize=(7, 3), layout="constrained", sharey=True
)
for ax, (i, j) in zip(axes, [(1, 0), (0, 1)], strict=True):
    ax.plot(responses[:, i, j], label="skcare")
    ax.fill_between(range(31), lower[:, i, j], upper[:, i, j], alpha=0.2)
    ax.plot(peer.ma_rep(30)[:, i, j], label="VAR(5)")
    ax.plot(truth[:, i, j], ":", c="0.2", label="truth")
    ax.set(title=f"{X.columns[j]} → {X.columns[i]}", xlabel="rows since")
axes[0].set_ylabel("response to a unit shock")
axes[1].legend()
plt.show()
