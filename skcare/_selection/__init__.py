"""The choice among noises and horizons."""

from skcare._selection.fitting import Fit, fit_autocovariance

__all__ = ["Fit", "fit_autocovariance"]
