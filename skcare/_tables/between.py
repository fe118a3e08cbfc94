"""Times that are asked for among a table's rows."""

from typing import Any

import numpy as np
import pandas as pd

from skcare._base import Array, Recordings
from skcare._tables.elapsed import as_instants, elapsed
from skcare._tables.table import Table
from skcare._tables.times import as_times


def read_at(at: Any, table: Table) -> tuple[pd.Index, Array, Array]:
    """Return the labels that are asked for; and those and the rows' own as plain numbers on one axis."""
    labels = pd.Index(at if np.ndim(at) else [at], tupleize_cols=False) if np.ndim(at) < 2 else pd.Index([])
    own = pd.Index(Recordings(table.values, table.lengths).ages) if table.times is None else table.times
    wanted = as_times(labels) if len(labels) else None
    if wanted is None or wanted.hasnans or (wanted.dtype.kind == "f" and not np.isfinite(wanted).all()):
        raise ValueError(f"at must be a list of times, like the labels of X, or of row numbers; got {repr(at)[:60]}.")
    if isinstance(own, pd.PeriodIndex) and labels.dtype != wanted.dtype and isinstance(wanted, pd.DatetimeIndex):
        wanted = wanted.to_period(own.freq)  # text names periods, as the labels do
    unit = "second" if as_instants(own).dtype.kind in "mM" else None
    zone = getattr(own, "tz", None)
    if zone is not None and isinstance(wanted, pd.DatetimeIndex):
        wanted = wanted.tz_localize(zone) if wanted.tz is None else wanted.tz_convert(zone)
    if (as_instants(wanted).dtype.kind in "mM") != bool(unit):
        raise ValueError(f"at must hold labels like those of X, which are {own.dtype}; got {wanted.dtype}.")
    own, plain = (each if unit else each.astype(float) for each in (own, wanted))
    asked, rows = (elapsed(each, own[:1].repeat(len(each)), unit) for each in (plain, own))
    return wanted.rename(own.name if wanted.name is None else wanted.name), asked, rows


def interpolated(wanted: Array, rows: Recordings, known: Array) -> Array:
    """Carry times on the axis of `rows` to that of `known`, by recording. Beyond the ends the usual pace goes on."""
    paces = rows.steps(known) / rows.steps(rows.values)
    pace = np.median(paces) if len(paces) else 1
    return np.array(
        [
            np.interp(wanted, own, theirs) + pace * (wanted - wanted.clip(own[0], own[-1]))
            for own, theirs in zip(rows, Recordings(known, rows.lengths), strict=True)
        ]
    )
