import numpy as np
import pandas as pd
import pytest
from arch.data import wti

from skcare import RiccatiAR1Estimator
from skcare._base.recordings import Recordings
from skcare._data.jumps import Jumps
from skcare.forecasting import RiccatiAR1Forecaster
from skcare.simulate import simulate_ar1
from tests.truth import assert_allclose, warnings_of


def spoiled(rows, where, value, gaps=()):
    frame = pd.DataFrame(simulate_ar1(rows, 0.95 * np.eye(2), random_state=0) + 40, columns=["flow", "level"])
    frame.loc[where, "level"] = value if np.isfinite(value) else 10 * frame.level[where]
    frame.loc[list(gaps), "level"] = np.nan
    return frame


@pytest.mark.parametrize(
    "frame",
    [
        spoiled(2000, [700], -999),
        spoiled(2000, [0], -999),
        spoiled(2000, [1999], 0),
        spoiled(2000, [700], -999, gaps=[699, 701]),
        spoiled(2000, np.r_[300:340, 900:960], -9999),
        spoiled(2000, np.arange(5, 2000, 4), 99999),
        spoiled(2000, [700], 9.96921e36),
        spoiled(2000, np.r_[700:760], np.inf),
        spoiled(100_000, [700], -999),
    ],
)
def test_a_wild_value_is_set_aside_or_else_named(frame):
    is_wild = abs(frame.level - 40) > 30
    value = frame.level[is_wild].iloc[0]
    fitted, (message,) = warnings_of(lambda: RiccatiAR1Estimator(noise="white").fit(frame))
    assert f"{value:.8g}" in message
    if abs(value) > 900:  # no next row tells of a last value, and a run of varied values may be a level
        assert list(fitted.outliers_.index) == list(frame.index[is_wild])
        blanked = frame.assign(level=frame.level.mask(is_wild))
        assert_allclose(fitted.phi_, RiccatiAR1Estimator(noise="white").fit(blanked).phi_)

    stream = RiccatiAR1Estimator(noise="white", outliers=False, breaks=None, seasons=None)
    for chunk in (frame[:700], frame[700:701], frame[701:]):
        _, said = warnings_of(lambda: stream.partial_fit(chunk))
    assert f"Column 'level' has {value:.8g} next to" in said[0]


def test_heavy_tails_and_steps_are_not_wild():
    paths = [simulate_ar1(2000, phi, df=4, random_state=seed) for seed in range(150) for phi in (0.0, 0.9)]
    paths += [np.round(simulate_ar1(2000, 0.999, random_state=seed) / 8) / 4 for seed in range(20)]
    flagged = [any(Jumps.of(Recordings.one(path)).wild(path.mean(axis=0))) for path in paths]
    assert np.mean(flagged) < 0.01 + 3 * np.sqrt(0.01 / len(paths))


@pytest.mark.slow
@pytest.mark.parametrize("missing", [0, 0.04, 0.2])
def test_neither_gaps_nor_a_random_walk_are_a_season(missing):
    rng = np.random.default_rng(0)
    for path in [
        *(simulate_ar1(5000, 0.99, random_state=rng) for _ in range(10)),
        *rng.normal(size=(20, 600, 1)).cumsum(1),
    ]:
        path[rng.random(path.shape) < missing] = np.nan
        assert "seasonal" not in str(warnings_of(lambda: RiccatiAR1Estimator(noise="white").fit(path))[1])


def test_a_season_shows_through_gaps():
    path = simulate_ar1(2000, 0.9, random_state=0) + 5 * np.sin(np.arange(2000) * np.pi / 6)[:, None]
    path[np.random.default_rng(1).random(path.shape) < 0.1] = np.nan
    assert RiccatiAR1Estimator().fit(path).seasons_.tolist() == [12]


def test_an_update_without_a_refit_names_a_wild_value_too():
    frame = spoiled(2000, [1999], -999)
    forecaster = RiccatiAR1Forecaster(noise="white").fit(frame[:1990])
    assert not warnings_of(lambda: forecaster.update(frame[1990:1999], update_params=False))[1]
    assert "'level' has -999" in warnings_of(lambda: forecaster.update(frame[1999:], update_params=False))[1][0]


def test_holidays_in_real_prices_are_no_season():
    assert "seasonal" not in str(warnings_of(lambda: RiccatiAR1Estimator().fit(np.log(wti.load())))[1])
