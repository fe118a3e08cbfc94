"""
Classify recordings by their drift
==================================

A watch recorded ten seconds of standing, walking, running or badminton, on
six channels. How fast each channel reverts, and how it is shaken, tells the
four apart. These are the BasicMotions data of the UEA archive, as sktime
ships them.
"""

import matplotlib.pyplot as plt
import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sktime.datasets import load_basic_motions

from skcare import RiccatiAR1Estimator
from skcare.features import DriftFeatures

X, y = load_basic_motions(split="train", return_type="numpy3D")
X_test, y_test = load_basic_motions(split="test", return_type="numpy3D")

# %%
# White noise makes the features quick, and a classifier needs no more. The
# fit warns that a stride is no white noise, so these half-lives describe
# the recordings, and are no physical times.
each = RiccatiAR1Estimator(noise="white", structure="diagonal")
model = make_pipeline(
    DriftFeatures(each), StandardScaler(), LogisticRegression()
).fit(X, y)
print(f"Accuracy on 40 new recordings: {model.score(X_test, y_test):.0%}")

features = model[0]
print("Typical phi:", features.phi_.diagonal().round(2))
print("Its spread: ", features.phi_spread_.diagonal().round(2))

table = pd.DataFrame(
    features.transform(X_test), columns=features.get_feature_names_out()
)
_, ax = plt.subplots(figsize=(6.4, 4), layout="constrained")
for activity, own in table.groupby(y_test):
    ax.scatter(own["phi(x0, x0)"], own["noise_std(x0)"], label=activity)
ax.set(
    xlabel="phi of the first accelerometer",
    ylabel="size of its shocks",
    yscale="log",
)
ax.legend()
plt.show()
