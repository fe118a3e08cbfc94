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
