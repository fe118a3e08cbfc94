"""What a fit may ask of its data."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from skcare._base import Array, Points, Recordings, fields_of
from skcare._estimation import Fit, Settings
from skcare._likelihood import Coefficients, Design, Likelihood
from skcare._moments import Mean, Pool, Sample, Start, with_full_rank
from skcare._process import Process, drift_of, kept_within
from skcare._selection import Rivals, Weighing


@dataclass(frozen=True, eq=False)
class Data(ABC):
    settings: Settings
    _: KW_ONLY
    design: Design | None = None  # if the values are what a moving mean leaves
    coefs: Coefficients | None = None  # of the mean that was taken off

    # Whether a Riccati equation gives the drift, so that it has a horizon and the limit theorem applies.
    has_equation: ClassVar[bool]

    __getstate__ = fields_of

    # What they show

    @property
    @abstractmethod
    def observed(self) -> Sample:
        """γ as the rows give it, with the mean that was taken off."""

    @cached_property
    def sample(self) -> Sample:
        """The same at full rank, which a fit starts from."""
        return self.observed.with_gamma(with_full_rank(self.observed.gamma))

    def restored(self, fit: Fit) -> Sample:
        """Return the same, with what the recordings' own means took from it put back."""
        return self.sample if fit.status == "zero" else self.sample.restored(fit.process)

    @property
    @abstractmethod
    def recent(self) -> Points:
        """The rows from which forecasts go on."""

    @property
    @abstractmethod
    def rows(self) -> Pool | None:
        """The sums, if the values are exact and whole steps apart."""

    @property
    @abstractmethod
    def start(self) -> Start | None:
        """How the recordings start away from equilibrium, if they do. γ and the likelihood are then free of that."""

    def settled(self, X: Recordings) -> Recordings:
        """Return the training series without the decay from its start."""
        if self.start is None or len(X) != len(self.start.excess):
            return X
        return replace(X, values=X.values - self.start.decays(Points.of(X)))

    @abstractmethod
    def sketch(self, starts: Array) -> tuple[Array, list[tuple[Array, int]]]:
        """Return the first steps, and the means of blocks of steps as an outline has them.

        Recordings begin at the steps `starts`, and are averaged.
        """

    @property
    def usual_variances(self) -> Array | None:
        """Of the values' own errors, by column. Values that come later without any are taken to be alike."""
        return None

    @abstractmethod
    def are(self, X: Recordings) -> bool:
        """Say whether these are the same values."""

    # The fit

    @abstractmethod
    def require_enough(self, labels: list[str]) -> None:
        """Raise unless they allow a fit."""

    @abstractmethod
    def likelihood(self) -> Likelihood:
        """Return what judges a drift and a noise."""

    @cached_property
    def rivals(self) -> Rivals:
        return Rivals.of(self.likelihood(), self.settings, self.clustering)

    @property
    def clustering(self) -> float:
        """How many times a Gaussian likelihood overrates the evidence, since the shocks' sizes cluster."""
        return 1.0

    @abstractmethod
    def solve(self) -> tuple[Fit, Mean]:
        """Return the fit under the noise that was given or is best, and the mean that goes with it."""

    @cached_property
    def solution(self) -> tuple[Fit, Mean]:
        """The same, with what a start away from equilibrium shows of the drift."""
        fit, mean = self.solve()
        return _with_decay(fit, self.start, self.sample, self.settings) if self.start else fit, mean

    @cached_property
    def weighing(self) -> Weighing | None:
        """What every noise says of each mode's rate; None if no noise gives these data a likelihood."""
        if not np.isfinite(self.rivals.explanations[0].cost):
            return None
        roughness = self.design.roughness if self.design else np.zeros(0)
        # The decay from a start is in no spectrum, so where it says the most, the likeliest noise speaks alone.
        in_steps = None if self.start and self.start.outweighs(self.sample) else self.in_steps
        return Weighing(self.solution[0], self.rivals, self.settings, in_steps, roughness)

    @abstractmethod
    def refit(self, fit: Fit, like: Recordings | None, rng: np.random.Generator) -> Fit:
        """Return the same kind of fit to a path of this one. It has our times and gaps, which `like` may show."""

    # Their flaws

    @abstractmethod
    def wild_values(self, labels: list[str]) -> list[str]:
        """Return a message if some values lie far beyond the others."""

    @abstractmethod
    def flaws(self, fit: Fit) -> Iterator[str]:
        """Yield what limits this way of fitting, here."""

    @abstractmethod
    def repair(self, fit: Fit) -> str:
        """Say what it means that the drift had to be kept stationary."""

    @property
    def lacks_pairs(self) -> bool:
        """Whether the fit rests on a small share of the values, which only a bootstrap with their gaps can show."""
        return False

    def may_have_second_root(self, fit: Fit) -> bool:
        return False

    @property
    def variance(self) -> Array:
        """The covariance of the columns within a row, which shows whether they repeat each other."""
        return self.observed.gamma[0]

    def by_step(self, fit: Fit) -> Sample:
        """Return a sample whose diagonal is fit to show trends and cycles."""
        return self.restored(fit)

    @property
    @abstractmethod
    def in_steps(self) -> Sample | None:
        """A sample from which the spectrum of any combination of the columns can be read, if there is one.

        Nothing that the mean took from it is put back.
        """

    @abstractmethod
    def largest_error(self) -> Array:
        """Return the variance of a white error that would account for all the change between neighbours."""

    @abstractmethod
    def variance_within(self, process: Process) -> Array:
        """Return how much each column of the process would vary about its recordings' own means."""


def _with_decay(fit: Fit, start: Start, sample: Sample, settings: Settings) -> Fit:
    """A long way back to equilibrium shows the drift better than the noise around it does."""
    structure = settings.structure
    if (phi := start.blended(fit.process.phi, sample.n_rows * sample.gamma[0])) is None or fit.shrinkage:
        return fit
    phi = phi if structure.is_masked else structure.nearest(phi, np.ones(sample.n))
    drift, is_inside = drift_of(phi, sample.n_rows, settings.continuous)
    if structure.is_masked:
        drift = kept_within(drift, structure.free, sample.n_rows, settings.continuous)[0]
    return replace(fit, drift=drift, status="solved") if is_inside else fit
