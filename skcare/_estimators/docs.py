"""Docstring sections that the estimators and the forecasters share."""

import textwrap
from typing import TypeVar

Class = TypeVar("Class", bound=type)

_AR1_HORIZONS = """\
t : int or "auto", default="auto"
    Horizon of the Riccati equation, in rows. ``"auto"`` takes a few relaxation times.
delta : int, optional
    Span of a noise increment, in rows; one by default. The noise's scale is measured at it.
"""

_LANGEVIN_HORIZONS = """\
t : float, duration or "auto", default="auto"
    Horizon of the Riccati equation, in time units. ``"auto"`` takes a few relaxation times.
delta : float or duration, optional
    Span of a noise increment, in time units; one row by default. The noise's scale is measured at it.
dt : float, duration or "index", default=1.0
    Time between rows. If it is a duration such as ``"5min"``, ``t`` and ``delta`` are durations too.
    ``"index"`` takes each row's time from the index, however uneven.
"""

_ASSUMPTIONS = """\
noise : {"auto", "white", "fractional", "red", "two_scale"}, Noise or callable, default="auto"
    What is assumed about the noise. ``"auto"`` weighs those four and MA(1), and averages each mode's rate over
    them; if ``t`` is set, it takes the likeliest. A callable is the known ``v(t) = cov(G_t)``, and gives the paper's
    estimator with no bias correction, and with nothing that ``"auto"`` would find below.
measurement_error : "auto", bool, float or array-like of shape (n,), default="auto"
    A white error that is added to each value after the dynamics. ``True`` estimates it, ``False``
    rules it out, and numbers are its known standard deviations. ``"auto"`` weighs it if
    ``noise`` is ``"auto"``, and otherwise rules it out.
structure : {"auto", "symmetric", "diagonal", "general"} or array-like of shape (n, n), default="auto"
    The form of the drift. ``"auto"`` is symmetric if the data allow that, and otherwise general.
    The paper's symmetric one depends on the columns' units. A diagonal
    one lets each series revert by itself. A general one lets a series lead another; it comes
    from the increment equations up to lag ``t``. Neither of these depends on units.
    A boolean mask is a general drift in which series j may pull on series i only if entry (i, j) is true. A frame is
    matched by label.
on_indefinite : {"repair", "zero", "raise"}, default="repair"
    What to do if the equation has no stationary solution: warn and return the nearest
    stationary fit; warn and return zero, which as in the paper also happens unless
    C and D are positive definite; or raise :class:`~skcare.exceptions.NoSolutionError`.
group_means : "auto" or bool, default="auto"
    With several recordings, whether each, or each group of them, has a mean of its own. The bias that
    centring leaves in a short recording is then removed.
shrinkage : "auto" or float from 0 to 1, optional
    How far to pull the drift, and the noise's covariance, towards their diagonals. Use it for
    many series, even more than rows. ``"auto"`` estimates an amount for each of the two.
trend : "auto" or int, default="auto"
    The degree of a polynomial in time that the mean follows. ``"auto"`` finds it, up to 2.
seasons : "auto", number, duration, list, dict or None, default="auto"
    The periods with which the mean repeats: in the unit of the half-lives, or as durations such as ``"365.25D"``.
    The number of harmonics is chosen from the data, unless ``{period: harmonics}`` fixes it. ``"auto"`` finds the
    periods, and tries the calendar's first. ``None`` or 1 means no season.
breaks : "auto", label, list of labels or None, default="auto"
    The first row at each new level of the mean; row numbers if ``X`` has no index.
outliers : "auto" or False, default="auto"
    Whether to set aside, as missing, the values that the next rows do not relax from.
forcing : bool, list of names or mask, default=False
    Which columns of ``exog`` push the series, which then relaxes: ``X_t = Φ X_{t-1} + C u_t + ΔG_t``, or
    ``dX = (-H X + C u) dt + dG``. The others move the mean at once. A boolean frame of series by columns says which
    input may push which series. Inputs may be finer than the series and begin before it, but may not be missing.
box_cox : "auto" or False, default="auto"
    Whether one positive series may be forecast on a log or root scale, by its evidence. The forecast is then the
    median. The drift and ``transform`` stay in the series' own units."""

_START = """\
start : {"mean", "stationary"}, default="stationary"
    Where ``transform`` takes rows with no known past to come from. From the mean, the first increment is the whole
    distance from it, which for a slow series is a huge outlier. ``"stationary"`` scales the first increments to the
    noise's own size. Rows whose labels follow the fitted ones go on from those, either way."""

