"""From recordings to one row of features each."""

import copy
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
import sklearn.exceptions
import sktime.exceptions
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.utils import Tags
from sktime.transformations.base import BaseTransformer

from skcare._base import (
    Array,
    counted,
    diagonals,
    first_few,
    gathering,
    name_columns,
    one_voice,
    true_or_false,
    warn,
    warn_again,
)
from skcare._estimators import (
    FORMAT,
    RiccatiAR1Estimator,
    RiccatiEstimator,
    checked_state,
    dump_clock,
    is_auto,
    load_clock,
)
from skcare._features import (
    OwnEstimates,
    by_fits,
    by_regression,
    common_settings,
    doubt_steps,
    error_factors,
    ids_of,
    is_plain_regression,
    is_white,
    members_of,
    on_clock,
    partly_pooled,
    read_recordings,
    regressors_of,
    typical_and_spread,
    with_one_noise,
    with_regressors,
)
from skcare._tables import Layout, Table, clock_of
from skcare.exceptions import DataWarning, ModelWarning

__all__ = ["DriftFeatures"]

_WANTED = {"groups": True, "errors": True, "exog": True}
_COLOURED = 0.02  # the residuals' typical autocorrelation; least squares hides most of a colour in its estimate


class _NotFittedError(sklearn.exceptions.NotFittedError, sktime.exceptions.NotFittedError):
    """Each library catches its own."""


