"""The stored form of a fit: dictionaries of plain arrays, numbers and text, under a format number.

No private class appears in it, so the code can change while old files keep opening. Any change
to what is written here needs a new format number, a step in `migrations`, and new fixtures
beside the old ones.
"""

from contextlib import suppress
from dataclasses import dataclass, is_dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from skcare._base import Array, Points, Recordings, Structure, fields_of
from skcare._clock import Clock, Labels, Tally
from skcare._data import Data, data_left_by, data_of
from skcare._estimation import Fit, Settings
from skcare._io.rows import Rows
from skcare._io.seen import Seen
from skcare._likelihood import Coefficients
from skcare._model import Model, Moving
from skcare._moments import Jumps, Mean, Outline, Pool, Totals
from skcare._noise import NoiseModel
from skcare._prediction import Following, Pooling, Predictor
from skcare._process import Process
from skcare._terms import Terms

FORMAT = 8
_FIT_FIELDS = ("drift", "t", "status", "settled", "shrinkage", "asymmetric")

State = dict[str, Any]


def dump_seen(seen: Seen) -> State:
    recordings: State = {"ids": seen.ids, "id_names": seen.id_names, "ends": seen.ends}
    if (rows := seen.rows) is not None:
        recordings["rows"] = {**dump_kept(rows), "labels": rows.labels and dump_labels(rows.labels)}
    return {"kept": dump_kept(seen.kept), "clock": seen.clock and dump_clock(seen.clock), "recordings": recordings}


def load_seen(state: State) -> Seen:
    recordings = dict(state["recordings"])
    if rows := recordings.get("rows"):
        recordings["rows"] = Rows(**{**rows, "labels": rows["labels"] and load_labels(rows["labels"])})
    return Seen(_load_kept(state["kept"]), state["clock"] and load_clock(state["clock"]), **recordings)


def dump_kept(kept: Any) -> State:
    """A pool or points, and their parts, are stored field by field."""
    state = fields_of(kept)
    state.update({name: dump_kept(part) for name, part in state.items() if is_dataclass(part)})
    if isinstance(kept, Pool) and kept.is_unbroken:  # the other sums follow from the end rows
        state["totals"] = {"products": kept.totals.products, "total": kept.totals.sums, "n_rows": kept.totals.counts[0]}
    if isinstance(kept, Pool):
        state["outlined"] = None if kept.is_whole else _dump_outline(kept.outline, kept.mean.origin)
    return state


def _dump_outline(outline: Outline, origin: Array) -> State:
    """It serves warnings alone, so single precision will do."""
    counts = outline.counts[..., :1] if (outline.counts == outline.counts[..., :1]).all() else outline.counts
    spread = np.abs(sums := outline.sums - counts * origin).max(axis=(0, 1)).clip(1e-300)
    return {"size": outline.size, "sums": (sums / spread).astype(np.float32), "unit": spread, "counts": counts}


def _load_kept(state: State) -> Pool | Points:
    if "times" in state:
        return Points(**state)
    mean, kept = Mean(**state["mean"]), Recordings(**state["kept"])
    if outline := state["outlined"]:
        counts = np.broadcast_to(outline["counts"], outline["sums"].shape)
        outline = Outline(outline["size"], outline["sums"] * outline["unit"] + counts * mean.origin, counts)
    totals = load_totals(state["totals"], *2 * [kept.values - mean.origin])
    return Pool(
        state["max_lag"], mean, totals, state["counted"] and Jumps(**state["counted"]), kept, state["idle"], outline
    )


def load_totals(state: State, head: Array, tail: Array) -> Totals:
    return Totals.without_gaps(**state, head=head, tail=tail) if "n_rows" in state else Totals(**state)


def dump_model(model: Model) -> State:
    settings = model.settings
    given, structure = settings.noise and model.fit.noise.dump()[0], settings.structure
    return {
        "settings": {
            **vars(settings),
            "noise": given,
            "structure": structure.free if structure.is_masked else structure.name,
        },
        "fit": _dump_fit(model.fit),
        "forecasts_by": model.stored_fit and _dump_fit(model.stored_fit),
        "mean": model.mean.overall,
        "moving": model.moving and _dump_moving(model.moving, model.data),
        "follows": model.predictor.following is not None,
        "level": getattr(model.predictor.process, "level", 0.0),
        "window": model.predictor.window,
        "pooling": model.predictor.pooling and dict(vars(model.predictor.pooling)),
    }


def load_model(state: State, seen: Seen) -> Model:
    settings, n = state["settings"], len(state["mean"])
    fit = _load_fit(state["fit"], n, settings)
    stored_fit = state["forecasts_by"] and _load_fit(state["forecasts_by"], n, settings)
    given = None if settings["noise"] is None else replace(fit.noise, current=fit.noise.given).with_error(0.0)
    structure = Structure.named(own, n) if isinstance(own := settings["structure"], str) else Structure.masked(own)
    settings = Settings(**{**settings, "noise": given, "structure": structure})
    if moving := state["moving"]:
        terms = Terms(**moving["terms"])
        design = replace(seen.design(terms, settings), given_start=moving["given_start"])
        data = data_left_by(design, Coefficients(*moving["taken"]), settings)
        model = Model(data, fit, data.observed.mean).with_moving(Moving(terms, design, Coefficients(*moving["coefs"])))
    else:
        data = data_of(seen.kept, settings)
        model = Model(data, fit, data.observed.mean.moved_to(state["mean"]))
    forecasting = replace(model, fit=stored_fit or fit)
    process = forecasting.process
    if np.any(state["level"]):
        process = _Wandering(process.drift, process.continuous, process.noise, process.error, state["level"])
    following = Following(process, forecasting.sample.gamma) if state["follows"] else None
    pooling = state["pooling"] and Pooling(**state["pooling"])
    return replace(model, stored_fit=stored_fit, saved=Predictor(process, state["window"], pooling, following))


def _dump_fit(fit: Fit) -> State:
    noise = dict(zip(("assumed", "noise"), fit.noise.dump(), strict=True))
    error = {"error": fit.noise.error, "estimates_error": fit.noise.estimates_error}
    return {name: getattr(fit, name) for name in _FIT_FIELDS} | noise | error


def _load_fit(state: State, n: int, settings: State) -> Fit:
    noise = NoiseModel.load(state["assumed"], state["noise"], n, settings["dt"], settings["continuous"])
    noise = noise.with_error(state["error"], state["estimates_error"])
    return Fit(noise=noise, **{name: state[name] for name in _FIT_FIELDS})


def _dump_moving(moving: Moving, data: Data) -> State:
    return {
        "terms": dump_kept(moving.terms),
        "coefs": tuple(moving.coefs),
        "taken": tuple(data.coefs or ()),
        "given_start": moving.design.given_start,
    }


@dataclass(frozen=True)
class _Wandering(Process):
    """A model from before format 6 forecasts as if a level of this covariance wandered over some 150 rows."""

    level: Array | float = 0.0

    def autocovariance(self, lags: int) -> Array:
        distance = np.arange(lags + 1)[:, None, None] / 150
        return super().autocovariance(lags) + (1 + distance) * np.exp(-distance) * self.level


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
