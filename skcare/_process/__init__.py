"""What a drift and a noise imply: γ, its biases in a sample, paths, and the noise behind a series."""

from skcare._process.bias import sampling_bias, variance_of_mean
from skcare._process.increments import extract_noise, rebuild_series
from skcare._process.paths import draw_path
from skcare._process.process import Process, increment_gain, transition
from skcare._process.specification import stationary_process

__all__ = [
    "Process",
    "draw_path",
    "extract_noise",
    "increment_gain",
    "rebuild_series",
    "sampling_bias",
    "stationary_process",
    "transition",
    "variance_of_mean",
]
