"""Groups beside an index that breaks them up: one mean for each person, and no pair across a night."""

import pickle

import numpy as np
import pandas as pd
import pytest

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare.exceptions import SkcareWarning
from tests.truth import assert_allclose


def diaries(people, days, beeps=8, phi=0.7, seed=0):
    """Each day is a stationary stretch of its own."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(people, days, beeps))
    x[..., 0] /= np.sqrt(1 - phi**2)
    for beep in range(1, beeps):
        x[..., beep] += phi * x[..., beep - 1]
    index = pd.MultiIndex.from_product([range(people), range(days), range(beeps)], names=["subject", "day", "beep"])
    return pd.DataFrame({"mood": (x + 5 * rng.normal(size=(people, 1, 1))).ravel()}, index)


def subjects(X):
    return X.index.get_level_values("subject")


def white(**params):
    return RiccatiAR1Estimator(**{"noise": "white", "group_means": True, **params})


@pytest.mark.parametrize("days", [2, 5])
@pytest.mark.parametrize("params", [{}, {"noise": "auto"}, {"trend": 1}])
def test_the_drift_is_unbiased_with_a_mean_for_each_person(days, params):
    X = diaries(1500 // days, days)
    fitted = white(**params).fit(X, groups=subjects(X))
    assert_allclose(fitted.phi_, [[0.7]], atol=0.035)  # four standard errors
    assert_allclose(fitted.group_means_, X.groupby("subject").mean(), atol=1e-9)
    assert list(fitted.groups_) == list(range(1500 // days))


@pytest.mark.parametrize("errors", [None, 0.2])
def test_the_order_of_days_and_of_rows_does_not_matter(errors):
    X = diaries(30, 4)
    mixed = X.sort_index(level=["day", "subject", "beep"], ascending=[False, True, True])
    fits = [
        RiccatiLangevinEstimator(noise="white", group_means=True).fit(
            own, groups=subjects(own), errors=errors and errors + 0 * own
        )
        for own in (X, mixed)
    ]
    assert_allclose(fits[0].phi_, fits[1].phi_, rtol=1e-4)
    assert_allclose(fits[0].phi_, [[0.7]], atol=0.12)


def test_a_stream_of_days_equals_one_fit():
    X = diaries(30, 4)
    stream = white()
    for _, day in X.groupby("day"):
        stream = pickle.loads(pickle.dumps(stream.partial_fit(day, groups=subjects(day))))
    whole = white().fit(X, groups=subjects(X))
    assert_allclose(stream.phi_, whole.phi_, rtol=1e-6)
    assert_allclose(stream.group_means_, whole.group_means_)


def test_a_new_day_starts_afresh_at_the_persons_mean_and_forecasts_go_on_from_the_last():
    X = diaries(30, 4)
    early, late = X.query("day < 3"), X.query("day == 3")
    fitted = white().set_params(start="mean").fit(early, groups=subjects(early))
    means, phi = fitted.group_means_, fitted.phi_.item()
    assert_allclose(fitted.transform(late, groups=subjects(late))[::8], late[::8] - means)
    error = np.sqrt((1 - phi**2) / len(early))  # the forecast also weighs other poles, within their standard error
    assert_allclose(fitted.predict(fh=1), means + phi * (early[23::24] - means), atol=error)
    forecast = fitted.predict(X, fh=1, groups=subjects(X))
    assert forecast.index[1] == (1, 3, 8)
    assert_allclose(forecast, means + phi * (X[31::32] - means), atol=error)


def test_a_new_person_has_one_mean_over_all_days():
    X = diaries(31, 4)
    known, new = X.loc[:29], X.loc[30:]
    fitted = white().fit(known, groups=subjects(known))
    assert_allclose(fitted.predict_mean(new, groups=subjects(new)), np.full((32, 1), new.mood.mean()))


def test_the_last_level_of_a_diary_is_its_time_whatever_it_is_called():
    X = diaries(30, 8, phi=0.3)
    expected = white().fit(X, groups=subjects(X)).phi_
    day, beep = (X.index.get_level_values(name) for name in ("day", "beep"))
    stamps = pd.Timestamp("2020-01-01 08:00") + pd.to_timedelta(1440 * day + 90 * beep, "min")
    for times in (beep.rename("prompt"), stamps.rename("time")):
        renamed = X.set_axis(pd.MultiIndex.from_arrays([subjects(X), day, times]))
        assert_allclose(white().fit(renamed, groups=subjects(X)).phi_, expected)
    with pytest.warns(SkcareWarning, match="two ways"):
        white().fit(X.rename_axis(["subject", "day", "prompt"]))
