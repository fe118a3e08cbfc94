"""The stored form of a fit: dictionaries of plain arrays, numbers and text, under a format number.

No private class appears in it, so the code can change while old files keep opening. Any change
to what is written here needs a new format number, a migration in `checked_state`, and new fixtures
beside the old ones.
"""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from skcare._estimation import Settings
from skcare._io.calendar import Calendar
from skcare._model import Model
from skcare._moments import Moments, Totals
from skcare._noise import KnownNoise, Noise
from skcare._selection import Fit

FORMAT = 1

State = dict[str, Any]


def checked_state(state: State, owner: object) -> State:
    if (found := state.get("format")) != FORMAT:
        raise ValueError(
            f"This {type(owner).__name__} was saved in format {found}, by a newer version of skcare; this version "
            f"reads formats up to {FORMAT}. Upgrade skcare to open it."
        )
    return state


def dump_moments(moments: Moments) -> State:
    totals = moments.totals
    sums = dict(vars(totals))
    if totals.pairs[0].size == 1:  # without gaps the other sums follow from the end rows
        sums = {"products": totals.products, "total": totals.early[0, :, 0], "n_rows": totals.pairs[0].item()}
    return {**vars(moments), "totals": sums}


def load_moments(state: State) -> Moments:
    sums, origin = state["totals"], state["origin"]
    if "n_rows" in sums:
        totals = Totals.without_gaps(**sums, head=state["head"] - origin, tail=state["tail"] - origin)
    else:
        totals = Totals(**sums)
    return Moments(**{**state, "totals": totals})


def dump_model(model: Model) -> State:
    settings, fit = model.settings, model.fit
    return {
        "settings": {**vars(settings), "noise": _dump_noise(settings.noise)},
        "fit": {**vars(fit), "noise": _dump_noise(fit.noise), "assumed": _dump_noise(fit.assumed)},
        "mean": model.mean,
        "n_rows": model.n_rows,
        "level": model.predictor.level,
        "window": model.predictor.window,
    }


def load_model(state: State, moments: Moments) -> Model:
    settings, fit = state["settings"], state["fit"]
    return Model(
        Settings(**{**settings, "noise": _load_noise(settings["noise"])}),
        Fit(**{**fit, "noise": _load_noise(fit["noise"]), "assumed": _load_noise(fit["assumed"])}),
        state["mean"],
        moments.autocovariance(),
        state["n_rows"],
        (state["level"], state["window"]),
    )


def dump_calendar(calendar: Calendar) -> State:
    """Name the type and the step, unless the name loses something, such as a list of holidays."""
    dtype, step = calendar.dtype, calendar.step
    with suppress(TypeError, ValueError):
        dtype = str(dtype) if pd.api.types.pandas_dtype(str(dtype)) == dtype else dtype
    with suppress(AttributeError, ValueError):
        step = step.freqstr if to_offset(step.freqstr) == step else step
    return {**vars(calendar), "dtype": dtype, "step": step}


def load_calendar(state: State) -> Calendar:
    step = state["step"] if isinstance(state["step"], int) else to_offset(state["step"])
    dtype = pd.api.types.pandas_dtype(state["dtype"])
    return Calendar(**{**state, "dtype": dtype, "step": step, "recent": np.array(state["recent"])})


def _dump_noise(noise: Noise | None) -> Any:
    """A noise object is stored as itself: its class and its fields are public."""
    return dict(vars(noise)) if isinstance(noise, KnownNoise) else noise


def _load_noise(stored: Any) -> Any:
    return KnownNoise(**stored) if isinstance(stored, dict) else stored
