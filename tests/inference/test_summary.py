import pickle
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare.diagnostics import compare_fits, compare_noises, horizon_profile
from skcare.exceptions import SkcareWarning
from skcare.simulate import simulate_ar1, simulate_langevin
from tests.truth import PHI, assert_allclose, quiet

ROWS = 300
VALUES = simulate_ar1(ROWS, 0.7, random_state=0)
PAIR = pd.DataFrame(simulate_ar1(ROWS, PHI, random_state=0), pd.date_range("2000", periods=ROWS, freq="5min"))
RAIN = pd.DataFrame({"rain": np.random.default_rng(1).normal(size=ROWS)}, PAIR.index)
PUSHED = PAIR + lfilter([1], [1, -0.5], RAIN, axis=0)


def dates(freq, **options):
    return pd.date_range("1900", periods=ROWS, freq=freq, **options)


def first_paragraph(result):
    return " ".join(result.summary().split("\n\n")[0].split())


@quiet
@pytest.mark.parametrize(
    ("estimator", "X", "exog", "method"),
    [
        (RiccatiAR1Estimator(), PAIR[[0]], None, "posterior"),
        (RiccatiAR1Estimator(noise="white"), PAIR, None, "profile"),
        (RiccatiLangevinEstimator(noise="white"), PAIR, None, "asymptotic"),
        (RiccatiAR1Estimator(noise="white", t=3), PAIR, None, "bootstrap"),
        (RiccatiAR1Estimator(noise="white"), [PAIR[:150], PAIR[150:]], None, "auto"),
        (RiccatiLangevinEstimator(noise="white", dt="index"), PAIR[[0]][RAIN.rain > -0.5], None, "auto"),
        (RiccatiLangevinEstimator(noise="white", trend=2, seasons=12), PAIR + RAIN.to_numpy(), RAIN, "auto"),
        (RiccatiAR1Estimator(noise="white", forcing=True), PUSHED[[0]], RAIN, "auto"),
    ],
)
def test_the_frame_holds_what_the_summary_prints(estimator, X, exog, method):
    result = estimator.fit(X, exog=exog).inference(X, method=method, n_resamples=20, random_state=0)
    table = result.to_frame(alpha=0.1)
    printed = result.summary(alpha=0.1).split("\n\n")[2].splitlines()[1:]
    assert list(table.columns) == ["estimate", "stderr", "lower", "upper", "unit"]
    for line, (name, row) in zip(printed, table.iterrows(), strict=True):
        cells = line.removeprefix(name).split()
        assert_allclose(np.array(cells[:4], float), row.iloc[:4].to_numpy(float), rtol=1e-3)
        assert " ".join(cells[4:]) == row.unit
    assert_allclose(table[["lower", "upper"]].iloc[-1], np.array(result.conf_int(0.1))[:, -1, -1])
    assert table.unit["half-life 1"] == "minutes"


@quiet
@pytest.mark.parametrize(
    ("index", "unit", "size"),
    [
        (pd.RangeIndex(ROWS), "rows", 1),
        (dates("ME"), "months", 1),
        (dates("MS") + pd.Timedelta(days=14), "months", 1),
        (dates("6MS"), "months", 6),
        (dates("QS"), "quarters", 1),
        (dates("30D"), "days", 30),
        (dates("4W"), "weeks", 4),
        (pd.date_range("2020", periods=ROWS, tz="Europe/Helsinki"), "days", 1),
        (pd.bdate_range("2020", periods=ROWS + 2).delete([40, 99]), "business days", 1),
        (pd.DatetimeIndex(dates("2B").to_numpy()), "rows", 1),
        (dates("bh"), "business hours", 1),
        (dates("90min"), "hours", 1.5),
        (pd.date_range("1900", periods=ROWS + 2, freq="2min").delete([50, 77]), "minutes", 2),
        (pd.period_range("1700", periods=ROWS, freq="Y"), "years", 1),
        (pd.period_range("2000", periods=ROWS, freq="W"), "weeks", 1),
        (pd.timedelta_range(0, periods=ROWS, freq="250ms"), "milliseconds", 250),
    ],
)
def test_times_are_in_the_unit_of_the_dates(index, unit, size):
    fitted = RiccatiAR1Estimator(noise="white").fit(pd.DataFrame(VALUES, index))
    result = pickle.loads(pickle.dumps(fitted)).inference()
    row = result.to_frame().loc["half-life 1"]
    assert (row.estimate, row.unit) == (pytest.approx(size * fitted.half_lives_[0]), unit)
    assert result.half_lives.estimate == pytest.approx(fitted.half_lives_)
    assert unit in first_paragraph(result)
    assert f"<td>{unit}</td>" in result._repr_html_()


