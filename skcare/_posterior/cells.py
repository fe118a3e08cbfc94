"""The posterior of one mode, by adaptive quadrature: the cells that hold most of it are halved until none holds much.

A cell is a family of noises, a size of the curve, and a box in four coordinates: z = artanh φ, two shares of the
shape's axes, and a share of the range of measurement errors.
"""

import itertools
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from skcare._base import Array, Recordings, log_sum, stepped
from skcare._posterior.evidence import Evidence
from skcare._posterior.exponentials import Pairs
from skcare._posterior.prior import CURVES, Family, error_ratios, errors_and_faintness, log_pole_prior
from skcare._process import pole_range

POLE, FIRST, SECOND, ERROR = range(4)
_UNIT_ROOT = 30  # a relaxation time of so many times the sample's length stands for a unit root
_POLE_STEP = 0.3  # at first; a slow half-life then grows by 80% from cell to cell
FIRST_NODES, _OTHER_NODES = 8, 4  # at first, along the first axis of a noise, and along any others
_SETTLED = 0.3  # the share of its own part that no cell may exceed, before the part is weighed against the others
_HOPELESS = 6  # in log odds
_HEAVY = 0.03  # the share of the whole posterior that no cell may exceed
_BEAM = 6  # neighbourhoods that are halved together, so as to follow the ridge along which a shape trades with the pole
_PROSPECT = 3  # times what the best cell's neighbours lose; with less, sharp parts of 100,000 rows were missed
_BEYOND_MENDING = 9  # in log odds
_MOST_HALVINGS = 16
_NEEDED = 50  # the log odds of a curve at which a loss L counts as log(1 + L)


class Cells(NamedTuple):
    """Arrays run over the cells first."""

    families: Array  # positions in a list
    curves: Array  # positions in `CURVES`
    centres: Array
    widths: Array  # zero along an axis that the family lacks
    log_masses: Array = np.zeros(0)  # of the posterior, up to a constant
    is_swapped: Array = np.zeros(0, bool)  # the noise is slower than the drift
    errors: Array = np.zeros(0)  # the variance of the measurement error, where one is estimated
    beyond_bands: Array = np.zeros(0)  # at uneven times, the part of the log-likelihood that the gaps' lengths give

    @property
    def is_unit_root(self) -> Array:
        """Their mass is a likelihood, since no prior is put on the unit root."""
        has_width = self.widths[:, POLE] > 0
        return ~has_width & has_width.any()

    def at(self, which: Array) -> "Cells":
        positions = np.flatnonzero(which) if which.dtype == bool else which  # a mask would be searched for each field
        return Cells(*(each.take(positions, axis=0) for each in self))

    @classmethod
    def joined(cls, parts: list["Cells"]) -> "Cells":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def pole_edges(evidence: Evidence, can_alternate: bool) -> Array:
    """Return z from end to end. Few series alternate, so those cells are wider. The unit root has one of no width."""
    highest = np.arctanh(pole_range(_UNIT_ROOT * evidence.n_rows, False)[1])
    count = int(np.ceil(highest / (_POLE_STEP * evidence.thinning)))
    positive = np.linspace(0 if can_alternate else pole_range(evidence.n_rows, True)[0], highest, count + 1)
    negative = -np.geomspace(highest, _POLE_STEP, 6 if can_alternate else 0)
    return np.concatenate([negative, positive, [highest]])


def explored(evidence: Evidence, families: list[Family], edges: Array, has_curve: bool, may_swap: bool) -> Cells:
    """Return cells that cover these poles and families. Two equal edges hold the pole there."""

    def weighed(cells: Cells) -> Cells:
        stepped()
        return _weighed(cells, evidence, families, may_swap)

    kinds = tuple((each.n_axes, each.has_error) for each in families)
    cells = _first_cells(kinds, tuple(edges), evidence.thinning)
    cells = weighed(cells._replace(curves=cells.curves + has_curve * (len(CURVES) - 1)))
    if not len(cells.families):
        raise ValueError(
            f"The growth(t) of {families[0].noise.name} describes no noise anywhere within its bounds. It must be "
            "finite, zero at t = 0, positive after, and grow more slowly than t²."
        )
    if has_curve:  # a cell that the largest curve cannot mend is no better under the others
        logs = cells.log_masses - log_pole_prior(cells.centres[:, POLE]) * (cells.widths[:, POLE] > 0)
        kept = cells.at(logs > logs[~cells.is_swapped].max() - _BEYOND_MENDING)
        others = [kept._replace(curves=0 * kept.curves + k) for k in range(len(CURVES) - 1)]
        cells = Cells.joined([cells, weighed(Cells.joined(others))])
    for _ in range(_MOST_HALVINGS):
        is_halved = _too_coarse(_forgiven(cells), evidence.thinning)
        if not is_halved.any():
            break
        cells = Cells.joined([cells.at(~is_halved), weighed(_halves(cells.at(is_halved)))])
    return _forgiven(cells)


def _forgiven(cells: Cells) -> Cells:
    """A curve would also change how the innovations grow with the gaps, which no band shows.

    So beside one, what a cell loses there against the best cell counts only by its log, as under a heavy-tailed law.
    The tails are as heavy as the bands show a curve to be needed, since the gaps tell much of a noise that does fit.
    """
    if not cells.beyond_bands.any():
        return cells
    best = cells.log_masses.argmax()
    need = cells.log_masses[best] - cells.log_masses[cells.curves == cells.curves.min()].max()
    slack = (need / _NEEDED * (cells.curves > 0)).clip(1e-12)
    losses = (cells.beyond_bands[best] - cells.beyond_bands).clip(0)
    return cells._replace(log_masses=cells.log_masses + losses - np.log1p(slack * losses) / slack)


