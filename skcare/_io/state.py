"""The stored form of a fit: dictionaries of plain arrays, numbers and text, under a format number.

No private class appears in it, so the code can change while old files keep opening. Any change
to what is written here needs a new format number, a migration in `checked_state`, and new fixtures
beside the old ones.
"""

from contextlib import suppress
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from skcare._base import Array, Recordings
from skcare._clock import Clock, Labels, Tally
from skcare._estimation import Fit, Settings, sample_of
from skcare._io.seen import Seen
from skcare._model import Model
from skcare._moments import Jumps, Moments, Points, Pool, Summary, Totals, binned_sample
from skcare._noise import NoiseModel
from skcare._prediction import Pooling

FORMAT = 6
_FIT_FIELDS = ("drift", "t", "status", "settled", "shrinkage")

State = dict[str, Any]


def checked_state(state: State, owner: object) -> State:
    """Return the state in the current format."""
    if (found := state.get("format", 0)) not in range(1, FORMAT + 1):
        raise ValueError(
            f"This {type(owner).__name__} was saved in format {found}, by a newer version of skcare; this version "
            f"reads formats up to {FORMAT}. Upgrade skcare to open it."
        )
    if found < 2:  # there was no measurement error
        if "on_indefinite" in state["attributes"]:
            state["attributes"].setdefault("measurement_error", "auto")
        if model := state.get("model"):
            model["settings"]["measurement_error"] = "auto" if model["settings"]["noise"] is None else False
            model["fit"].update(error=0.0, estimates_error=False)
    if found < 3:  # there was a calendar of the last labels, and no record of jumps
        if "calendar" in state:
            state["clock"] = state["calendar"] and _clock_from_calendar(state["calendar"], state.get("keys"))
        if "keys" in state:
            state["rows"] = np.arange(len(state["keys"]))
        if moments := state.get("moments"):
            moments["jumps"] = dict(vars(Jumps.of(moments["tail"])))
        for _, times in state.get("times", ()):
            calendar = times["calendar"]
            times.update(labels=calendar, freq=calendar["step"] if times["has_freq"] else None)
    if found < 4:  # there were no recordings
        attributes = state["attributes"]
        if "on_indefinite" in attributes:
            attributes.update(group_means=False, **{"pool": False} if "times" in state else {})
        state["recordings"] = {}
        if "keys" in state:
            own = {name: state[name] for name in ("clock", "layout", "keys", "rows", "values", "rows_fitted")}
            state["members"] = [{**own, "id": None, "level": 0.0}]
    if found < 6:  # there was no shrinkage, and forecasts had a wandering level in place of pooling
        if "on_indefinite" in state["attributes"]:
            state["attributes"]["shrinkage"] = None
        if model := state.get("model"):
            model["pooling"], model["fit"]["shrinkage"] = None, 0.0
    return state


def _clock_from_calendar(calendar: State, keys: Array | None) -> State:
    clock = Clock.of(load_labels(calendar).index(calendar["recent"] if keys is None else keys))
    is_known = calendar["exact"] and not isinstance(calendar["step"], int)
    state = dump_clock(clock)
    return {**state, "tally": {**state["tally"], "offset": calendar["step"] if is_known else None}}


def dump_seen(seen: Seen) -> State:
    recordings = {"ids": seen.ids, "id_names": seen.id_names, "ends": seen.ends}
    return {
        "moments": _dump_moments(seen.moments),
        "clock": seen.clock and dump_clock(seen.clock),
        "recordings": recordings,
    }


def load_seen(state: State) -> Seen:
    return Seen(_load_moments(state["moments"]), state["clock"] and load_clock(state["clock"]), **state["recordings"])


def _dump_moments(moments: Summary | Points) -> State:
    if isinstance(moments, Points):
        return {field.name: getattr(moments, field.name) for field in fields(moments)}
    totals = moments.totals
    state = {**vars(moments), "totals": dict(vars(totals)), "jumps": dict(vars(moments.jumps))}
    if isinstance(moments, Pool):
        state["tails"] = {"values": moments.tails.values, "lengths": moments.tails.lengths}
    elif isinstance(moments, Moments) and moments.has_no_gaps:  # the other sums follow from the end rows
        state["totals"] = {
            "products": totals.products,
            "total": totals.early[0, :, 0],
            "n_rows": totals.pairs[0].item(),
        }
    return state


def _load_moments(state: State) -> Moments | Pool | Points:
    if "times" in state:
        return Points(**state)
    sums, origin = state["totals"], state["origin"]
    if "n_rows" in sums:
        # Before format 6 a single column was stored in this way even if it had gaps.
        head, tail = (np.nan_to_num(state[end] - origin) for end in ("head", "tail"))
        totals = Totals.without_gaps(**sums, head=head, tail=tail)
    else:
        totals = Totals(**sums)
    state = {**state, "totals": totals, "jumps": Jumps(**state["jumps"])}
    return Pool(**{**state, "tails": Recordings(**state["tails"])}) if "tails" in state else Moments(**state)


def dump_model(model: Model) -> State:
    settings, fit = model.settings, model.fit
    assumed, noise = fit.noise.dump()
    return {
        "settings": {**vars(settings), "noise": settings.noise and assumed},
        "fit": {
            **{name: getattr(fit, name) for name in _FIT_FIELDS},
            "noise": noise,
            "assumed": assumed,
            "error": fit.noise.error,
            "estimates_error": fit.noise.estimates_error,
            "asymmetric": model.asymmetric,
        },
        "mean": model.mean,
        "level": model.predictor.level,
        "window": model.predictor.window,
        "pooling": model.predictor.pooling and dict(vars(model.predictor.pooling)),
    }


def load_model(state: State, moments: Summary | Points) -> Model:
    settings, fit = state["settings"], state["fit"]
    noise = NoiseModel.load(fit["assumed"], fit["noise"], len(state["mean"]), settings["dt"], settings["continuous"])
    settings = Settings(
        **{**settings, "noise": None if settings["noise"] is None else replace(noise, current=noise.given)}
    )
    return Model(
        settings,
        Fit(noise=noise.with_error(fit["error"], fit["estimates_error"]), **{name: fit[name] for name in _FIT_FIELDS}),
        state["mean"],
        binned_sample(moments) if isinstance(moments, Points) else sample_of(moments, settings),
        fit["asymmetric"],
        stored=(state["window"], state["pooling"] and Pooling(**state["pooling"]), state["level"]),
    )


def dump_clock(clock: Clock) -> State:
    return {**dump_labels(clock.labels), "tally": {**vars(clock.tally), "offset": dump_offset(clock.tally.offset)}}


def load_clock(state: State) -> Clock:
    return Clock(load_labels(state), Tally(**{**state["tally"], "offset": to_offset(state["tally"]["offset"])}))


def dump_labels(labels: Labels) -> State:
    dtype = labels.dtype
    with suppress(TypeError, ValueError):
        dtype = str(dtype) if pd.api.types.pandas_dtype(str(dtype)) == dtype else dtype
    return {"dtype": dtype, "name": labels.name}


def load_labels(state: State) -> Labels:
    return Labels(pd.api.types.pandas_dtype(state["dtype"]), state["name"])


def dump_offset(offset: Any) -> Any:
    """Name the offset, unless the name loses something, such as a list of holidays."""
    with suppress(AttributeError, ValueError):
        return offset.freqstr if to_offset(offset.freqstr) == offset else offset
    return offset