@pytest.mark.parametrize(
    ("dt", "unit", "size", "rate"),
    [(1, "minutes", 5, "per row"), ("5min", "minutes", 1, "per minute"), (0.5, "", 1, "")],
)
def test_a_dt_sets_the_unit_and_rates_are_never_converted(dt, unit, size, rate):
    fitted = RiccatiLangevinEstimator(dt=dt, noise="white", trend=1).fit(PAIR[[0]])
    table = fitted.inference().to_frame().loc[["half-life 1", "trend[0]", "H[0, 0]"]]
    assert_allclose(table.estimate, [size * fitted.half_lives_[0], fitted.coef_.item(), fitted.H_.item()])
    assert table.unit.tolist() == [unit, rate, rate]


def test_a_result_that_was_saved_without_units_still_prints():
    result = RiccatiAR1Estimator(noise="white").fit(PAIR).inference()
    for name in ("_time_unit", "_units", "_other_times"):
        delattr(result, name)
    loaded = pickle.loads(pickle.dumps(result))
    assert "unit" not in repr(loaded).split("\n\n")[2]
    assert loaded.to_frame().estimate["half-life 1"] == result.half_lives.estimate[0]


def test_the_summary_of_a_doubtful_fit_quotes_its_warning_and_claims_no_confidence():
    X = pd.DataFrame(VALUES[:, 0] + 3 * np.sin(np.arange(ROWS) * np.pi / 6), columns=["St. Louis"])
    with pytest.warns(SkcareWarning) as caught:
        fitted = RiccatiAR1Estimator(noise="white", seasons=None).fit(X)
    opening = first_paragraph(pickle.loads(pickle.dumps(fitted)).inference())
    assert opening.endswith(f'"{caught[0].message}"')
    assert "confidence" not in opening
    assert first_paragraph(fitted.fit(VALUES).inference()).startswith("With 95% confidence")


def test_the_summary_claims_no_confidence_in_doubtful_intervals():
    fitted = RiccatiAR1Estimator(noise="white").fit(VALUES)
    with pytest.warns(SkcareWarning, match="not the training series"):
        result = fitted.inference(VALUES[::-1] * 2)
    assert "confidence" not in first_paragraph(result)
    assert result.summary().count("not the training series") == 1


@pytest.fixture(scope="module")
def disputed():
    X = simulate_ar1(3000, 0.95, random_state=2) + 2.8 * simulate_ar1(3000, 0.5, random_state=102)
    with pytest.warns(SkcareWarning, match="cannot settle"):
        return RiccatiAR1Estimator().fit(X)


def test_a_dispute_takes_one_sentence(disputed):
    result = disputed.inference()
    assert ". " not in first_paragraph(result)
    assert " ".join(result.summary().split()).count("cannot settle") == 1


def test_the_noises_print_whole(disputed):
    table = compare_noises(disputed)
    with pd.option_context("display.max_columns", 4, "display.max_colwidth", 20):
        text, page = repr(table), table._repr_html_()
    assert max(map(len, text.splitlines())) <= 80
    assert all(words in text and words in page for words in [*table.columns, *table.noise])
    assert b"skcare" not in pickle.dumps(table)


def test_an_uncertain_value_prints_its_entries():
    result = RiccatiAR1Estimator(noise="white").fit(PAIR).inference()
    cells = re.search(r"\[0, 1\](.*)", repr(result.phi))[1].split()
    expected = np.array([result.phi.estimate, result.phi.stderr, *result.phi.conf_int()])[:, 0, 1]
    assert_allclose(np.array(cells, float), expected, rtol=1e-3)
    assert "no entries" in repr(result.coef)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_lag_that_spans_an_empty_season_raises_no_doubt(seed):
    rng = np.random.default_rng(seed)
    days = np.sort(rng.uniform(0, 3650, 800))
    days = days[days % 365 < 180]
    errors = rng.uniform(0.5, 2, len(days))
    signal = simulate_langevin(days, np.log(2) / 30, random_state=rng)[:, 0]  # the sample spans 120 half-lives
    y = pd.Series(signal + rng.normal(scale=errors), days)
    with warnings.catch_warnings(action="error"):
        fitted = RiccatiLangevinEstimator(dt="index", noise="white").fit(y, errors=errors)
    assert first_paragraph(fitted.inference()).startswith("With 95% confidence")