_POOL = """\
pool : bool, default=False
    Fit one model to all the series of a panel, as recordings of one process, in place of one to each.
combine : bool, default=True
    If false, forecast by the fitted process alone, with no rivals and on the series' own scale.
shocks : {"gaussian", "observed"}, default="gaussian"
    ``"observed"`` makes intervals, quantiles and paths follow the recent volatility and the fit's own tails.
    ``predict_var`` and ``predict_proba`` are then refused."""

_ATTRIBUTES = """\
phi_ : ndarray of shape (n, n)
    The one-row transition.
mean_ : ndarray of shape (n,)
    The mean of each series. If it moves, this is its average over the fitted rows.
coef_ : ndarray of shape (n, n_terms)
    For each series, the coefficient of each term that moves its mean. Time counts from the first row.
coef_names_ : ndarray of shape (n_terms,)
    The terms: ``"trend"`` for the slope per unit of time, then ``"sin(12)"``, ``"cos(12/2)"``, ``"step(label)"``
    and the like, then the columns of ``exog``.
forcing_ : ndarray of shape (n, n_inputs)
    C, the push of a unit of each input on each series: per row, or for the Langevin model per unit of time.
gain_ : ndarray of shape (n, n_inputs)
    The lasting effect of a steady unit input, ``(I - Φ)⁻¹ C`` or ``H⁻¹ C``.
forcing_names_ : ndarray of shape (n_inputs,)
    The inputs, in the order of ``exog``.
trend_ : int
    The degree of the trend.
breaks_ : ndarray of shape (n_breaks,)
    The label of the first row at each new level.
outliers_ : DataFrame
    The ``column`` and the ``value`` of each that was set aside, indexed by its row's label.
structure_ : {"symmetric", "diagonal", "general", "masked"}
    The form of the fitted drift.
seasons_ : ndarray of shape (n_seasons,)
    The periods in use, in the unit of the half-lives.
groups_ : ndarray of shape (n_recordings,) or None
    The labels of the recordings, or of their groups, in order of first appearance. A list's are its positions.
group_means_ : ndarray of shape (n_recordings, n) or None
    The mean of each of those, if each has its own.
autocovariance_ : ndarray of shape (lags + 1, n, n)
    The sample γ(k) = cov(X_k, X_0), by row, at least up to ``t_``.
noise_ : Noise
    The fitted noise, with every field filled. With ``noise="auto"`` it is the likeliest one beside the fitted drift.
t_, delta_ : number
    The horizons used, rounded to whole rows.
half_lives_ : ndarray of shape (n,)
    The time in which each mode of the drift halves, the slowest first.
modes_ : ndarray of shape (n, n)
    Row k holds the weights of the combination of columns that reverts with ``half_lives_[k]``, in the
    columns' own units. The largest weight in each row is +1. A pair that oscillates takes two rows,
    whose combinations turn into each other.
periods_ : ndarray of shape (n,)
    The time in which each mode goes round once; infinite if it does not oscillate. One series that
    swings has one too, and its half-life is that of the swings. A period far above
    the half-life may be chance, as ``inference`` will say. One below two rows shows as a longer one.
persistence_ : ndarray of shape (n,)
    The time in which each series' own autocorrelation falls to a half. It assumes nothing about the noise, unless
    recordings have their own means. For one series under white noise it equals the half-life.
measurement_error_ : ndarray of shape (n,)
    The standard deviation of each series' measurement error; zeros if there is none.
shrinkage_ : float
    The amount by which the drift was shrunk; 0 if it was not.
status_ : {"solved", "repaired", "zero"}
    What became of the equation; see ``on_indefinite``.
n_features_in_ : int
    The number of series.
feature_names_in_ : ndarray of shape (n,)
    The column names, if they are all strings."""

_SECTIONS = {
    "{ar1_parameters}": _AR1_HORIZONS + _ASSUMPTIONS,
    "{langevin_parameters}": _LANGEVIN_HORIZONS + _ASSUMPTIONS,
    "{pool}": _POOL,
    "{start}": _START,
    "{attributes}": _ATTRIBUTES,
}


def with_shared_docs(cls: Class) -> Class:
    lines = []
    for line in (cls.__doc__ or "").splitlines():
        margin = line[: len(line) - len(line.lstrip())]
        lines.append(textwrap.indent(_SECTIONS[line.strip()], margin) if line.strip() in _SECTIONS else line)
    cls.__doc__ = "\n".join(lines)
    return cls
