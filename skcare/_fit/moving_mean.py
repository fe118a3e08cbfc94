"""A fit about a mean that moves, by iterated generalized least squares (Cochrane and Orcutt, 1949).

The process is fitted to what the mean leaves, and the mean under that process, in turn.
"""

from dataclasses import replace

import numpy as np

from skcare._data import Data, Settings, null_directions
from skcare._fit.model import Model
from skcare._fit.routes import estimation_about
from skcare._mean import Coefficients, Design, Mean, Terms

_SHORT_RECORDING = 200  # rows
_CHEAP = 8000  # rows times the cube of the columns
_MANY_RELAXATIONS = 100  # for each term; fitting the terms then moves the rate by a few percent, so one turn will do
_FEW_RELAXATIONS = 50  # in the sample; the rate is then known to no better than a fifth


def estimate_about(terms: Terms, design: Design, settings: Settings, labels: list[str]) -> Model:
    """The likelihood of points takes in both at once, so it needs no turns."""

    def fitted(coefs: Coefficients, settings: Settings) -> Model:
        return Model.estimate(estimation_about(design, coefs, settings), labels)

    quick = settings.quick
    coefs = design.plain
    first = estimation_about(design, design.plain, quick)
    found = _given_start(design, first.data)
    if found:
        design, coefs = found
        coefs = design.under(fitted(coefs, quick).process)
    elif not settings.by_value and (design.is_joint or settings.structure.by_column):
        pilot = Model.estimate(first, labels)
        coefs = design.under(pilot.process)
        if pilot.n_rows * pilot.process.rates.min() < _MANY_RELAXATIONS * len(terms.names):
            coefs = design.under(fitted(coefs, quick).process)
    model = fitted(coefs, settings)
    if len(coefs.errors) and (model.fit.noise.memory != 0 or model.fit.noise.has_error):
        model = fitted(design.under(model.process), settings)
    elif len(coefs.errors) and _is_short(model):
        peak, _ = estimation_about(design, coefs, replace(quick, by_value=True)).solution
        model = replace(model, fit=replace(peak, t=model.fit.t))
    mean = Mean.moving(terms, design, design.under(model.process), model.data.observed.mean)
    return replace(model, mean=mean)


def _is_short(model: Model) -> bool:
    """Say whether the restricted likelihood's own peak should replace the root, under white noise.

    Over few relaxation times the coefficients and the drift depend so much on each other that the turns stop short of
    it. On few values it also costs little.
    """
    settings = model.settings
    is_root_asked_for = settings.t or settings.shrinks or settings.on_indefinite != "repair"
    if is_root_asked_for or model.fit.noise.fixes_variance or model.is_averaged:
        return False
    if not model.has_equation or model.data.transient or null_directions(model.data.variance)[0].size:
        return False
    is_cheap = model.n_rows * model.n**3 <= _CHEAP
    return is_cheap and model.n_rows * model.process.rates.min() < _FEW_RELAXATIONS


def _given_start(design: Design, left: Data) -> tuple[Design, Coefficients] | None:
    """Least squares can spread the decay from a start over the terms. Given the first rows, it shows again."""
    is_short = np.median(design.points.lengths) <= _SHORT_RECORDING
    pilot = design.by_regression(left.settings.continuous) if left.transient or is_short else None
    if pilot is None:
        return None
    given = replace(design, given_start=True)
    coefs = given.under(pilot)
    return (given, coefs) if estimation_about(given, coefs, left.settings).data.transient else None
