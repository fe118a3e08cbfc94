"""Rolling forecasts of real series against the usual baselines: ``make benchmark-forecast``.

Every forecaster is refitted by sktime's ``evaluate`` at evenly spaced origins in the last
30% of each series, on the rows before the origin, up to a limit. AutoARIMA and AutoETS are told each
series' season, and skcare is not.
"""

import argparse
import warnings
from typing import ClassVar

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats
from sktime.forecasting.base import BaseForecaster
from sktime.forecasting.model_evaluation import evaluate
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.statsforecast import StatsForecastAutoARIMA, StatsForecastAutoETS
from sktime.performance_metrics.forecasting import MeanSquaredError
from sktime.performance_metrics.forecasting.probabilistic import EmpiricalCoverage
from sktime.split import CutoffSplitter
from sktime.transformations.detrend import Deseasonalizer

from benchmarks.report import print_table
from benchmarks.series import SEASONS, familiar_series, unseen_series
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


FORECASTERS = {
    "Riccati AR1": RiccatiAR1Forecaster(),
    "Riccati Langevin": RiccatiLangevinForecaster(),
    "naive": NaiveForecaster(),
    "HAR": HAR(),
    "AutoARIMA": StatsForecastAutoARIMA(approximation=True),
    "AutoETS": StatsForecastAutoETS(),
}


def told(name, data):
    """Return the forecaster, with the season if it takes one. AutoARIMA takes hours on a season of over 12 rows."""
    forecaster, season = FORECASTERS[name].clone(), SEASONS.get(data, 1)
    if name == "AutoETS":
        return forecaster.set_params(season_length=season)
    if name == "AutoARIMA":
        return forecaster.set_params(sp=season) if season <= 12 else Deseasonalizer(sp=season) * forecaster
    return forecaster


def backtest(forecaster, y, n_origins):
    """Return the squared error by step, in units of each column's variance; the coverage; and the time per origin."""
    warnings.simplefilter("ignore")
    first = int(0.7 * len(y))
    origins = np.unique(np.linspace(first - 1, len(y) - 1 - STEPS[-1], n_origins).astype(int))
    folds = CutoffSplitter(origins, fh=STEPS, window_length=min(first, LONGEST_WINDOW))
    scoring = [MeanSquaredError(), EmpiricalCoverage(coverage=COVERAGE)]
    result = evaluate(forecaster, folds, y, scoring=scoring, return_data=True, error_score="raise")
    errors = np.array([truth - forecast for truth, forecast in zip(result.y_test, result.y_pred, strict=True)])
    mse = ((errors / y[:first].std().to_numpy()) ** 2).mean(axis=(0, 2))
    coverage = result.filter(like="test_EmpiricalCoverage").to_numpy(float).mean()
    return mse, coverage, (result.fit_time + result.pred_time).mean()


def report(title, series, n_origins):
    frames = {name: pd.DataFrame(np.asarray(each, float)).add_prefix("x") for name, each in series.items()}
    jobs = [(name, data) for name in FORECASTERS for data in frames]
    outcomes = Parallel(n_jobs=2)(delayed(backtest)(told(name, data), frames[data], n_origins) for name, data in jobs)
    results, ratios, summary = dict(zip(jobs, outcomes, strict=True)), {}, []
    peers = np.array([(results["AutoARIMA", data][0] + results["AutoETS", data][0]) / 2 for data in frames])
    for name in FORECASTERS:
        to_peers = np.array([results[name, data][0] for data in frames]) / peers
        ratios[name] = own = np.array([results[name, data][0] / results["HAR", data][0] for data in frames])
        coverage, seconds = np.array([results[name, data][1:] for data in frames]).T
        spread = f"{coverage.mean():.0%} ({coverage.min():.0%} to {coverage.max():.0%})"
        summary.append(
            [
                name,
                f"{stats.gmean(own, axis=None):.2f}",
                f"{np.median(own):.2f}",
                f"{own.max():.2f}",
                f"{stats.gmean(to_peers, axis=None):.2f}",
                f"{np.median(to_peers):.2f}",
                f"{to_peers.max():.2f}",
                spread,
                f"{1000 * seconds.mean():.0f}",
            ]
        )
    print_table(
        title,
        [
            "forecaster",
            "error / HAR's",
            "median",
            "worst",
            "error / the peers' mean",
            "median",
            "worst",
            "90% coverage (range)",
            "ms per origin",
        ],
        summary,
    )
    shown = ["Riccati AR1", "AutoARIMA", "AutoETS"]
    rows = [
        [data, *(" / ".join(f"{x:.2f}" for x in ratios[name][k]) for name in shown)] for k, data in enumerate(frames)
    ]
    print_table("Squared error / HAR's at 1, 5 and 20 steps", ["series", *shown], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--origins", type=int, default=20)
    n_origins = parser.parse_args().origins
    report("Unseen series", unseen_series(), n_origins)
    report("Series that helped to choose the constants", familiar_series(), n_origins)


if __name__ == "__main__":
    main()
