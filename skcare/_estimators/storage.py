"""The stored form of a fit: dictionaries of plain arrays, numbers and text, under a format number.

No private class appears in it, so the code can change while old files keep opening. Any change
to what is written here needs a new format number, a step in `migrations`, and new fixtures
beside the old ones.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import is_dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from skcare._base import Array, Points, Recordings, fields_of
from skcare._data import BlockMeans, Jumps, PairSums, SampleMean, Settings, SufficientStatistics
from skcare._estimators.fitted import attributes_of
from skcare._estimators.pushing import KnownInputs
from skcare._fit import Fit, Model, estimation_about, estimation_of
from skcare._mean import Coefficients, Forcing, Mean, Terms
from skcare._noise import NoiseModel
from skcare._process import Structure
from skcare._tables import Clock, IndexSummary, Inputs, Labels, Layout, Outliers, Rows, TrainingState

FORMAT = 12
_FIT_FIELDS = ("drift", "t", "status", "shrinkage", "asymmetric")

State = dict[str, Any]


def dump_estimator(own: Mapping[str, Any]) -> State:
    """The public attributes are left out, since they follow from the model."""
    attributes = dict(own)
    state: State = {"format": FORMAT, "attributes": attributes}
    training = attributes.pop("_training", None)
    if training:
        state.update(_dump_training(training), layout=dict(vars(attributes.pop("_layout"))))
    inputs = attributes.pop("_inputs", None)
    if inputs:
        state["inputs"] = {"regressors": inputs.regressors, "by_recording": list(map(tuple, inputs.by_recording))}
    model = attributes.pop("_model", None)
    if model:
        state["model"] = _dump_model(model)
        for name in attributes_of(model, training):
            attributes.pop(name, None)
    return state


def load_estimator(state: State) -> State:
    attributes = dict(state["attributes"])
    if "kept" in state:
        attributes.update(_layout=Layout(**state["layout"]), _training=_load_training(state), _inputs=None)
    if "inputs" in state:
        inputs = state["inputs"]
        # Formats before 12 have no own starts.
        attributes["_inputs"] = KnownInputs(inputs["regressors"], [Inputs(*each) for each in inputs["by_recording"]])
    if "model" in state:
        model = _load_model(state["model"], attributes["_training"])
        attributes.update(attributes_of(model, attributes["_training"]), _model=model)
    return attributes


def _dump_training(training: TrainingState) -> State:
    recordings: State = {"ids": training.ids, "id_names": training.id_names, "ends": training.ends}
    recordings.update(parents=training.parents, parent_names=training.parent_names)
    recordings["outliers"] = training.outliers and dump_kept(training.outliers)
    rows = training.rows
    if rows is not None:
        recordings["rows"] = {**dump_kept(rows), "labels": rows.labels and dump_labels(rows.labels)}
    return {
        "kept": dump_kept(training.kept),
        "clock": training.clock and dump_clock(training.clock),
        "recordings": recordings,
    }


def _load_training(state: State) -> TrainingState:
    recordings = dict(state["recordings"])
    outliers = recordings.get("outliers")  # formats before 11 have none
    recordings["outliers"] = outliers and Outliers(**outliers)
    rows = recordings.get("rows")
    if rows:
        recordings["rows"] = Rows(**{**rows, "labels": rows["labels"] and load_labels(rows["labels"])})
    return TrainingState(_load_kept(state["kept"]), state["clock"] and load_clock(state["clock"]), **recordings)


def dump_kept(kept: Any) -> State:
    """A pool or points, and their parts, are stored field by field."""
    state = fields_of(kept)
    state.update({name: dump_kept(part) for name, part in state.items() if is_dataclass(part)})
    if isinstance(kept, SufficientStatistics) and kept.is_unbroken:  # the other sums follow from the end rows
        state["totals"] = {"products": kept.totals.products, "total": kept.totals.sums, "n_rows": kept.totals.counts[0]}
    if isinstance(kept, SufficientStatistics):
        state["outlined"] = None if kept.has_all_rows else _dump_block_means(kept.block_means, kept.mean.origin)
    return state


def _dump_block_means(block_means: BlockMeans, origin: Array) -> State:
    """It serves warnings alone, so single precision will do."""
    counts = (
        block_means.counts[..., :1] if (block_means.counts == block_means.counts[..., :1]).all() else block_means.counts
    )
    sums = block_means.sums - counts * origin
    spread = np.abs(sums).max(axis=(0, 1)).clip(1e-300)
    return {"size": block_means.size, "sums": (sums / spread).astype(np.float32), "unit": spread, "counts": counts}


def _load_kept(state: State) -> SufficientStatistics | Points:
    if "times" in state:
        return Points(**state)
    mean = SampleMean(**state["mean"])
    kept = Recordings(**state["kept"])
    block_means = state["outlined"]
    if block_means:
        counts = np.broadcast_to(block_means["counts"], block_means["sums"].shape)
        block_means = BlockMeans(
            block_means["size"], block_means["sums"] * block_means["unit"] + counts * mean.origin, counts
        )
    totals = load_pair_sums(state["totals"], *2 * [kept.values - mean.origin])
    return SufficientStatistics(
        state["max_lag"], mean, totals, state["counted"] and Jumps(**state["counted"]), kept, state["idle"], block_means
    )


def load_pair_sums(state: State, head: Array, tail: Array) -> PairSums:
    if "n_rows" in state:
        return PairSums.without_gaps(**state, head=head, tail=tail)
    complete = state.get("complete")  # formats before 9 have none
    return PairSums(**{**state, "complete": complete and PairSums(**complete)})


def _dump_model(model: Model) -> State:
    settings = model.settings
    given = settings.noise and model.fit.noise.dump()[0]
    structure = settings.structure
    return {
        "settings": {
            **vars(settings),
            "noise": given,
            "structure": structure.free if structure.is_masked else structure.name,
        },
        "fit": _dump_fit(model.fit),
        "mean": model.mean.overall,
        "moving": _dump_moving(model),
        "forcing": model.forcing and dict(vars(model.forcing)),
    }


def _load_model(state: State, training: TrainingState) -> Model:
    settings = state["settings"]
    n = len(state["mean"])
    fit = _load_fit(state["fit"], n, settings)
    given = None if settings["noise"] is None else replace(fit.noise, current=fit.noise.given).with_error(0.0)
    stored = settings["structure"]
    structure = Structure.named(stored, n) if isinstance(stored, str) else Structure.masked(stored)
    settings = Settings(**{**settings, "noise": given, "structure": structure})
    moving = state["moving"]
    if moving:
        terms = Terms(**moving["terms"])
        design = replace(training.design(terms, settings), given_start=moving["given_start"])
        estimation = estimation_about(design, Coefficients(*moving["taken"]), settings)
        mean = Mean.moving(terms, design, Coefficients(*moving["coefs"]), estimation.data.observed.mean)
    else:
        estimation = estimation_of(training.kept, settings, training.starts(settings))
        mean = Mean.constant(estimation.data.observed.mean.moved_to(state["mean"]))
    forcing = state.get("forcing")  # formats before 9 have none
    return Model(estimation, fit, mean, forcing and Forcing(**forcing))


def _dump_fit(fit: Fit) -> State:
    noise = dict(zip(("assumed", "noise"), fit.noise.dump(), strict=True))
    error = {"error": fit.noise.error, "estimates_error": fit.noise.estimates_error}
    return {name: getattr(fit, name) for name in _FIT_FIELDS} | {"settled": fit.converged} | noise | error


def _load_fit(state: State, n: int, settings: State) -> Fit:
    noise = NoiseModel.load(state["assumed"], state["noise"], n, settings["dt"], settings["continuous"])
    noise = noise.with_error(state["error"], state["estimates_error"])
    return Fit(noise=noise, converged=state["settled"], **{name: state[name] for name in _FIT_FIELDS})


def _dump_moving(model: Model) -> State | None:
    mean = model.mean
    if mean.design is None:
        return None
    return {
        "terms": dump_kept(mean.terms),
        "coefs": tuple(mean.coefs),
        "taken": tuple(model.estimation.coefs or ()),
        "given_start": mean.design.given_start,
    }


def dump_clock(clock: Clock) -> State:
    return {**dump_labels(clock.labels), "tally": {**vars(clock.tally), "offset": dump_offset(clock.tally.offset)}}


def load_clock(state: State) -> Clock:
    return Clock(load_labels(state), IndexSummary(**{**state["tally"], "offset": to_offset(state["tally"]["offset"])}))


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
