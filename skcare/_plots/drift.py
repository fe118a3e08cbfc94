"""Displays of the drift."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from skcare._base import Array, probability, whole_number
from skcare._estimators import default_draws, fitted_model
from skcare._inference import EVALUATED, push_errors
from skcare._plots.base import Display, chosen_columns, chosen_entries, drift_name, literal, time_label
from skcare._process import transition
from skcare.diagnostics import horizon_profile, impulse_response

_MOST_POINTS = 100  # of a curve


@dataclass(kw_only=True, eq=False, repr=False)
class DriftDisplay(Display):
    """The entries of the drift, with their confidence intervals.

    Parameters
    ----------
    estimate, lower, upper : ndarray of shape (k,)
        The entries and their bounds.
    labels : list of str
        Their names.
    xlabel : str
        What they are.

    Examples
    --------
    >>> from skcare import RiccatiAR1Estimator
    >>> from skcare.plotting import DriftDisplay
    >>> from skcare.simulate import simulate_ar1
    >>> X = simulate_ar1(2000, [[0.7, 0.1], [0.1, 0.5]], random_state=0)
    >>> DriftDisplay.from_estimator(RiccatiAR1Estimator().fit(X), X).labels
    ['x0, x0', 'x0, x1', 'x1, x1']
    """

    estimate: Array
    lower: Array
    upper: Array
    labels: list[str]
    xlabel: str = "drift"

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        *,
        alpha: float = 0.05,
        columns: Sequence[Any] | None = None,
        ax: Any = None,
        **options: Any,
    ) -> Self:
        """Run the estimator's ``inference`` and draw the result.

        Parameters
        ----------
        estimator : fitted estimator
            The model.
        X : array-like of shape (n_samples, n)
            The training series.
        alpha : float, default=0.05
            One minus the confidence level.
        columns : list of names or positions, optional
            The series to show. The first four by default.
        ax : matplotlib Axes, optional
            Where to draw.
        **options
            Passed to ``inference``.

        Returns
        -------
        DriftDisplay
        """
        entries = chosen_entries(estimator, columns)
        result = estimator.inference(X, **options)
        estimate, lower, upper = (
            M[tuple(np.transpose(list(entries)))] for M in (result.estimate, *result.conf_int(alpha))
        )
        xlabel = f"{drift_name(estimator)}, with {100 * (1 - alpha):g}% intervals"
        return cls(estimate=estimate, lower=lower, upper=upper, labels=list(entries.values()), xlabel=xlabel).plot(ax)

    def _draw(self, ax: Any) -> None:
        rows = np.arange(len(self.labels))
        ax.axvline(0, color="0.7", linewidth=1)
        ax.hlines(rows, self.lower, self.upper, color="C0")
        ax.plot(self.estimate, rows, "o", color="C0")
        ax.set_yticks(rows, [literal(label) for label in self.labels])
        ax.set(xlabel=self.xlabel, ylim=(len(rows) - 0.5, -0.5))


@dataclass(kw_only=True, eq=False, repr=False)
class HorizonDisplay(Display):
    """The estimate against the horizon t. Under the right noise model the lines are flat.

    Parameters
    ----------
    t : ndarray of shape (m,)
        The horizons.
    estimates : ndarray of shape (m, k)
        Entries of the drift at each.
    labels : list of str
        The entries' names.
    chosen : float
        The horizon to mark.
    xlabel, ylabel : str
        Names of the axes.

    Examples
    --------
    >>> from skcare import RiccatiAR1Estimator
    >>> from skcare.plotting import HorizonDisplay
    >>> from skcare.simulate import simulate_ar1
    >>> fitted = RiccatiAR1Estimator().fit(simulate_ar1(2000, [[0.7]], random_state=0))
    >>> HorizonDisplay.from_estimator(fitted, t=[3, 6, 12]).estimates.shape
    (3, 1)
    """

    t: Array
    estimates: Array
    labels: list[str]
    chosen: float
    xlabel: str = "t"
    ylabel: str = "drift"

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, t: Any = None, columns: Sequence[Any] | None = None, ax: Any = None
    ) -> Self:
        """Draw :func:`~skcare.diagnostics.horizon_profile`.

        Parameters
        ----------
        estimator : fitted estimator
            The model.
        t : array-like, optional
            The horizons.
        columns : list of names or positions, optional
            The series to show. The first four by default.
        ax : matplotlib Axes, optional
            Where to draw.

        Returns
        -------
        HorizonDisplay
        """
        entries = chosen_entries(estimator, columns)
        profile = horizon_profile(estimator, t)
        return cls(
            t=profile.t,
            estimates=np.column_stack([profile.drift[:, i, j] for i, j in entries]),
            labels=list(entries.values()),
            chosen=estimator.t_,
            xlabel=time_label(estimator, "horizon t"),
            ylabel=drift_name(estimator),
        ).plot(ax)

    def _draw(self, ax: Any) -> None:
        for estimates, label in zip(self.estimates.T, self.labels, strict=True):
            ax.plot(self.t, estimates, ".-", label=literal(label))
        ax.axvline(self.chosen, color="0.5", linestyle=":", label="t of the fit")
        ax.set(xlabel=self.xlabel, ylabel=self.ylabel)
        ax.legend()


@dataclass(kw_only=True, eq=False, repr=False)
class ImpulseResponseDisplay(Display):
    """How shocks die away. The colour tells the series that responds, and the dashes the one shocked.

    Parameters
    ----------
    time : ndarray of shape (m,)
        Time since the shock.
    responses : ndarray of shape (m, k, k)
        As from :func:`~skcare.diagnostics.impulse_response`.
    labels : list of str
        The series' names.
    xlabel : str
        Name of the time axis.

    Examples
    --------
    >>> from skcare import RiccatiAR1Estimator
    >>> from skcare.plotting import ImpulseResponseDisplay
    >>> from skcare.simulate import simulate_ar1
    >>> fitted = RiccatiAR1Estimator().fit(simulate_ar1(2000, [[0.7]], random_state=0))
    >>> ImpulseResponseDisplay.from_estimator(fitted, steps=10).responses.shape
    (11, 1, 1)
    """

    time: Array
    responses: Array
    labels: list[str]
    xlabel: str = "time since the shock"

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        *,
        steps: int = 20,
        orthogonal: bool = False,
        columns: Sequence[Any] | None = None,
        ax: Any = None,
    ) -> Self:
        """Draw :func:`~skcare.diagnostics.impulse_response`.

        Parameters
        ----------
        estimator : fitted estimator
            The model.
        steps : int, default=20
            How many rows to follow the shocks for.
        orthogonal : bool, default=False
            Use uncorrelated shocks of one standard deviation.
        columns : list of names or positions, optional
            The series to show. The first four by default.
        ax : matplotlib Axes, optional
            Where to draw.

        Returns
        -------
        ImpulseResponseDisplay
        """
        names = chosen_columns(estimator, columns)
        responses = impulse_response(estimator, steps, orthogonal=orthogonal)
        return cls(
            time=fitted_model(estimator).settings.dt * np.arange(steps + 1),
            responses=responses[:, list(names)][:, :, list(names)],
            labels=list(names.values()),
            xlabel=time_label(estimator, "time since the shock"),
        ).plot(ax)

    def _draw(self, ax: Any) -> None:
        ax.axhline(0, color="0.7", linewidth=1)
        for shocked, responding in np.ndindex(self.responses.shape[1:]):
            label = literal(f"{self.labels[shocked]} → {self.labels[responding]}")
            style = ("-", "--", ":", "-.")[shocked % 4]
            ax.plot(self.time, self.responses[:, responding, shocked], style, color=f"C{responding}", label=label)
        ax.set(xlabel=self.xlabel, ylabel="response")
        ax.legend(ncols=1 + len(self.labels) // 3)


@dataclass(kw_only=True, eq=False, repr=False)
class StepResponseDisplay(Display):
    """How one series moves when an input rises by one unit and stays there. Each curve ends at its gain.

    Parameters
    ----------
    time : ndarray of shape (m,)
        Time since the input rose.
    responses, lower, upper : ndarray of shape (m, k)
        The response to each input, and its bounds.
    labels : list of str
        The inputs' names.
    xlabel, ylabel : str
        Names of the axes.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy.signal import lfilter
    >>> from skcare import RiccatiAR1Estimator
    >>> from skcare.plotting import StepResponseDisplay
    >>> rain, noise = np.random.default_rng(0).normal(size=(2, 2000, 1))
    >>> level = lfilter([1], [1, -0.5], rain + 0.1 * noise, axis=0)
    >>> fitted = RiccatiAR1Estimator(forcing=True).fit(level, exog=rain)
    >>> StepResponseDisplay.from_estimator(fitted, steps=2).responses.ravel().round(1)
    array([0. , 1. , 1.5])
    """

    time: Array
    responses: Array
    lower: Array
    upper: Array
    labels: list[str]
    xlabel: str = "time since the input rose"
    ylabel: str = "response"

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, column: Any = None, steps: int | None = None, alpha: float = 0.05, ax: Any = None
    ) -> Self:
        """Draw the response to each input, with its confidence band.

        Parameters
        ----------
        estimator : fitted estimator
            One with ``forcing``.
        column : name or position, optional
            The series that responds; by default the first. The axis names it.
        steps : int, optional
            How many rows to follow it for; by default five of the longest half-lives.
        alpha : float, default=0.05
            One minus the confidence level.
        ax : matplotlib Axes, optional
            Where to draw.

        Returns
        -------
        StepResponseDisplay
        """
        model = fitted_model(estimator)
        if model.forcing is None:
            raise ValueError("The fit has no inputs. Set forcing, or see ImpulseResponseDisplay for its shocks.")
        ((position, name),) = chosen_columns(estimator, [0 if column is None else column]).items()
        if steps is None:
            steps = int(np.ceil(5 * model.half_lives[0] / model.settings.dt))
        rows = np.unique(np.linspace(0, whole_number(steps, "steps", 1), _MOST_POINTS).round().astype(int))
        draws = default_draws(model)
        chosen = slice(None, None, max(len(draws.drift) // EVALUATED, 1))
        drifts = model.fit.drift - np.concatenate([0 * draws.drift[:1], draws.drift[chosen]])
        errors = push_errors(draws, model)[0]
        gains = np.linalg.solve(drifts, model.forcing.push - np.concatenate([0 * errors[:1], errors[chosen]]))
        gains = gains[..., :-1]  # the last push is that of the start
        phis = transition(drifts, model.settings.continuous)
        curves = np.array([(gains - np.linalg.matrix_power(phis, row) @ gains)[:, position] for row in rows])
        tail = probability(alpha, "alpha") / 2
        lower, upper = np.quantile(curves[:, 1:], [tail, 1 - tail], axis=1)
        return cls(
            time=model.settings.dt * rows,
            responses=curves[:, 0],
            lower=lower,
            upper=upper,
            labels=list(model.forcing.names),
            xlabel=time_label(estimator, "time since the input rose"),
            ylabel=f"response of {name}",
        ).plot(ax)

    def _draw(self, ax: Any) -> None:
        ax.axhline(0, color="0.7", linewidth=1)
        for k, label in enumerate(self.labels):
            ax.plot(self.time, self.responses[:, k], color=f"C{k}", label=literal(label))
            ax.fill_between(self.time, self.lower[:, k], self.upper[:, k], color=f"C{k}", alpha=0.2, linewidth=0)
        ax.set(xlabel=self.xlabel, ylabel=literal(self.ylabel))
        ax.legend()
