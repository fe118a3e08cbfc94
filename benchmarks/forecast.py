"""Rolling forecasts of real series against the usual baselines: ``make benchmark-forecast``.

Every forecaster is refitted by sktime's ``evaluate`` at evenly spaced origins in the last
30% of each series, on the rows before the origin, up to a limit.
"""

import argparse
import warnings
from typing import ClassVar

import numpy as np
import pandas as pd
from arch.data import default, nasdaq, sp500, vix, wti
from joblib import Parallel, delayed
from scipy import stats
from sktime.forecasting.arima import ARIMA, AutoARIMA
from sktime.forecasting.base import BaseForecaster
from sktime.forecasting.compose import ColumnEnsembleForecaster
from sktime.forecasting.model_evaluation import evaluate
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.var import VAR
from sktime.performance_metrics.forecasting import MeanSquaredError
from sktime.performance_metrics.forecasting.probabilistic import EmpiricalCoverage
from sktime.split import CutoffSplitter
from statsmodels.datasets import macrodata

from benchmarks.report import print_table
from skcare.forecasting import RiccatiAR1Forecaster, RiccatiLangevinForecaster

STEPS = [1, 5, 20]
COVERAGE = 0.9
LONGEST_WINDOW = 1500


class HAR(BaseForecaster):
    """Corsi's regression on the last 1, 5 and 22 rows, fitted directly for each step."""

    _tags: ClassVar = {"requires-fh-in-fit": False, "capability:exogenous": False, "capability:pred_int": True}

    def _fit(self, y, X=None, fh=None):
        self.series_ = y
        return self

    def _regress(self, fh):
        y, results = self.series_, []
        design = np.column_stack([np.ones(len(y)), *(y.rolling(width).mean() for width in (1, 5, 22))])
        for step in fh.to_relative(self.cutoff).to_numpy():
            regressors, target = design[21:-step], y.to_numpy()[21 + step :]
            weights = np.linalg.lstsq(regressors, target, rcond=None)[0]
            results.append((design[-1] @ weights, np.std(target - regressors @ weights, ddof=4)))
        return np.array(results).T

    def _predict(self, fh, X=None):
        return pd.Series(self._regress(fh)[0], fh.to_absolute_index(self.cutoff), name=self.series_.name)

    def _predict_quantiles(self, fh, X, alpha):
        mean, spread = self._regress(fh)
        columns = pd.MultiIndex.from_product([[self.series_.name], alpha])
        quantiles = mean[:, None] + np.outer(spread, stats.norm.ppf(alpha))
        return pd.DataFrame(quantiles, fh.to_absolute_index(self.cutoff), columns)


def load_series():
    def log_range(prices):
        return np.log(np.log(prices.High / prices.Low))

    frames = {
        "daily range": pd.concat([log_range(sp500.load()), log_range(nasdaq.load())], axis=1),
        "VIX and range": pd.concat([np.log(vix.load()), log_range(sp500.load())], axis=1, sort=True).dropna(),
        "bond yields": default.load(),
        "US macro": macrodata.load_pandas().data[["infl", "tbilrate", "unemp"]],
        "oil and VIX": pd.concat([np.log(wti.load()), np.log(vix.load())], axis=1, sort=True).dropna(),
    }
    return {name: pd.DataFrame(frame.to_numpy()).add_prefix("x") for name, frame in frames.items()}


FORECASTERS = {
    "Riccati AR1": RiccatiAR1Forecaster(),
    "Riccati Langevin": RiccatiLangevinForecaster(),
    "naive": NaiveForecaster(),
    "VAR(1)": VAR(maxlags=1),
    "VAR by AIC": VAR(maxlags=12, ic="aic"),
    "HAR": HAR(),
    "AutoARIMA": AutoARIMA(seasonal=False, suppress_warnings=True, error_action="ignore"),
}


def with_orders_fixed(search, y):
    """AutoARIMA takes seconds per column, so it searches once; the ARIMA that it picks is refitted at each origin."""
    found = [search.clone().fit(y[column]).get_fitted_params() for column in y]
    models = [ARIMA(each["order"], with_intercept="intercept" in each, suppress_warnings=True) for each in found]
    return ColumnEnsembleForecaster(list(zip(y.columns, models, y.columns, strict=True)))


def backtest(forecaster, y, n_origins):
    """Return the squared error by step, in units of each column's variance; the coverage; and the time per origin."""
    warnings.simplefilter("ignore")
    first = int(0.7 * len(y))
    origins = np.unique(np.linspace(first - 1, len(y) - 1 - STEPS[-1], n_origins).astype(int))
    folds = CutoffSplitter(origins, fh=STEPS, window_length=min(first, LONGEST_WINDOW))
    if isinstance(forecaster, AutoARIMA):
        forecaster = with_orders_fixed(forecaster, y[:first][-LONGEST_WINDOW:])
    scoring = [MeanSquaredError(), EmpiricalCoverage(coverage=COVERAGE)]
    result = evaluate(forecaster, folds, y, scoring=scoring, return_data=True, error_score="raise")
    errors = np.array([truth - forecast for truth, forecast in zip(result.y_test, result.y_pred, strict=True)])
    mse = ((errors / y[:first].std().to_numpy()) ** 2).mean(axis=(0, 2))
    coverage = result.filter(like="test_EmpiricalCoverage").to_numpy(float).mean()
    return mse, coverage, (result.fit_time + result.pred_time).mean()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--origins", type=int, default=60)
    n_origins, series = parser.parse_args().origins, load_series()
    jobs = [(name, data) for name in FORECASTERS for data in series]
    outcomes = Parallel(n_jobs=2)(delayed(backtest)(FORECASTERS[name], series[data], n_origins) for name, data in jobs)
    results = dict(zip(jobs, outcomes, strict=True))
    errors, summary = [], []
    for name in FORECASTERS:
        ratios = np.array([results[name, data][0] / results["HAR", data][0] for data in series])
        coverage, seconds = np.array([results[name, data][1:] for data in series]).T
        errors.append([name, *(" / ".join(f"{ratio:.2f}" for ratio in row) for row in ratios)])
        summary.append(
            [
                name,
                f"{stats.gmean(ratios, axis=None):.3f}",
                f"{ratios.max():.2f}",
                f"{coverage.mean():.1%} ({coverage.min():.0%} to {coverage.max():.0%})",
                f"{1000 * seconds.mean():.0f}",
            ]
        )
    print_table("Summary", ["forecaster", "error / HAR's", "worst", "90% coverage (range)", "ms per origin"], summary)
    print_table("Squared error / HAR's at 1, 5 and 20 steps", ["forecaster", *series], errors)


if __name__ == "__main__":
    main()
