"""What a drift and a noise imply: γ, the law of some values given others, paths, and the noise behind a series."""

from skcare._process.combinations import combinations, drawn_combinations
from skcare._process.conditioning import Cells, JointCovariance, condition, from_window, roots_of
from skcare._process.increments import (
    extract_noise,
    extract_noise_at,
    rebuild_series,
    rebuild_series_at,
    stationary_start,
)
from skcare._process.lags import LONGEST_WHOLE, LagTable
from skcare._process.linearization import autocovariances_near
from skcare._process.modes import Modes
from skcare._process.neighbours import Neighbours, Stacks
from skcare._process.paths import draw_at, draw_like, draw_path, draw_recordings
from skcare._process.process import Process, increment_gain, sampling_bias, transition, transition_changes
from skcare._process.specification import stationary_process
from skcare._process.stationarity import drift_of, drift_within, kept_within, pole_range, stationary_drift
from skcare._process.structure import Structure
