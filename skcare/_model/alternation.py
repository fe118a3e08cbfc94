"""A fit about a mean that moves: the rest and the mean's coefficients, in turn."""

from dataclasses import replace

import numpy as np

from skcare._data import Data, data_left_by
from skcare._estimation import Settings
from skcare._likelihood import Coefficients, Design
from skcare._model.model import Model
from skcare._model.moving import Moving
from skcare._moments import null_directions
from skcare._noise import NoiseModel
from skcare._terms import Terms

_SHORT_RECORDING = 200  # rows
_SMALL, _FEW_RELAXATIONS = 8000, 50  # rows times the cube of the columns; and in those rows


def estimate_about(terms: Terms, design: Design, settings: Settings, labels: list[str]) -> Model:
    """The likelihood of points takes in both at once, so it needs no turns."""

    def fitted(coefs: Coefficients, settings: Settings) -> Model:
        return Model.estimate(data_left_by(design, coefs, settings), labels)

    white = NoiseModel.of("white", len(labels), settings.dt, settings.continuous)
    quick = replace(settings, noise=white, t=None, delta=1, measurement_error=False, on_indefinite="repair")
    coefs, data = design.plain, data_left_by(design, design.plain, quick)
    if found := _given_start(design, data):
        design, coefs = found
        coefs = design.under(fitted(coefs, quick).process)
    elif not settings.by_value and (design.is_joint or settings.structure.by_column):
        coefs = design.under(Model.estimate(data, labels).process)
        coefs = design.under(fitted(coefs, quick).process)
    model = fitted(coefs, settings)
    if len(coefs.errors) and (model.fit.noise.memory != 0 or model.fit.noise.has_error):
        model = fitted(design.under(model.process), settings)
    elif len(coefs.errors) and _is_short(model):
        peak = data_left_by(design, coefs, replace(quick, by_value=True)).solve()[0]
        model = replace(model, fit=replace(peak, t=model.fit.t))
    return model.with_moving(Moving(terms, design, design.under(model.process)))


def _given_start(design: Design, left: Data) -> tuple[Design, Coefficients] | None:
    """Least squares can spread the decay from a start over the terms. Given the first rows, it shows again."""
    is_short = np.median(design.points.lengths) <= _SHORT_RECORDING
    if not (left.start or is_short) or not (pilot := design.by_regression(left.settings.continuous)):
        return None
    coefs = (given := replace(design, given_start=True)).under(pilot)
    return (given, coefs) if data_left_by(given, coefs, left.settings).start else None


def _is_short(model: Model) -> bool:
    """Under white noise the likelihood's peak then costs little, and errs some 5% less than the equation's root."""
    settings, data = model.settings, model.data
    is_free = data.has_equation and not (settings.t or settings.shrinks or model.fit.noise.fixes_variance)
    is_short = model.n_rows * model.n**3 <= _SMALL and model.n_rows * model.process.rates.min() < _FEW_RELAXATIONS
    is_sound = settings.on_indefinite == "repair" and not null_directions(data.variance)[0].size
    return is_free and is_short and is_sound and not (data.start or model.is_averaged)
