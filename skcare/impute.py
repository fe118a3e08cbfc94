"""Filling gaps as a step of a pipeline."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin, clone
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skcare._estimators import OutputMixin, RiccatiAR1Estimator, fitted_model, read, smoothed, state_of
from skcare._tables import read_table

__all__ = ["SmoothingImputer"]

_WANTED = {"groups": True, "errors": True, "exog": True}


class SmoothingImputer(OutputMixin, OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Replace each missing value by what an estimator's ``smooth`` expects there.

    It looks ahead: a gap is filled from the rows after it as well as from those before. So within the table that it
    is given, the future leaks into the past. Put it inside the pipeline that is cross-validated, and not before the
    split. In sktime, write ``SmoothingImputer() * forecaster``, in brackets if other steps come first, or sktime
    drops the index. A gap in a row that lacks a regressor stays open.

    Parameters
    ----------
    estimator : RiccatiAR1Estimator or RiccatiLangevinEstimator, optional
        Cloned before it is fitted. By default ``RiccatiAR1Estimator(structure="general")``, which suits any units.

    Attributes
    ----------
    estimator_ : estimator
        The fitted clone.

    Examples
    --------
    >>> import numpy as np
    >>> from skcare.impute import SmoothingImputer
    >>> from skcare.simulate import simulate_ar1
    >>> X = simulate_ar1(2000, 0.9, random_state=0)
    >>> X[100:103] = np.nan
    >>> bool(np.isnan(SmoothingImputer().fit_transform(X)).any())
    False
    """

    __metadata_request__fit = __metadata_request__transform = _WANTED

    def __init__(self, estimator: Any = None) -> None:
        self.estimator = estimator

    def fit(self, X: Any, y: Any = None, *, groups: Any = None, errors: Any = None, exog: Any = None) -> Self:
        """Fit the estimator, with the arguments of its own ``fit``."""
        estimator = RiccatiAR1Estimator(structure="general") if self.estimator is None else clone(self.estimator)
        if not hasattr(estimator, "smooth"):
            fitted_model(estimator)
        self.estimator_ = estimator.fit(X, groups=groups, errors=errors, exog=exog)
        self.__dict__.pop("feature_names_in_", None)
        self.__dict__.update({name: value for name, value in vars(estimator).items() if name.endswith("_in_")})
        return self

    def transform(self, X: Any, *, groups: Any = None, errors: Any = None, exog: Any = None) -> Any:
        """Return ``X`` with its gaps filled. The other values stay as they are, measurement error and all."""
        check_is_fitted(self)
        table = read(state_of(self.estimator_), X, groups, errors, exog)
        values = read_table(X, groups).values  # with the outliers, and the rows that lack a regressor
        filled = np.where(np.isnan(values), smoothed(state_of(self.estimator_), table, False)[0], values)
        return self._for_output(table.wrap(filled))

    def fit_transform(self, X: Any, y: Any = None, **beside: Any) -> Any:
        """Fit to ``X``, and fill its gaps."""
        return self.fit(X, **beside).transform(X, **beside)

    def inverse_transform(self, X: Any) -> Any:
        """Return ``X`` as it is, so that a forecast can pass back through a pipeline."""
        return X

    def __mul__(self, other: Any) -> Any:
        # Late, so that importing skcare does not import sktime.
        from skcare.forecasting import _ImputerAdaptor

        return _ImputerAdaptor(self) * other

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags
