"""From the stored forms of earlier formats to the current one."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skcare._base import Array, Recordings
from skcare._data import BlockMeans, Jumps, PairSums, SampleMean, SufficientStatistics
from skcare._estimators.storage import FORMAT, State, dump_clock, dump_kept, load_labels, load_pair_sums
from skcare._tables import Clock, Layout


def checked_state(state: State, owner: object) -> State:
    """Return the state in the current format."""
    found = state.get("format", 0)
    if found not in range(1, FORMAT + 1):
        raise ValueError(
            f"This {type(owner).__name__} was saved in format {found}, by a newer version of skcare; this version "
            f"reads formats up to {FORMAT}. Upgrade skcare to open it."
        )
    if found < 2:  # there was no measurement error
        if "on_indefinite" in state["attributes"]:
            state["attributes"].setdefault("measurement_error", "auto")
        model = state.get("model")
        if model:
            model["settings"]["measurement_error"] = "auto" if model["settings"]["noise"] is None else False
            model["fit"].update(error=0.0, estimates_error=False)
    if found < 3:  # there was a calendar of the last labels, and no record of jumps
        if "calendar" in state:
            state["clock"] = state["calendar"] and _clock_from_calendar(state["calendar"], state.get("keys"))
        if "keys" in state:
            state["rows"] = np.arange(len(state["keys"]))
        moments = state.get("moments")
        if moments:
            moments["jumps"] = dict(vars(Jumps.of(Recordings.one(moments["tail"]))))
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
    if found < 6:  # there was no shrinkage
        if "on_indefinite" in state["attributes"]:
            state["attributes"]["shrinkage"] = None
        model = state.get("model")
        if model:
            model["fit"]["shrinkage"] = 0.0
    if found < 7:  # the mean was constant, and one series, recordings and points each had a form of their own
        if "on_indefinite" in state["attributes"]:
            state["attributes"].update(trend=0, seasons=None, breaks=None)
        model = state.get("model")
        if model:
            model["moving"] = None
        if "moments" in state:
            _unify(state)
    if found < 9 and "on_indefinite" in state["attributes"] and "pool" not in state["attributes"]:
        state["attributes"].update(start="mean", forcing=False)
    if found < 10 and "_doubts" in state["attributes"]:  # warnings had no classes, so disputes were kept too
        doubts = state["attributes"]["_doubts"]
        state["attributes"]["_doubts"] = tuple(each for each in doubts if "The data cannot settle" not in each)
    if found < 10 and "members" in state:  # a forecaster kept its regressors and its inputs apart
        state["id_names"] = list(state["attributes"].pop("_id_names", ()))
        state["histories"] = [(each["id"], _history(each, state["estimator"])) for each in state["members"]]
    if found < 11 and "on_indefinite" in state["attributes"]:  # no value was set aside, and no scale was chosen
        state["attributes"].update(outliers=False, box_cox=False)
    return state


def _history(member: State, estimator: Any) -> State:
    def frame(keys: Array, values: Array | None, layout: State) -> State | None:
        return None if values is None else {"labels": member["clock"], "keys": keys, "layout": layout, "values": values}

    keys = member["keys"]
    X = pd.DataFrame(member.get("regressors"), keys, list(estimator._training.regressors))
    if member.get("inputs"):
        times, values, _ = member["inputs"]
        X = X.join(pd.DataFrame(values, times, estimator.forcing_names_), how="outer")[
            list(estimator._inputs.regressors)
        ]
    return {
        "y": frame(keys, member["values"], member["layout"]),
        "X": frame(X.index.to_numpy(), X.to_numpy() if X.size else None, dict(vars(Layout.of(X.columns)))),
        "errors": frame(keys, member.get("errors"), member["layout"]),
        "freq": member["clock"]["tally"]["offset"],
    }


def _clock_from_calendar(calendar: State, keys: Array | None) -> State:
    clock = Clock.of(load_labels(calendar).index(calendar["recent"] if keys is None else keys))
    is_known = calendar["exact"] and not isinstance(calendar["step"], int)
    state = dump_clock(clock)
    return {**state, "tally": {**state["tally"], "offset": calendar["step"] if is_known else None}}


def _unify(state: State) -> None:
    old = state.pop("moments")
    recordings = state["recordings"]
    if not recordings.get("ids"):
        last = state["clock"]["tally"]["recent"][-1] if state["clock"] else 0
        recordings.update(ids=[None], id_names=None, ends=np.array([last]))
    model = state.get("model")
    if model:
        model["settings"]["by_value"] = "times" in old
    if "times" in old:
        state["kept"] = {name: old[name] for name in ("values", "lengths", "times", "variances")}
    else:
        state["kept"] = dump_kept(_recordings(old) if "tails" in old else _series(old))


def _series(old: State) -> SufficientStatistics:
    head = old["head"]
    tail = old["tail"]
    origin = old["origin"]
    sums = old["totals"]
    # Before format 6 a single column was stored as if it had no gaps.
    totals = load_pair_sums(sums, *(np.nan_to_num(end - origin) for end in (head, tail)))
    length = max(old["jumps"]["n_rows"], int(totals.counts.max()))
    shared = max(len(head) + len(tail) - length, 0)
    if not np.array_equal(head[len(head) - shared :], tail[:shared], equal_nan=True):  # its length was not stored yet
        length = 2 * old["max_lag"] + 1
        shared = 0
    mean = SampleMean(origin, totals.counts[None], totals.sums[None], np.array([length]))
    kept = Recordings.one(np.concatenate([head, tail[shared:]]))
    return SufficientStatistics(
        old["max_lag"], mean, totals, _jumps(old), kept, np.zeros((1, 2), int), BlockMeans.empty(len(origin))
    )


def _recordings(old: State) -> SufficientStatistics:
    """Their first rows were not kept, and their totals were about centres that might lag behind their means."""
    tails = Recordings(**old["tails"])
    lags = old["max_lag"]
    first, stop = old["extents"].T.astype(int)
    spans = (stop - first) * old["own_counts"].any(axis=1)
    idle = np.column_stack([first, old["lengths"] - stop]) * (spans > 0)[:, None]
    idle[:, 1] = old["lengths"] - spans - idle[:, 0]
    known = np.minimum(tails.lengths - idle[:, 1], spans).clip(0)
    tails = tails.parts(tails.ends - np.minimum(idle[:, 1], tails.lengths) - known, known)
    kept = Recordings.blank(np.minimum(spans, 2 * lags) - known, len(old["origin"])).continued_by(tails)
    mean = SampleMean(old["origin"], old["own_counts"], old["own_sums"], spans, old["own_means"])
    statistics = SufficientStatistics(
        lags, mean, PairSums(**old["totals"]), _jumps(old), kept, idle, BlockMeans.empty(len(mean.origin))
    )
    return replace(statistics, totals=statistics.about(statistics.centres, own=old["origin"] + old["centres"]))


def _jumps(old: State) -> Jumps:
    return Jumps(old["jumps"]["bins"], old["jumps"]["n_rows"])
