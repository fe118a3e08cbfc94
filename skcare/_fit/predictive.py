"""The posterior predictive law of a fit: the one way in which it forecasts.

One series may also be forecast in another form: on a log or root scale, and with the trend, steps and season that were
found left to the rivals, in which they may evolve. The form is chosen by the same evidence.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from skcare._base import Array, Points
from skcare._data import Settings
from skcare._forecast import STRETCH, BoxCox, Choice, Mixture, Options, Predictor, window_length
from skcare._mean import Mean
from skcare._process import Process

_POWERS = {1.0: 1.0, 0.75: 0.6, 0.5: 0.4, 0.25: 0.25, 0.0: 0.15}  # and their prior odds, as chosen on M3
_NARROW = 1.3  # the highest value over the lowest, below which the scale hardly matters
_FLOOR = 0.05  # of the lowest value
_LONGEST_PERIOD = STRETCH / 2  # of a season that a window can follow
_SHORT = 1.25 * STRETCH  # rows, of which one window holds nearly all


@dataclass(frozen=True)
class Form:
    """A scale, and the mean on it. Values come and go about the fitted level."""

    fitted: Mean
    own: Mean
    scale: BoxCox = field(default_factory=BoxCox)
    offset: float = 0.0

    def inner(self, X: Points, terms: Array | None) -> Points:
        """Return points that the fitted mean has centred, on this scale and centred by its mean."""
        if self.own is self.fitted and self.scale.power == 1:
            return X
        return replace(X, values=self.scale.inner(X.values + self.fitted.at(terms)) - self.mean_at(terms))

    def mean_at(self, terms: Array | None) -> Array:
        return self.own.at(terms) + self.offset

    def log_slopes(self, X: Points, terms: Array | None) -> Array | float:
        return 0.0 if self.scale.power == 1 else self.scale.log_slopes(X.values + self.fitted.at(terms))[:, 0]


class Predictive(NamedTuple):
    """Its methods take points that the fitted mean has centred. What they return is on the form's scale."""

    mixture: Mixture
    form: Form

    @classmethod
    def plain(cls, process: Process, mean: Mean) -> "Predictive":
        return cls(Mixture([Predictor(process, window_length(len(process.drift)))], np.ones(1)), Form(mean, mean))

    @classmethod
    def of(
        cls, process: Process, mean: Mean, rows: Points, n_rows: float, settings: Settings, is_pushed: bool
    ) -> "Predictive":
        """`rows` are the centred ones that are still at hand."""
        options = Options(_period(mean, rows, settings), settings.noise is not None, settings.may_trend)
        choice = Choice(process, rows, n_rows, options)
        native = Form(mean, mean)
        if len(process.drift) > 1 or mean.levels.by_recording or is_pushed:  # a spread or a sum needs a common scale
            return cls(choice.mixture(choice.kinds(), process.autocovariance(0)[0]), native)

        terms = mean.fitted_terms
        forms = _forms(mean, rows, n_rows, settings, options)
        stretches = choice.stretches(np.ones(1))
        values = np.hstack([each.inner(rows, terms).values[choice.complete] for each in forms])
        weighing = choice.weighed(values, stretches)
        if weighing is None:
            return cls.plain(process, mean)

        used = np.flatnonzero(choice.complete)[np.concatenate([each.rows[:, 1:].ravel() for each in stretches])]
        of_fit = np.full(len(forms), -np.inf)
        log_masses = np.log([_POWERS[each.scale.power] for each in forms])
        for k, form in enumerate(forms):
            if form.own is mean and form.scale.power == 1:
                of_fit[k] = choice.mass_of_fit(np.ones(1), stretches, weighing)
            jacobian = np.broadcast_to(form.log_slopes(rows, terms), len(rows.values))[used].sum()
            optimism = len(form.own.terms.names) * weighing.count / n_rows  # they were fitted to these values
            log_masses[k] += weighing.temper * (jacobian - optimism)
        log_masses += np.logaddexp(weighing.by_form, of_fit)

        # Take the median power, and the likelier mean beside it.
        powers = np.array([each.scale.power for each in forms])
        power = powers[special.softmax(log_masses).cumsum().searchsorted(0.5)]
        best = int(np.where(powers == power, log_masses, -np.inf).argmax())
        variance = np.mean(values[:, best] ** 2) * np.eye(1)
        return cls(choice.mixture([weighing.kinds(best, of_fit[best])], variance), forms[best])

    def forecast(
        self, X: Points, ahead: Array, terms: Array | None, wanted: Array | None, with_variances: bool
    ) -> tuple[Array, Array]:
        """Return means and variances. `terms` are those of X's rows, and `wanted` those ahead."""
        X = self.form.inner(X, terms)
        means, variances = self.mixture.forecast(X, ahead)
        if with_variances:
            likeliest = self.mixture.predictors[0]
            variances += self.form.own.added_variance(lambda each: likeliest.forecast(each, ahead)[0], X, terms, wanted)
        return means + self.form.mean_at(wanted), variances

    def one_step(self, X: Points, terms: Array | None, with_variances: bool) -> tuple[Array, Array]:
        """Return the same for each row, from those before it."""
        X = self.form.inner(X, terms)
        means, variances = self.mixture.one_step(X, with_variances)
        if with_variances:
            likeliest = self.mixture.predictors[0]
            variances += self.form.own.added_variance(lambda each: likeliest.one_step(each, False)[0], X, terms, terms)
        means += self.form.mean_at(terms)
        return means, variances

    def score(self, X: Points, terms: Array | None, weights: Array | None) -> float:
        """Return the mean log-density of the rows that hold a value, in the series' own units."""
        weights = None if weights is None else weights[X.is_filled]
        if not (X.is_filled.any() and (weights is None or weights.any())):
            raise ValueError("Every value of X is missing or has no weight, so there is nothing to score.")
        terms = None if terms is None else terms[X.is_filled]
        densities = self.mixture.log_densities(self.form.inner(X.filled, terms)) + self.form.log_slopes(X.filled, terms)
        return float(np.average(densities, weights=weights))


