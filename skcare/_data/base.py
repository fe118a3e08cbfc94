"""What is kept of the values, behind one face: sums if they are evenly spaced, and otherwise the values themselves."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property

from skcare._base import Array, Points, Recordings, fields_of
from skcare._data.dependence import CommonShocks, common_shocks
from skcare._data.jumps import Jumps
from skcare._data.redundancy import with_full_rank
from skcare._data.sample import Sample
from skcare._data.settings import Settings
from skcare._data.statistics import SufficientStatistics
from skcare._data.transient import Transient
from skcare._process import Process


@dataclass(frozen=True, eq=False)
class Data(ABC):
    settings: Settings
    _: KW_ONLY
    transient: Transient | None = None  # γ and the likelihood are free of it
    starts: Array | None = None  # the step at which each recording begins; by default all begin together
    taken_by_mean: Callable[[int], Array] | None = None  # what a fitted moving mean took from γ, up to a given lag

    __getstate__ = fields_of

    @property
    @abstractmethod
    def observed(self) -> Sample:
        """γ as the rows give it, with the mean that was taken off."""

    @cached_property
    def sample(self) -> Sample:
        """The same at full rank, which a fit starts from."""
        return self.observed.with_gamma(with_full_rank(self.observed.gamma))

    def restored(self, process: Process) -> Sample:
        """Return the same, with what the recordings' own means took from it put back."""
        return self.sample.restored(process)

    @property
    @abstractmethod
    def recent(self) -> Points:
        """The rows from which forecasts go on."""

    @property
    @abstractmethod
    def rows(self) -> SufficientStatistics | None:
        """The sums, if the values are exact and whole steps apart."""

    def less_transient(self, X: Recordings) -> Recordings:
        """Return the training series without the decay from its start."""
        if self.transient is None or len(X) != len(self.transient.excess):
            return X
        return replace(X, values=X.values - self.transient.decays(Points.of(X)))

    @abstractmethod
    def sketch(self, starts: Array) -> tuple[Array, list[tuple[Array, int]]]:
        """Return the first steps, and the means of blocks of steps as `BlockMeans` has them.

        Recordings begin at the steps `starts`, and are averaged.
        """

    @property
    def usual_variances(self) -> Array | None:
        """Of the values' own errors, by column. Values that come later without any are taken to be alike."""
        return None

    @abstractmethod
    def are(self, X: Recordings) -> bool:
        """Say whether these are the same values."""

    @cached_property
    def common_shocks(self) -> CommonShocks:
        if not self.observed.mean.is_pooled:
            return CommonShocks()
        rows, ages, owners = self._in_own_time()
        return common_shocks(rows, ages if self.starts is None else ages + self.starts[owners], owners)

    @property
    def design_effect(self) -> float:
        """How many values tell as much as one does in a stationary, independent sample."""
        return self.common_shocks.design_effect * (self.transient.dilution if self.transient else 1)

    @abstractmethod
    def _in_own_time(self) -> tuple[Recordings, Array, Array]:
        """Return stretches of consecutive values, each one's step within its recording, and that recording."""

    @property
    @abstractmethod
    def jumps(self) -> Jumps | None:
        """The sizes of the changes from value to value; None if it is plain that none stands apart."""

    @property
    def lacks_pairs(self) -> bool:
        """Whether the fit rests on a small share of the values, which only a bootstrap with their gaps can show."""
        return False

    @property
    def variance(self) -> Array:
        """The covariance of the columns within a row, which shows whether they repeat each other."""
        return self.observed.gamma[0]

    def by_step(self, restored: Sample) -> Sample:
        """Return a sample whose diagonal is fit to show trends and cycles."""
        return restored

    @abstractmethod
    def largest_error(self) -> Array:
        """Return the variance of a white error that would account for all the change between neighbours."""
