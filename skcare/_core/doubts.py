"""Reasons to distrust a fit, in words."""

from collections.abc import Iterator

import numpy as np
from scipy import linalg, special

from skcare._core.matrices import Array, diagonals
from skcare._core.model import Model
from skcare._core.redundancy import with_full_rank
from skcare._core.regression import instrument_count, regress
from skcare.noise import MovingAverageNoise

_CYCLIC = 0.98
_FALSE_ALARM = 1e-3


def doubts(model: Model, labels: list[str]) -> Iterator[str]:
    yield from _about_the_solution(model)
    yield from _about_degeneracy(model, labels)


def _about_the_solution(model: Model) -> Iterator[str]:
    fit, t = model.fit, model.fit.t * model.settings.dt
    if fit.status == "zero":
        yield (
            f"The drift is set to zero, since at t={t:g} C or D is not positive definite or the root is not "
            "stationary. Try another t, check v(t), or set on_indefinite='repair'."
        )
    if fit.status == "repaired":
        yield (
            f"The equation at t={t:g} has no stationary solution, so the nearest stationary drift is returned: "
            "some mode reverts too slowly for this sample, or too fast for its sampling. Forecasts remain usable, "
            "but do not trust the extreme half-lives. Try another t or noise."
        )
    if not fit.settled:
        yield (
            "The bias corrections did not converge, so the drift may be biased. The model suits these data "
            "poorly: try another noise, or RiccatiAR1Estimator if the series reverts within a row or two."
        )


def _about_degeneracy(model: Model, labels: list[str]) -> Iterator[str]:
    gamma, assumed = with_full_rank(model.gamma), model.fit.assumed
    own = diagonals(gamma)[: max(3, int(model.n_rows / 3))]
    correlation = own / own[0]
    has_left = np.minimum.accumulate(correlation, axis=0)[:-1] < 0.5
    if (cyclic := (has_left & (np.abs(correlation[1:]) > _CYCLIC)).any(axis=0)).any():
        yield (
            f"{_columns(labels, cyclic)}: the series is cyclic, so two drifts fit it equally well and the one "
            "returned means little. Remove the cycle, and fit what is left."
        )
    if isinstance(assumed, MovingAverageNoise) and assumed.coefs is None:
        # The drift shows only in the part of a row that the past beyond the noise's reach predicts.
        explained = regress(gamma, assumed, len(gamma) - 2, 1.0).regressors
        if model.settings.diagonal:
            weakest = (np.diag(explained) / own[0]).min()
        else:
            weakest = linalg.eigvalsh(explained, gamma[0])[0]
        df = (instrument_count(len(gamma), assumed.q) - 1) * len(labels) + 1
        if model.n_rows * weakest < special.chdtri(df, _FALSE_ALARM):
            yield (
                "A moving-average root cancels an autoregressive one, or nearly, so other drifts fit equally "
                "well. Lower q, use noise='white', or add rows."
            )


def _columns(labels: list[str], chosen: Array) -> str:
    names = [repr(label) for label, is_chosen in zip(labels, chosen, strict=True) if is_chosen]
    more = f" and {len(names) - 5} more" if len(names) > 5 else ""
    return f"Column{'s' * (len(names) > 1)} {', '.join(names[:5])}{more}"
