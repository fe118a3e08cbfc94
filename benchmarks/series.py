"""Real series that ship in packages."""

import numpy as np
import pandas as pd
from arch.data import default, nasdaq, sp500, vix, wti
from pmdarima import datasets as arima
from sktime import datasets as sktime
from statsmodels.datasets import macrodata
from vega_datasets import local_data as vega

# In rows, as the peers are told them.
SEASONS = {
    "airline passengers": 12,
    "Australian beer": 4,
    "Australian wine": 12,
    "woollen yarn": 4,
    "electricity demand": 48,
    "San Francisco temperature": 24,
}


def familiar_series():
    def log_range(prices):
        return np.log(np.log(prices.High / prices.Low))

    return {
        "daily range": pd.concat([log_range(sp500.load()), log_range(nasdaq.load())], axis=1),
        "VIX and range": pd.concat([np.log(vix.load()), log_range(sp500.load())], axis=1, sort=True).dropna(),
        "bond yields": default.load(),
        "US macro": macrodata.load_pandas().data[["infl", "tbilrate", "unemp"]],
        "oil and VIX": pd.concat([np.log(wti.load()), np.log(vix.load())], axis=1, sort=True).dropna(),
    }


def unseen_series():
    """No constant of skcare may be chosen on these."""
    consumption, others = sktime.load_uschange()
    stocks = vega.stocks().pivot(index="date", columns="symbol", values="price")
    return {
        "airline passengers": np.log(arima.load_airpassengers()),
        "Australian beer": pd.Series(arima.load_ausbeer()).dropna(),
        "Australian wine": np.log(arima.load_wineind()),
        "woollen yarn": np.log(arima.load_woolyrnq()),
        "lynx": np.log(arima.load_lynx()),
        "heart rate": arima.load_heartrate(),
        "electricity demand": arima.load_taylor(),
        "Microsoft price and volume": np.log(arima.load_msft()[["Close", "Volume"]].clip(lower=1e-2)),
        "US growth rates": others.drop(columns="Quarter", errors="ignore").assign(consumption=consumption),
        "Seattle weather": vega.seattle_weather()[["temp_max", "temp_min", "wind"]],
        "San Francisco temperature": vega.sf_temps()[["temp"]],
        "US employment": np.log(vega.us_employment()[["construction", "manufacturing", "government"]]),
        "four stocks": np.log(stocks.dropna(axis=1)),
    }
