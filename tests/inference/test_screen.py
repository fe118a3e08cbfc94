"""Many series, each by itself."""

import numpy as np
import pandas as pd
from statsmodels.stats.multitest import multipletests

from skcare import RiccatiAR1Estimator
from skcare.diagnostics import reversion_test, rolling_fit, screen
from skcare.simulate import simulate_ar1
from tests.truth import assert_allclose, quiet

X = pd.DataFrame(simulate_ar1(400, np.diag([0.6, 0.9, 0.9999]), random_state=0), columns=["fast", "slow", "walk"])


@quiet
def test_its_answers_are_those_of_separate_fits():
    found = screen(X)
    for name, y in X.items():
        fitted = RiccatiAR1Estimator().fit(y)
        bounds = np.ravel(fitted.inference().half_lives.conf_int())
        expected = [fitted.half_lives_[0], *bounds, reversion_test(fitted).pvalue]
        assert_allclose(found.loc[name, ["half_life", "lower", "upper", "pvalue"]].to_numpy(float), expected)
    assert_allclose(found.qvalue, multipletests(found.pvalue, method="fdr_bh")[1])


def test_a_panel_gives_what_its_columns_give():
    panel = X.T.stack().rename_axis(["name", "row"])
    pd.testing.assert_frame_equal(*(screen(each).drop(columns="note") for each in (panel, X)), check_names=False)


def test_a_series_with_no_drift_gets_a_note_and_no_answer():
    found = screen(X[["fast"]].assign(flat=1.0, empty=np.nan, quarter=np.arange(400) % 4, row=np.arange(400)))
    assert found.iloc[1:][["half_life", "qvalue", "z_score"]].isna().all(axis=None)
    assert found.note.iloc[1:].str.contains("no drift").all()
    assert found.qvalue.fast == found.pvalue.fast


def test_a_windows_mean_and_z_score_come_from_its_own_rows():
    y = X.fast
    table = rolling_fit(RiccatiAR1Estimator(noise="white"), y, 200, 100)
    windows = y.rolling(200)
    assert_allclose(table["mean"], windows.mean()[table.index])
    assert_allclose(table.z_score, ((y - windows.mean()) / windows.std(ddof=0))[table.index], rtol=0.01)


def test_a_series_that_has_stopped_has_no_z_score():
    X = pd.DataFrame(simulate_ar1(300, 0.8 * np.eye(2), random_state=0))
    X.iloc[-20:, 0] = np.nan
    assert screen(X).z_score.isna().tolist() == [True, False]