@lru_cache(maxsize=32)
def _first_cells(kinds: tuple[tuple[int, bool], ...], edges: tuple[float, ...], thinning: int) -> Cells:
    parts = []
    for family, (n_axes, has_error) in enumerate(kinds):
        counts = (
            FIRST_NODES * (n_axes > 0),
            _OTHER_NODES * (n_axes > 1),
            (_OTHER_NODES if n_axes else FIRST_NODES) * has_error,
        )
        axes = [np.array(edges), *(np.linspace(0, 1, 1 + each // thinning) if each else np.zeros(2) for each in counts)]
        lows = np.array(list(itertools.product(*(each[:-1] for each in axes))))
        widths = np.array(list(itertools.product(*map(np.diff, axes))))
        parts.append(Cells(np.full(len(lows), family), np.zeros(len(lows), int), lows + widths / 2, widths))
    return Cells.joined(parts)


def _too_coarse(cells: Cells, thinning: int) -> Array:
    """Say which cells to halve: the heaviest of each part, if it is unresolved and may yet matter.

    A part is a family under one curve. Each is refined by itself, or a broad part would hide a sharp one. So are the
    swapped cells and the unit root's, which have no share in the mode's own posterior.
    """
    is_aside = cells.is_swapped | cells.is_unit_root
    parts = (cells.families * len(CURVES) + cells.curves) * 2 + is_aside
    order = np.argsort(-cells.log_masses)
    order = order[np.argsort(parts[order].astype(np.int16), kind="stable")]  # small integers sort in linear time
    counts = np.bincount(parts)
    ranked = Recordings(cells.log_masses[order], counts[counts > 0])
    best = ranked.values[ranked.starts]
    shares = 1 / ranked.sums(np.exp((ranked.values - ranked.by_row(best)).clip(-60)))  # of its part
    total = log_sum(cells.log_masses[~is_aside])

    # The peak lies among the best cell's neighbours, so what those lose shows what halving can gain.
    heaviest = order[ranked.starts]
    neighbours = 2 ** np.count_nonzero(cells.widths[heaviest], axis=1)
    prospects = best + _PROSPECT * (best - ranked.values[np.minimum(ranked.starts + neighbours, ranked.ends - 1)])
    is_unresolved = (prospects > total - _HOPELESS) & (shares > _SETTLED)
    is_heavy = (best > total + np.log(_HEAVY * thinning**2)) & ~is_aside[heaviest]

    beams = (is_unresolved | is_heavy) * (neighbours > 1) * _BEAM * neighbours.clip(4) // thinning**2
    is_halved = np.zeros(len(order), bool)
    is_halved[order] = ranked.ages < ranked.by_row(beams)
    return is_halved


def _halves(cells: Cells) -> Cells:
    signs = np.array(list(itertools.product([-1, 1], repeat=4)))
    parents, corners = np.nonzero(((cells.widths[:, None] > 0) | (signs > 0)).all(axis=2))
    widths = cells.widths[parents] / 2
    centres = cells.centres[parents] + signs[corners] * widths / 2
    return Cells(cells.families[parents], cells.curves[parents], centres, widths)


def _weighed(cells: Cells, evidence: Evidence, families: list[Family], may_swap: bool) -> Cells:
    """Return the cells that the prior allows, with their masses."""
    z = cells.centres[:, POLE]
    log_prior = np.log(np.array(list(CURVES.values()))[cells.curves])
    log_prior += np.log(np.where(cells.widths[:, 1:] > 0, cells.widths[:, 1:], 1)).sum(axis=1)
    is_swapped = np.zeros(len(z), bool)
    turns = np.zeros(len(z))
    for k in np.flatnonzero(np.bincount(cells.families)):
        own = np.flatnonzero(cells.families == k)
        firsts = cells.centres[own, FIRST]
        is_swapped[own] = firsts > np.maximum(families[k].faster_shares(np.tanh(z[own])), cells.widths[own, FIRST])
        log_prior[own] += np.log(families[k].odds) + families[k].log_tilts(firsts, z[own])
        turns[own] = families[k].turns(firsts)
    is_allowed = (may_swap | ~is_swapped) & np.isfinite(log_prior)
    cells = Cells(*cells[:4], log_prior, is_swapped, 0 * z, 0 * z).at(is_allowed)

    # Many cells share a shape, or a pole.
    keys = cells.families + cells.centres[:, FIRST] + 1j * cells.centres[:, SECOND]
    _, firsts, shapes = np.unique(keys, return_index=True, return_inverse=True)
    distinct, poles = np.unique(cells.centres[:, POLE] + 1j * turns[is_allowed], return_inverse=True)
    z = distinct.real
    widths = cells.widths[:, POLE]
    ratios = error_ratios(cells.centres[:, ERROR]) * (cells.widths[:, ERROR] > 0)
    with np.errstate(all="ignore"):  # a user's bounds may reach shapes that describe no noise
        places = zip(cells.families[firsts].tolist(), cells.centres[firsts, FIRST:ERROR].tolist(), strict=True)
        noises = np.array([families[k].terms(*shares) for k, shares in places])
        pairs = Pairs(noises, evidence.rates(np.tanh(z), distinct.imag), shapes, poles)
        errors, faintness = errors_and_faintness(pairs, ratios, evidence.n_rows, evidence.continuous)
        log_likelihood, beyond_bands, scales = evidence.of(pairs, errors, cells.curves)
        log_prior = cells.log_masses + faintness + np.where(widths > 0, log_pole_prior(z)[poles] + np.log(widths), 0)
    cells = cells._replace(log_masses=log_likelihood + log_prior, errors=errors * scales, beyond_bands=beyond_bands)
    return cells.at(np.isfinite(cells.log_masses))