def _period(mean: Mean, rows: Points, settings: Settings) -> float:
    """Return that of the season that may evolve: the shortest that was fitted, or else the calendar's."""
    periods = [period for period, _ in mean.terms.seasons] or settings.calendar
    longest = min(_LONGEST_PERIOD, rows.lengths.max() - 2)
    is_on_grid = not (rows.times % 1).any()
    return min((each for each in periods if 2 <= each <= longest and is_on_grid), default=0)


def _forms(mean: Mean, rows: Points, n_rows: float, settings: Settings, options: Options) -> list[Form]:
    """Return them by falling power."""
    design = mean.design
    terms = mean.fitted_terms
    deviations = rows.values + mean.at(terms)
    level = mean.overall.item()
    lowest, highest = (level + extreme(deviations) for extreme in (np.nanmin, np.nanmax))
    has_powers = settings.box_cox and 0 < _NARROW * lowest < highest and not rows.variances.any()

    # The rivals can stand in only for terms that nobody asked for. In a short series they do better.
    is_followed = all(options.period and (options.period / each) % 1 == 0 for each, _ in mean.terms.seasons)
    may_drop = is_followed and not (settings.has_named_terms or mean.terms.regressors or (design and design.is_exact))
    may_keep = not may_drop or n_rows > _SHORT or bool(mean.terms.breaks)

    forms = []
    for power in _POWERS if has_powers else [1.0]:
        scale = BoxCox(power, level, _FLOOR * lowest / level) if has_powers else BoxCox()
        values = scale.inner(deviations)
        if power == 1 and (design is None or may_keep):
            forms.append(Form(mean, mean))
        elif design is None:
            forms.append(Form(mean, mean, scale, float(np.nanmean(values))))
        elif may_keep:
            coefs = replace(design, points=replace(design.points, values=values)).plain
            own = replace(mean, coefs=coefs._replace(errors=mean.coefs.errors))
            forms.append(Form(mean, own, scale, coefs.values[0].item()))
        if design and may_drop:
            forms.append(Form(mean, Mean.constant(mean.levels), scale, float(np.nanmean(values))))
    return forms
