"""Data are matched by name, and mean the same in every container and method."""

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from pandas.testing import assert_frame_equal

from skcare import RiccatiAR1Estimator
from skcare.exceptions import SkcareWarning
from skcare.forecasting import NoiseExtractor, RiccatiAR1Forecaster
from skcare.simulate import simulate_ar1
from tests.truth import PHI, assert_allclose, quiet

pytestmark = quiet
X = simulate_ar1(700, PHI, random_state=0) + np.array([100, 5])
FRAME = pd.DataFrame(X, pd.date_range("2020", periods=700, name="time"), ["a", "b"])


def white():
    return RiccatiAR1Estimator(noise="white")


@pytest.mark.parametrize("columns", [[2, 10], [0, 1], ["a", 1], pd.MultiIndex.from_product([["close"], ["A", "B"]])])
def test_reordered_columns_are_refused_whatever_their_labels(columns):
    frame = FRAME.set_axis(columns, axis=1)
    fitted = white().fit(frame[:600])
    for method in (fitted.predict, fitted.transform, fitted.score, fitted.partial_fit):
        with pytest.raises(ValueError, match="same order"):
            method(frame[600:].iloc[:, ::-1])


def test_known_errors_are_matched_by_name():
    for errors in ({"b": 0.2, "a": 0.1}, pd.Series({"b": 0.2, "a": 0.1})):
        assert_allclose(white().set_params(measurement_error=errors).fit(FRAME).measurement_error_, [0.1, 0.2])
    with pytest.raises(ValueError, match="Name each"):
        white().set_params(measurement_error={"a": 0.1, "c": 0.2}).fit(FRAME)


def test_a_panels_members_are_matched_by_name():
    def panel(keys, rows):
        return pd.concat({key: FRAME[rows] + 100 * (key == "y") for key in keys})

    early, late = slice(600), slice(600, None)
    forecasts = [
        RiccatiAR1Forecaster(noise="white").fit(panel("xy", early)).update(panel(k, late)) for k in ("xy", "yx")
    ]
    assert_frame_equal(forecasts[0].predict([1]), forecasts[1].predict([1]))
    extractor = NoiseExtractor(white()).fit(panel("xy", early))
    assert_frame_equal(extractor.transform(panel("yx", late)).sort_index(), extractor.transform(panel("xy", late)))
    with pytest.raises(ValueError, match="series seen in fit"):
        forecasts[0].update(panel("xz", late))


def test_masks_and_unknown_lengths_mean_the_same_in_every_method():
    masked = np.ma.masked_array(X, np.arange(X.size).reshape(X.shape) % 23 == 0)
    lazy = da.from_array(masked, chunks=(100, 2), asarray=False)
    holed = masked.filled(np.nan)
    for data in (masked, lazy, lazy[da.ones(700, dtype=bool, chunks=100)]):
        fitted, twin = white().fit(data), white().fit(holed)
        assert fitted.score(data) == pytest.approx(twin.score(holed))
        assert_allclose(fitted.predict(data, fh=2), twin.predict(fh=2))
        assert_allclose(RiccatiAR1Forecaster(noise="white").fit(data).predict([1, 2]), twin.predict(fh=2))


@pytest.mark.parametrize("frame", [FRAME.drop(FRAME.index[230:260]), FRAME.reset_index(drop=True)])
def test_a_dask_frame_is_its_pandas_frame(frame):
    lazy = dd.from_pandas(frame, npartitions=3)
    assert_frame_equal(white().fit(lazy).predict(fh=2), white().fit(frame).predict(fh=2))
    assert_frame_equal(white().fit_transform(lazy), white().fit_transform(frame), check_column_type=False)


def test_xarray_is_read_along_its_time_axis():
    array = xr.DataArray(FRAME.rename_axis(columns="site"))
    for data in (array, array.T, array.to_dataset("site")):
        assert_allclose(white().fit(data).phi_, white().fit(X).phi_)
        assert_allclose(RiccatiAR1Forecaster(noise="white").fit(data).estimator_.phi_, white().fit(X).phi_)
    xr.testing.assert_allclose(white().fit_transform(array.T), xr.DataArray(white().fit_transform(array.to_pandas())).T)
    with pytest.raises(ValueError, match="newest first"):
        white().fit(array[::-1])


@pytest.mark.parametrize("dated", [False, True])
def test_polars_chunks_follow_one_another_in_a_forecaster(dated):
    frame = pl.DataFrame({**({"day": FRAME.index.to_numpy()} if dated else {}), "a": X[:, 0], "b": X[:, 1]})
    forecaster = RiccatiAR1Forecaster(noise="white").fit(frame[:600]).update(frame[600:])
    assert_allclose(forecaster.predict([1])[["a", "b"]].to_numpy(), white().fit(X).predict(fh=1))


PUSH = pd.Series(np.random.default_rng(0).normal(size=702), pd.date_range("2020", periods=702, name="time"), name="u")
MOVED = FRAME[["a"]].add(5 * PUSH[:700], axis=0)


def test_a_dictionary_of_series_is_matched_by_label():
    expected = white().fit(MOVED, exog=PUSH)
    fitted = white().fit(MOVED, exog={"u": PUSH[:700][::-1]})
    assert_allclose(fitted.coef_, expected.coef_)
    assert_frame_equal(fitted.predict(fh=2, exog={"u": PUSH[::-1]}), expected.predict(fh=2, exog=PUSH))


@pytest.mark.parametrize("exog", [PUSH, {"u": PUSH}], ids=["series", "dictionary"])
def test_a_list_of_recordings_shares_any_dated_regressor(exog):
    recordings = [MOVED[:400], MOVED[300:]]
    assert_allclose(white().fit(recordings, exog=exog).coef_, white().fit(recordings, exog=PUSH.to_frame()).coef_)


@pytest.mark.parametrize("cls", [RiccatiAR1Estimator, RiccatiAR1Forecaster])
def test_a_forecast_that_lacks_a_regressor_says_so(cls):
    holed = PUSH.where(PUSH.index != PUSH.index[700]).to_frame()
    beside = {"exog" if cls is RiccatiAR1Estimator else "X": holed}
    fitted = cls(noise="white").fit(MOVED, **beside)
    with pytest.warns(SkcareWarning, match="'u' is missing in 1 row of the forecast"):
        forecasts = fitted.predict(fh=[1, 2], **beside)
    assert forecasts["a"].isna().tolist() == [True, False]


@pytest.mark.parametrize(("dated_y", "dated_X"), [(False, False), (True, False), (True, True)])
def test_polars_regressors_go_with_their_series_in_a_forecaster(dated_y, dated_X):
    def polars(frame, dated):
        columns = frame.reset_index(drop=not dated).items()
        return pl.DataFrame({name: pl.Series(column.tolist()) for name, column in columns})

    exog = PUSH.to_frame().assign(sign=np.where(PUSH > 0, "up", "down"))
    y, X = polars(MOVED, dated_y), polars(exog, dated_X)
    forecaster = RiccatiAR1Forecaster(noise="white").fit(y[:600], X[:600]).update(y[600:], X[600:700])
    expected = white().fit(MOVED, exog=exog).predict(fh=2, exog=exog)
    assert_allclose(forecaster.predict([1, 2], X[700:])[["a"]].to_numpy(), expected)
