import pickle
import pickletools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from skcare import RiccatiAR1Estimator
from skcare._estimators.storage import FORMAT
from skcare.forecasting import RiccatiAR1Forecaster
from skcare.simulate import simulate_ar1
from tests.stored import Forecast, answers, build
from tests.truth import PHI, assert_allclose, quiet

pytestmark = quiet
STORED = Path(__file__).parents[1] / "stored"
X = simulate_ar1(20_000, PHI, random_state=0)


@pytest.mark.parametrize(
    "path", sorted(STORED.glob("format*/*.pickle")), ids=lambda path: f"{path.parent.name}-{path.stem}"
)
def test_stored_objects_answer_as_they_did(path):
    found = answers(pickle.loads(path.read_bytes()), np.load(path.parent / "values.npy"))
    with np.load(path.with_suffix(".npz")) as expected:
        for answer, before in zip(found, expected.values(), strict=True):
            if isinstance(answer, Forecast) and path.parent.name != f"format{FORMAT}":
                assert np.array_equal(np.isfinite(answer), np.isfinite(before))
            else:
                assert_allclose(np.asarray(answer, float), before, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("name", ["ar1_known_v", "ar1_forecaster"])
@pytest.mark.parametrize("stored", range(1, FORMAT))
@pytest.mark.slow
def test_stored_objects_forecast_by_todays_method(stored, name):
    """These two have had the same drift in every format, to 4e-5."""
    folders = [STORED / f"format{each}" for each in (stored, FORMAT)]
    values = np.load(folders[0] / "values.npy")
    old, new = (answers(pickle.loads((each / f"{name}.pickle").read_bytes()), values) for each in folders)
    for one, other in zip(old, new, strict=True):
        assert_allclose(np.asarray(one, float), np.asarray(other, float), atol=1e-3)


def test_the_current_format_is_what_its_fixtures_hold():
    def outline(value):
        value = value.__getstate__() if type(value).__module__.startswith("skcare") else value
        if not isinstance(value, dict):
            return None
        return {key: None if key == "attributes" else outline(entry) for key, entry in value.items()}

    folder = STORED / f"format{FORMAT}"
    for name, fitted in build(np.load(folder / "values.npy")).items():
        stored = (folder / f"{name}.pickle").read_bytes()
        words = {word for _, word, _ in pickletools.genops(stored) if isinstance(word, str)}
        assert outline(fitted) == outline(pickle.loads(stored))
        assert {key for part in outline(fitted).values() for key in part or ()} <= words
        assert not [word for word in words if word.startswith("skcare._")]


def test_an_estimator_is_small_and_needs_only_numpy():
    frame = pd.DataFrame(X, pd.date_range("2000", periods=len(X), freq="h"), ["a", "b"])
    fitted = RiccatiAR1Estimator().fit(frame)
    blob = pickle.dumps(fitted)
    assert len(blob) < 80_000
    assert b"sklearn" not in blob
    assert b"pandas." not in blob
    pd.testing.assert_frame_equal(pickle.loads(blob).predict(fh=3), fitted.predict(fh=3), check_exact=True)


@pytest.mark.parametrize("gap", [slice(0, 3), slice(9000, 11_000, 3)])
def test_one_column_with_gaps_is_stored_whole(gap):
    x = X[:, :1].copy()
    x[gap] = np.nan
    fitted = RiccatiAR1Estimator(noise="white").fit(x)
    assert_allclose(pickle.loads(pickle.dumps(fitted)).autocovariance_, fitted.autocovariance_)


def test_a_calendar_with_its_own_holidays_survives():
    days = pd.bdate_range("2020-01-01", periods=510, freq="C", holidays=["2021-12-02"])
    loaded = pickle.loads(pickle.dumps(RiccatiAR1Estimator().fit(pd.DataFrame(X[:500], days[:500]))))
    assert list(loaded.predict(fh=10).index) == list(days[500:])


def test_unfitted_and_waiting_estimators_survive():
    assert pickle.loads(pickle.dumps(RiccatiAR1Estimator(t=7))).t == 7
    waiting = pickle.loads(pickle.dumps(RiccatiAR1Estimator().partial_fit(X[:2])))
    assert_allclose(waiting.partial_fit(X[2:]).phi_, RiccatiAR1Estimator().fit(X).phi_)


@pytest.mark.parametrize("cls", [RiccatiAR1Estimator, RiccatiAR1Forecaster])
def test_a_newer_format_is_refused(cls, monkeypatch):
    fitted = cls().fit(X)
    with monkeypatch.context() as patch:
        newer = {**fitted.__getstate__(), "format": FORMAT + 1}
        patch.setattr(cls, "__getstate__", lambda _: newer)
        blob = pickle.dumps(fitted)
    with pytest.raises(ValueError, match=r"newer version.*Upgrade skcare"):
        pickle.loads(blob)