class DriftFeatures(TransformerMixin, BaseEstimator, BaseTransformer):
    """Give each recording its own drift, partly pooled, and report how much the recordings differ.

    It is a transformer of both scikit-learn and sktime. Each recording has a mean of its own. Under white noise and a
    constant mean, all are fitted at once by least squares, less its bias. Otherwise the estimator is fitted to each, on
    as many workers as :func:`joblib.parallel_config` sets.

    Parameters
    ----------
    estimator : RiccatiAR1Estimator or RiccatiLangevinEstimator, optional
        The model of one recording. By default ``RiccatiAR1Estimator(structure="diagonal")``. With ``noise="auto"``,
        ``fit`` chooses one family of noise for all. ``structure="auto"`` is symmetric here, so that all have the same
        features. Least squares looks for no trend or season, so under white noise name those that there are.
    pool : bool, default=True
        Draw each entry of a recording's Φ towards the typical one, as far as its own error warrants.

    Attributes
    ----------
    phi_ : ndarray of shape (n, n)
        The typical one-row transition.
    phi_spread_ : ndarray of shape (n, n)
        Each entry's standard deviation between recordings, free of sampling error. With fewer than some 30 recordings
        it is rough, and may come out as zero. Pooling then takes the least spread that the fit could have shown.
    estimator_ : estimator
        The unfitted model of one recording, with the noise that was chosen.
    n_features_in_ : int
        The number of series in a recording.
    feature_names_in_ : ndarray of shape (n,)
        The column names, if they are all strings.

    Notes
    -----
    The features are Φ's free entries, and then for each column: the half-life of its own entry of Φ, which is at most
    the length of the recording; the standard deviation of its noise over one step; and the correlation of that noise
    from one step to the next.

    Examples
    --------
    >>> from skcare.features import DriftFeatures
    >>> from skcare.simulate import simulate_ar1
    >>> trials = [simulate_ar1(300, 0.3 + 0.4 * (k % 2), random_state=k) for k in range(40)]
    >>> features = DriftFeatures().fit(trials)
    >>> features.phi_.round(1), features.phi_spread_.round(1)
    (array([[0.5]]), array([[0.2]]))
    >>> features.get_feature_names_out().tolist()
    ['phi(x0, x0)', 'half_life(x0)', 'noise_std(x0)', 'noise_correlation(x0)']
    """

    __metadata_request__fit = __metadata_request__transform = _WANTED
    _tags: ClassVar[dict[str, Any]] = {
        "authors": "the skcare developers",
        "maintainers": "the skcare developers",
        "scitype:transform-output": "Primitives",
        "scitype:instancewise": False,
        "X_inner_mtype": "pd-multiindex",
        "fit_is_empty": False,
        "capability:multivariate": True,
        "capability:missing_values": True,
        "capability:missing_values:removes": True,
        "capability:unequal_length": True,
        "capability:unequal_length:removes": True,
    }

    def __init__(self, estimator: Any = None, pool: bool = True) -> None:
        self.estimator = estimator
        self.pool = pool
        BaseTransformer.__init__(self)

    def fit(self, X: Any, y: Any = None, *, groups: Any = None, errors: Any = None, exog: Any = None) -> Self:
        """Find the typical drift, and its spread between the recordings.

        Parameters
        ----------
        X : list of tables, frame indexed by (id, time), or ndarray of shape (n_recordings, n, n_samples)
            The recordings. As in sktime, time is the last axis of an array.
        y : None
            Ignored.
        groups : array-like of shape (n_samples,), optional
            Who has one drift and one mean. An index such as (subject, day, beep) then says where the rows break.
        errors : array-like, optional
            As in the estimator's ``fit``.
        exog : array-like, optional
            As in the estimator's ``fit``. Each recording has coefficients of its own, for any inputs too.

        Returns
        -------
        self
        """
        self._learn(X, groups=groups, errors=errors, exog=exog, with_features=False)
        return self

    def transform(self, X: Any, y: Any = None, *, groups: Any = None, errors: Any = None, exog: Any = None) -> Any:
        """Return a row for each recording or group, in order of first appearance; a frame, if they have labels.

        The arguments are those of :meth:`fit`. A row depends on its own recording and on the fit, and on nothing else.
        """
        self.check_is_fitted()
        table = read_recordings(X, groups, errors)
        if table.values.shape[1] != self.n_features_in_:
            raise ValueError(f"X has {table.values.shape[1]} series, but the fit had {self.n_features_in_}.")
        Layout(**self._kept["layout"]).require_same_columns(table.layout)
        table = with_regressors(table, exog, self.estimator_, self._kept["regressors"])
        if self._kept["has_groups"] and groups is None and table.index is not None and table.index.nlevels > 2:
            raise ValueError("The fit gave one drift to each of its groups. Pass groups again.")
        with one_voice():
            return self._features(table, self._estimates(table, with_errors=self.pool))

    def fit_transform(self, X: Any, y: Any = None, **beside: Any) -> Any:
        """Fit to the recordings, and return their features."""
        return self._learn(X, **beside, with_features=True)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Return the features' names."""
        self.check_is_fitted()
        labels = Layout(**self._kept["layout"]).labels(self.n_features_in_)
        if input_features is not None:
            is_renamed = hasattr(self, "feature_names_in_") and list(input_features) != list(labels)
            if is_renamed or len(input_features) != len(labels):
                raise ValueError(f"input_features must name the series {labels}; got {list(input_features)}.")
            labels = list(input_features)
        names = [f"phi({labels[i]}, {labels[j]})" for i, j in self._kept["entries"]]
        names += [f"{kind}({label})" for label in labels for kind in ("half_life", "noise_std", "noise_correlation")]
        return np.array(names, object)

    def check_is_fitted(self, method_name: str | None = None) -> None:
        """Raise unless ``fit`` has been called."""
        if not self.__sklearn_is_fitted__():
            raise _NotFittedError("This DriftFeatures has not been fitted yet. Call fit first.")

    def clone(self) -> Self:
        """Return an unfitted copy, with what either library has configured."""
        return clone(self)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the parameters that sktime's checks try."""
        return [{}, {"estimator": RiccatiAR1Estimator(noise="white"), "pool": False}]

    def _learn(self, X: Any, *, groups: Any = None, errors: Any = None, exog: Any = None, with_features: bool) -> Any:
        """Work on a copy, so that a failed call loses nothing."""
        estimator = RiccatiAR1Estimator(structure="diagonal") if self.estimator is None else self.estimator
        if not isinstance(estimator, RiccatiEstimator):
            raise TypeError(
                f"estimator must be a RiccatiAR1Estimator or a RiccatiLangevinEstimator; got {estimator!r}."
            )
        fitted = copy.copy(self)
        with one_voice():
            table = with_regressors(read_recordings(X, groups, errors), exog, estimator)
            found = fitted._fit_table(table, estimator)
            features = fitted._features(table, found) if with_features else None
        self.__dict__ = fitted.__dict__
        return features

    def _fit_table(self, table: Table, estimator: RiccatiEstimator) -> OwnEstimates:
        true_or_false(self.pool, "pool")
        members = members_of(table)
        if is_auto(estimator.structure):  # every recording must have the same features
            estimator = clone(estimator).set_params(structure="symmetric")
        settings = common_settings(estimator, table)
        self.estimator_ = clone(estimator) if settings.noise else with_one_noise(estimator, table, members)
        settings = common_settings(self.estimator_, table)
        clock = clock_of(table)
        self._kept: dict[str, Any] = {
            "format": FORMAT,
            "layout": dict(vars(table.layout)),
            "clock": clock and dump_clock(clock),
            "entries": np.array(settings.structure.entries),
            "step": (settings.dt, settings.time_unit),
            "regressors": regressors_of(table),
            "error_factors": 1.0,
            "has_groups": table.leaders is not None,
        }
        with gathering() as doubts:
            if not members.any():
                warn(
                    "X is one recording, but DriftFeatures compares several. Pass a list of 2-D tables, a frame "
                    "indexed by (id, time), an array of shape (recordings, series, rows), or groups.",
                    DataWarning,
                )
            found = self._estimates(table, with_errors=True)
        _require_shown(found, table.layout.labels(table.values.shape[1]), settings.structure.free, doubts)
        warn_again(doubts)
        self._summarise(found, settings.structure.free)
        if is_plain_regression(self.estimator_, settings, table):
            self._kept["error_factors"] = error_factors(on_clock(table, clock), members, settings.structure, self.phi_)
            found = found._replace(variances=found.variances * self._kept["error_factors"])
            self._summarise(found, settings.structure.free)
        if is_white(settings):
            self._doubt_whiteness(len(found.phi))
        if settings.continuous:
            self._doubt_continuity(len(found.phi))
        self.n_features_in_ = table.values.shape[1]
        self.__dict__.pop("feature_names_in_", None)
        if table.names is not None:
            self.feature_names_in_ = np.array(table.names, object)
        self._is_fitted = True  # as sktime asks
        return found

    def _summarise(self, found: OwnEstimates, free: Array) -> None:
        rows = np.broadcast_to(found.rows[:, :, None], found.phi.shape)
        self.phi_, self.phi_spread_, self._kept["least_spread"] = np.zeros((3, *free.shape))
        pooled = typical_and_spread(found.phi[:, free], found.variances[:, free], rows[:, free])
        self.phi_[free], self.phi_spread_[free], self._kept["least_spread"][free] = pooled
        by_column = np.array([found.rows, found.noise_std, np.nan_to_num(found.noise_correlation)])
        self._kept["typical"] = np.nanmedian(np.where(np.isnan(found.noise_std), np.nan, by_column), axis=1)

    def _doubt_whiteness(self, count: int) -> None:
        rows, _, correlation = self._kept["typical"]
        is_coloured = np.abs(correlation) > _COLOURED + 2 / rows + 4 / np.sqrt(rows * count)
        if is_coloured.any():
            labels = Layout(**self._kept["layout"]).labels(len(rows))
            warn(
                f"{name_columns(labels, is_coloured)}: the noise is taken as white, but typically has a correlation of "
                f"{correlation[is_coloured][0]:.2f} from one row to the next. The features still tell recordings "
                "apart, but phi_ and the half-lives are distorted. Name another noise in the estimator.",
                ModelWarning,
            )

    def _doubt_continuity(self, count: int) -> None:
        """Least squares may give a Φ with a negative eigenvalue, which is the exponential of no drift."""
        poles = np.linalg.eigvals(self.phi_)
        stderr = 1 / np.sqrt(self._kept["typical"][0].min() * count)
        if (poles[poles.imag == 0].real < -4 * stderr).any():
            warn(
                "The recordings swing across their mean from one row to the next, which no Langevin process does, so "
                "the half-lives and the noise's size mean little. Use RiccatiAR1Estimator.",
                ModelWarning,
            )

    def _estimates(self, table: Table, with_errors: bool) -> OwnEstimates:
        dt, unit = self._kept["step"]
        settings = replace(common_settings(self.estimator_, table), dt=dt, time_unit=unit)
        members = members_of(table)
        clock = self._kept["clock"] and load_clock(self._kept["clock"])
        if not settings.by_index:
            doubt_steps(table, clock)
        if not is_plain_regression(self.estimator_, settings, table):
            return by_fits(self.estimator_, table, members, settings, with_errors)
        found = by_regression(on_clock(table, clock), members, settings.structure, settings.continuous)
        return found._replace(variances=found.variances * self._kept["error_factors"])

    def _features(self, table: Table, found: OwnEstimates) -> Any:
        phi = found.phi
        if self.pool:
            spread = np.maximum(self.phi_spread_, self._kept["least_spread"])
            phi = partly_pooled(phi, found.variances, self.phi_, spread)
        i, j = self._kept["entries"].T
        ids = ids_of(table)
        is_lacking = np.isnan(found.phi[:, i, j]).any(axis=1)
        if is_lacking.any():
            labels = np.flatnonzero(is_lacking).tolist() if ids is None else ids[is_lacking].tolist()
            warn(
                f"{counted(len(labels), 'recording')} ({first_few([repr(label) for label in labels])}): too short, or "
                "with a series that is constant. The typical drift stands in for what they cannot show.",
                DataWarning,
            )
        phi = np.where(np.isnan(phi), self.phi_, phi)
        own = np.array([found.rows, found.noise_std, found.noise_correlation])
        rows, std, correlation = np.where(np.isnan(own), self._kept["typical"][:, None], own)
        rows = np.where(np.isnan(diagonals(found.phi)), self._kept["typical"][0], rows)
        # As in any fit, no series outlasts its sample. Bounded before the pooling, they would bias its results.
        phi = np.where(np.eye(phi.shape[1], dtype=bool), np.minimum(phi, np.exp(-1 / rows.clip(1))[:, None]), phi)
        rates = -np.log(np.abs(diagonals(phi)).clip(1e-300))
        half_lives = self._kept["step"][0] * np.log(2) / np.maximum(rates, np.log(2) / rows)
        by_column = np.stack([half_lives, std, correlation], axis=2).reshape(len(phi), -1)
        features = np.hstack([phi[:, i, j], by_column])
        return features if ids is None else pd.DataFrame(features, ids, self.get_feature_names_out())

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "phi_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.three_d_array = True
        tags.input_tags.two_d_array = False
        return tags

    def __sklearn_clone__(self) -> Self:
        return super().__sklearn_clone__().set_config(**self.get_config())

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__)
        return twin

    def __getstate__(self) -> dict[str, Any]:
        """Leave out sktime's own bookkeeping, which may differ in the version that opens the file."""
        theirs = set(vars(DriftFeatures())) - {"estimator", "pool"}
        state = {name: value for name, value in vars(self).items() if name not in theirs}
        return {**state, "config": self.get_config()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        checked_state({"format": state.get("_kept", {}).get("format", FORMAT), "attributes": {}}, self)
        DriftFeatures.__init__(self)
        self.set_config(**state.pop("config", {}))  # formats before 10 have none
        self.__dict__.update(state, _is_fitted="phi_" in state)


def _require_shown(found: OwnEstimates, labels: list[str], free: Array, doubts: Iterable[Warning]) -> None:
    """Raise unless two recordings, if there are two, show each free entry of Φ. Their `doubts` may say why not."""
    is_lacking = free & ((~np.isnan(found.phi)).sum(axis=0) < min(len(found.phi), 2))
    if not is_lacking.any():
        return
    is_to_blame = is_lacking.diagonal() if is_lacking.diagonal().any() else is_lacking.any(axis=1)
    problem = f"{name_columns(labels, is_to_blame)}: Fewer than two recordings can be fitted."
    advice = (
        "Each needs some ten rows in which its series vary, and more under a coloured noise. Check that the labels "
        "mark recordings, and that time is an array's last axis."
    )
    raise ValueError(" ".join([problem, *map(str, doubts), advice]))
