"""
Tuning delta
============

A slow series is driven by a red noise, but the estimator is told that the
noise is white. That is wrong over short spans, and a longer ``delta`` looks
past them. A search can find it, if its score judges the drift.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

from skcare import RiccatiAR1Estimator
from skcare.exceptions import SkcareWarning
from skcare.metrics import drift_score
from skcare.noise import RedNoise
from skcare.simulate import simulate_ar1

# The wrong candidates warn, as they should.
warnings.simplefilter("ignore", SkcareWarning)
X = simulate_ar1(20_000, 0.95, RedNoise(timescale=2), random_state=0)
truth = np.log(0.5) / np.log(0.95)
deltas = [1, 2, 4, 8, 16]
estimator = RiccatiAR1Estimator(noise="white", t=40)
half_lives = np.ravel(
    [estimator.set_params(delta=d).fit(X).half_lives_ for d in deltas]
)

# %%
# The estimator's own ``score`` judges forecasts of one step, which owe more
# to the noise than to the drift. ``drift_score`` judges the drift alone.
# The two shortest deltas find no reversion, so their half-lives stop at the
# longest that this sample allows.
figure, axes = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
scorers = {"score": None, "drift_score": drift_score}
for (name, scoring), ax in zip(scorers.items(), axes, strict=True):
    search = GridSearchCV(
        estimator, {"delta": deltas}, scoring=scoring, cv=TimeSeriesSplit(3)
    ).fit(X)
    scores = search.cv_results_["mean_test_score"]
    best = search.best_index_
    print(f"{name} picks a half-life of {half_lives[best]:.1f}")

    ax.semilogx(half_lives, scores, "o-", label="delta = 1, 2, 4, 8, 16")
    ax.plot(half_lives[best], scores[best], "*", ms=16, label="chosen")
    ax.axvline(truth, color="0.5", linestyle=":", label="truth")
    ax.set(xlabel="half-life of the candidate", ylabel=name)
    ax.ticklabel_format(axis="y", useOffset=False)
axes[1].legend()

# %%
# A noise that fits is the better cure, and the default finds it.
automatic = RiccatiAR1Estimator().fit(X)
print(f"default: {automatic.half_lives_[0]:.1f}; truth: {truth:.1f}")
plt.show()
