"""What a drift and a noise imply: γ, its biases in a sample, paths, and the noise behind a series."""

from skcare._process.bias import capped_variance, centring_bias, restored, sampling_bias, variance_of_mean
from skcare._process.combinations import combinations
from skcare._process.increments import extract_noise, extract_noise_at, rebuild_series, rebuild_series_at
from skcare._process.neighbours import Neighbours
from skcare._process.paths import draw_at, draw_path, draw_recordings
from skcare._process.process import Process, increment_gain, transition
from skcare._process.specification import stationary_process
from skcare._process.stationarity import pole_range, stationary_drift

__all__ = [
    "Neighbours",
    "Process",
    "capped_variance",
    "centring_bias",
    "combinations",
    "draw_at",
    "draw_path",
    "draw_recordings",
    "extract_noise",
    "extract_noise_at",
    "increment_gain",
    "pole_range",
    "rebuild_series",
    "rebuild_series_at",
    "restored",
    "sampling_bias",
    "stationary_drift",
    "stationary_process",
    "transition",
    "variance_of_mean",
]
