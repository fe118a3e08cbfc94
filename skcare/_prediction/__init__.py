"""Best linear prediction under a process."""

from skcare._prediction.following import Following
from skcare._prediction.origins import Origins
from skcare._prediction.pooling import Pooling, choose_pooling
from skcare._prediction.predictor import Predictor, require_steps, surprise_responses, window_length
from skcare._prediction.smoothing import smoothed
