"""Fit and forecast with an installed skcare and nothing but its runtime dependencies."""

import importlib.util
import sys
from importlib import resources

import numpy as np
import pandas as pd

import skcare
import skcare.plotting
from skcare.simulate import simulate_ar1

assert skcare.__file__.startswith(sys.prefix), "skcare came from the checkout"
assert resources.files(skcare).joinpath("py.typed").is_file()
assert not any(importlib.util.find_spec(extra) for extra in ("dask", "matplotlib", "polars", "statsmodels"))

phi = np.array([[0.7, 0.1], [0.1, 0.5]])
y = pd.DataFrame(simulate_ar1(5000, phi, random_state=0), pd.date_range("2000", periods=5000), ["a", "b"])
for estimator in (skcare.RiccatiAR1Estimator(), skcare.RiccatiLangevinEstimator()):
    assert abs(estimator.fit(y).phi_ - phi).max() < 4 / np.sqrt(len(y))
    forecaster = estimator.to_forecaster().fit(y)
    assert np.allclose(forecaster.predict([1, 5]), estimator.predict(fh=[1, 5]))
    assert np.isfinite(forecaster.predict_interval([1, 5])).all(axis=None)
    assert np.allclose(forecaster.predict_proba([1]).mean(), estimator.predict(fh=1))
    assert estimator.inference(y).summary()
print(f"skcare {skcare.__version__} fits and forecasts with numpy {np.__version__} and pandas {pd.__version__}")
