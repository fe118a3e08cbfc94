"""
A hedge ratio, and who moves whom
=================================

Two simulated prices share a slow factor, so ``a - 2 b`` reverts fast.
``modes_`` finds that combination, and the variance decomposition shows that
``b`` comes to drive both.
"""

import matplotlib.pyplot as plt
import pandas as pd

from skcare import RiccatiAR1Estimator
from skcare.diagnostics import variance_decomposition
from skcare.simulate import simulate_ar1

phi = [[0.8, 0.38], [0.0, 0.99]]
X = pd.DataFrame(simulate_ar1(5000, phi, random_state=0), None, ["a", "b"])

fitted = RiccatiAR1Estimator(structure="general").fit(X)
weights = fitted.modes_[-1] / fitted.modes_[-1, 0]  # the fastest mode
print(f"a {weights[1]:+.2f} b halves in {fitted.half_lives_[-1]:.1f} rows")
print(variance_decomposition(fitted, steps=20).round(2))

figure, axes = plt.subplots(2, sharex=True, layout="constrained")
X[:1000].plot(ax=axes[0], ylabel="price", lw=1)
(X[:1000] @ weights).plot(ax=axes[1], ylabel="spread", lw=1, color="C2")
plt.show()