def test_the_opening_allows_for_every_noise_only_if_the_intervals_do():
    fitted = RiccatiAR1Estimator().fit(VALUES)
    assert "whichever noise" in first_paragraph(fitted.inference(VALUES))
    assert "if the fitted noise is right" in first_paragraph(fitted.inference(VALUES, method="asymptotic"))


def test_a_faint_memory_is_not_called_none():
    X = simulate_ar1(300, 0.2, random_state=2)
    result = RiccatiAR1Estimator(noise="white").fit(X).inference(X)
    assert result.phi.conf_int()[0].item() > 0
    assert "no memory" not in first_paragraph(result)


def test_independent_values_have_a_bounded_half_life():
    X = np.random.default_rng(0).normal(size=(300, 1))
    result = RiccatiAR1Estimator(noise="white").fit(X).inference(X)
    assert result.half_lives.conf_int()[1] < 1
    assert "no memory" in first_paragraph(result)


def test_a_warning_from_reading_the_table_opens_the_summary():
    parts = [pd.DataFrame(VALUES, dates(freq)) for freq in ("MS", "QS", "MS")]
    with pytest.warns(SkcareWarning, match="times as far"):
        fitted = RiccatiAR1Estimator(noise="white").fit(parts)
    assert "times as far" in first_paragraph(fitted.inference())


@pytest.mark.parametrize(
    ("index", "unit", "size"),
    [
        (pd.period_range("1250", periods=ROWS, freq="Y"), "years", 1),
        (pd.period_range("1250-01", periods=ROWS, freq="M"), "months", 1),
        (pd.period_range("2300-01-01", periods=ROWS, freq="W"), "weeks", 1),
        (dates("20B"), "weeks", 4),
    ],
)
def test_units_of_distant_periods_and_of_nearly_a_month(index, unit, size):
    X = pd.DataFrame(VALUES, index)
    fitted = RiccatiAR1Estimator(noise="white").fit(X)
    row = fitted.inference(X).to_frame().loc["half-life 1"]
    assert (row.unit, row.estimate) == (unit, pytest.approx(size * fitted.half_lives_[0]))


def test_a_dt_that_contradicts_long_periods_warns():
    X = pd.DataFrame(VALUES, pd.period_range("1990", periods=ROWS, freq="M"))
    with pytest.warns(SkcareWarning, match="rows lie 30 days"):
        RiccatiLangevinEstimator(noise="white", dt="1D").fit(X)


@pytest.mark.parametrize("name", ["period", "timescale", "H"])
def test_a_regressor_keeps_its_coefficient_whatever_its_name(name):
    exog = RAIN.set_axis([name], axis=1)
    fitted = RiccatiLangevinEstimator(noise="white").fit(PAIR[[0]] + 2 * RAIN.to_numpy(), exog=exog)
    row = fitted.inference().to_frame().loc[f"{name}[0]"]
    assert (row.unit, row.estimate) == ("", pytest.approx(fitted.coef_.item()))


@quiet
def test_a_noise_can_be_named_as_it_is_printed():
    assert type(RiccatiAR1Estimator(noise="two-scale").fit(VALUES).noise_).__name__ == "TwoScaleNoise"


def test_narrow_bounds_are_not_rounded_to_a_point():
    X = simulate_ar1(100_000, 0.939, random_state=0)
    result = RiccatiAR1Estimator(noise="white").fit(X).inference()
    printed = re.search(r"is (\S+) to (\S+) rows", first_paragraph(result)).groups()
    bounds = np.ravel(result.half_lives.conf_int())
    assert_allclose(np.array(printed, float), bounds, atol=np.ptp(bounds) / 10)


def test_a_memory_that_skips_a_row_is_not_called_none():
    X = lfilter([1], [1, 0, -0.6], np.random.default_rng(0).normal(size=(600, 1)), axis=0)
    assert "no memory" not in first_paragraph(RiccatiAR1Estimator(noise="white").fit(X).inference())


