"""Forecasts and smoothing under a process, and the rivals that forecast beside a fitted one."""

from skcare._forecast.box_cox import BoxCox
from skcare._forecast.choice import Choice, Options
from skcare._forecast.mixture import Mixture
from skcare._forecast.onward import draw_onward, onward_work
from skcare._forecast.predictor import Predictor, require_steps, surprise_responses, window_length
from skcare._forecast.smoothing import completed, smoothed
from skcare._forecast.volatility import ObservedShocks, normal_tail, recent_variances
from skcare._forecast.weighing import STRETCH
