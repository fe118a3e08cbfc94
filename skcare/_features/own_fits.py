"""Every recording's drift under any noise and mean: one fit of the estimator to each."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg
from sklearn.base import clone
from sklearn.utils.parallel import Parallel, delayed

from skcare._base import Array, Recordings, gathering, groups_of, warn
from skcare._data import Settings
from skcare._estimators import fitted_model
from skcare._features.estimates import OwnEstimates
from skcare._tables import UNITS, Table
from skcare.exceptions import ModelWarning

_VOTERS = 16  # recordings that choose the noise; more would rarely change the choice


def by_fits(estimator: Any, table: Table, members: Array, settings: Settings, with_errors: bool) -> OwnEstimates:
    """`settings` have the step over which all the drifts are compared."""
    fits = (delayed(_own)(estimator, part, settings, with_errors) for part in _parts(table, members))
    found, messages = zip(*Parallel()(fits), strict=True)
    doubts = [own[0] for own in messages if own]
    if doubts:
        warn(
            f"The fits of {len(doubts)} of the {len(found)} recordings are doubtful or failed. The first: {doubts[0]}",
            ModelWarning,
        )
    return OwnEstimates(*map(np.array, zip(*found, strict=True)))


def with_one_noise(estimator: Any, table: Table, members: Array) -> Any:
    """Return the estimator with the noise that has most weight over a sample of the recordings.

    If each chose its own, their drifts would differ by that choice, and lean towards a prior besides.
    """
    weights: dict[str, float] = {}
    noises: dict[str, dict[str, Any]] = {}
    voters = np.unique(np.linspace(0, members.max(), _VOTERS).round())
    for part in _parts(table, members, voters):
        with gathering(), suppress(ValueError):
            for account in fitted_model(clone(estimator).fit(**part)).posterior.accounts:
                noise = account.noise
                if noise.period < np.inf:  # no other recording need have that period
                    continue
                kind = f"{noise.name} {noise.estimates_error}"
                weights[kind] = weights.get(kind, 0) + account.weight
                noises[kind] = {"noise": "white" if noise.memory == 0 else noise.given}
                if isinstance(estimator.measurement_error, str):
                    noises[kind]["measurement_error"] = noise.estimates_error
    chosen = noises[max(weights, key=weights.__getitem__)] if weights else {"noise": "white"}
    return clone(estimator).set_params(**chosen)


def _parts(table: Table, members: Array, wanted: Array | None = None) -> Iterator[dict[str, Any]]:
    """Yield the arguments of `fit` for each group."""
    rows = Recordings(np.arange(len(table.values)), table.lengths)
    for number, group in enumerate(groups_of(members)):
        if wanted is not None and number not in wanted:
            continue
        own = rows.chosen(group)
        times = pd.Index(own.ages) if table.times is None else table.times[own.values]
        index = _by_recording(own.owners, times)
        part = {"X": pd.DataFrame(table.values[own.values], index, table.layout.columns)}
        if table.variances is not None:
            part["errors"] = np.sqrt(np.broadcast_to(table.variances, table.values.shape)[own.values])
        if table.exog is not None:
            part["exog"] = pd.DataFrame(table.exog[own.values], index, list(table.exog_names))
        if table.inputs:
            part["exog"] = _with_inputs(part.get("exog"), [table.inputs[k] for k in group])
        yield part


def _by_recording(owners: Array, times: pd.Index) -> pd.Index:
    return pd.MultiIndex.from_arrays([owners, times], names=["recording", "time"]) if owners.any() else times


def _with_inputs(plain: pd.DataFrame | None, inputs: list[pd.DataFrame]) -> pd.DataFrame:
    """Return one frame at the inputs' times. They have a blank column for each plain regressor."""
    exog = pd.concat(inputs)
    owners = np.arange(len(inputs)).repeat([len(own) for own in inputs])
    exog.index = _by_recording(owners, exog.index)
    if plain is not None:
        exog[plain.columns] = plain
    return exog


def _own(estimator: Any, part: dict[str, Any], common: Settings, with_errors: bool) -> tuple[OwnEstimates, list[str]]:
    n = part["X"].shape[1]
    unknown = np.full((n, n), np.nan)
    with gathering() as messages:
        try:
            fitted = clone(estimator).set_params(group_means=False).fit(**part)
            stderr = fitted.inference(**part, random_state=0).phi.stderr if with_errors else np.zeros((n, n))
        except ValueError as error:
            return OwnEstimates(unknown, unknown, *unknown[[0, 0, 0]]), [str(error)]
    model = fitted_model(fitted)

    # At uneven times each fit has a step of its own.
    steps = common.dt / model.settings.dt
    if common.time_unit and model.settings.time_unit:
        steps *= UNITS[common.time_unit] / UNITS[model.settings.time_unit]
    phi = model.phi
    if steps != 1:
        phi = linalg.expm(-steps * model.fit.drift)
        decay = np.sqrt(np.abs(phi.diagonal() / model.phi.diagonal()))
        stderr = stderr * steps * np.outer(decay, decay)
    one, two = (model.process.noise.variance(span * steps).diagonal() for span in (1, 2))

    varies = model.data.variance.diagonal() > 0
    rows = part["X"].count().to_numpy(float)
    correlation = np.where(varies, two / (2 * one.clip(1e-300)) - 1, np.nan)
    phi = np.where(np.outer(varies, varies), phi, np.nan)
    return OwnEstimates(phi, stderr**2, rows, np.sqrt(one) * varies, correlation), [*map(str, messages)]