@pytest.mark.parametrize(("phi", "flips"), [(0, False), (-0.7, True)])
def test_a_mode_is_said_to_flip_only_if_the_data_show_it(phi, flips):
    X = lfilter([1], [1, -phi], np.random.default_rng(2).normal(size=(ROWS, 1)), axis=0)
    fitted = RiccatiAR1Estimator(noise="white").fit(X)
    assert fitted.phi_.item() < 0
    assert ("period of 2 rows" in fitted.inference().summary()) == flips


@pytest.mark.parametrize(
    ("index", "unit", "size"),
    [
        (dates("21B"), "days", 21 * 7 / 5),
        (dates("WOM-3FRI"), "months", 1),
        (dates("D").repeat(2)[:ROWS] + pd.to_timedelta([9, 17] * (ROWS // 2), unit="h"), "rows", 1),
    ],
)
def test_a_row_is_given_only_a_length_that_it_has(index, unit, size):
    fitted = RiccatiAR1Estimator(noise="white").fit(pd.DataFrame(VALUES, index))
    row = fitted.inference().to_frame().loc["half-life 1"]
    assert (row.unit, row.estimate) == (unit, pytest.approx(size * fitted.half_lives_[0], rel=1e-3))


@quiet
@pytest.mark.parametrize(
    ("freq", "dt", "unit"), [("B", "1D", "business day"), ("bh", "1h", "business hour"), ("B", "33.6h", "day")]
)
def test_a_dt_of_one_step_counts_business_time_where_the_rows_do(freq, dt, unit):
    result = RiccatiLangevinEstimator(noise="white", dt=dt).fit(pd.DataFrame(VALUES, dates(freq))).inference()
    assert result.to_frame().unit[["half-life 1", "H[0, 0]"]].tolist() == [f"{unit}s", f"per {unit}"]
    assert f"Times are in {unit}s" in result.summary()


@pytest.mark.parametrize(("freq", "name"), [("MS", "peak(12)[0]"), ("2MS", "peak(12 rows)[0]")])
def test_a_season_names_its_unit_if_the_table_has_another(freq, name):
    X = pd.DataFrame(VALUES[:, 0] + 3 * np.sin(np.arange(ROWS) * np.pi / 6), dates(freq))
    table = RiccatiAR1Estimator(noise="white", seasons=12).fit(X).inference().to_frame()
    assert table.unit[name] == "months"


def test_columns_of_one_name_keep_all_their_rows():
    result = RiccatiAR1Estimator(noise="white").fit(PAIR.set_axis([1, "1"], axis=1)).inference()
    table = result.to_frame()
    assert table.index.is_unique
    assert_allclose(table.estimate.filter(like="theta"), result.estimate[np.triu_indices(2)])


@quiet
def test_a_summary_of_many_series_says_what_it_leaves_out():
    X = simulate_ar1(ROWS, np.diag(np.linspace(0.3, 0.7, 14)), random_state=0)
    text = " ".join(RiccatiAR1Estimator(noise="white", structure="diagonal").fit(X).inference().summary().split())
    assert "(2 of the 14 modes are left out" in text
    assert "leaves out estimate (the drift), persistence." in text


def test_the_noises_name_the_unit_of_their_half_lives():
    table = compare_noises(RiccatiAR1Estimator(noise="white").fit(PAIR))
    assert "rows of 5 minutes" in repr(table)
    assert "rows of 5 minutes" in table._repr_html_()


def test_fits_to_distant_periods_can_be_compared():
    X = pd.DataFrame(VALUES, pd.period_range("1250", periods=ROWS, freq="Y"))
    first, second = (RiccatiAR1Estimator(noise="white").fit(part) for part in (X[:150], X[150:]))
    assert compare_fits(first, second).ratio == pytest.approx(second.half_lives_[0] / first.half_lives_[0])


@pytest.mark.parametrize("structure", ["general", np.array([[True, True], [False, True]])])
def test_a_profile_that_is_flat_under_any_noise_says_so(structure):
    fitted = RiccatiAR1Estimator(noise="white", structure=structure).fit(PAIR)
    with pytest.warns(SkcareWarning, match="says nothing of the noise"):
        profile = horizon_profile(fitted, [3, 12])
    assert_allclose(*profile.drift)
