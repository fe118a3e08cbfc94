"""The fitted model as a value, and the reasons to doubt it."""

from skcare._model.alternation import estimate_about
from skcare._model.doubts import doubts
from skcare._model.model import Model
from skcare._model.moving import Moving, require_distinct
from skcare._model.noticing import noticed
from skcare._model.verdict import PLAUSIBLE, half_life_of, is_settled, verdict
