"""Lower bounds on the variance of the layouts in a region.

For any x and any prices p >= 0 on the rows Gy <= h (the LCOE cap first), every layout y in the region has

    y'Cy >= 2x'(C - D)y - x'(C - D)x + y'Dy + p'(Gy - h),

where D is the diagonal `own_variance`. The right side is a sum over sites, so its least value over whole
units in one disc is found by filling that disc. That is a *cut*. It holds for any x, so the bound does not
depend on how well the quadratic program that proposes x was solved.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import LinAlgError, eigh, inv

from offshore.common.units import Floats, Ints
from offshore.portfolio.siting import cheapest_first, fill_bounds
from offshore.portfolio.variance.box_qp import solve_box_qp
from offshore.portfolio.variance.covariance import Covariance
from offshore.portfolio.variance.region import Region

DUST_UNITS = 1e-5  # less than this on a site is the solver's noise
_MAX_ROUNDS = 60
_ENTERING = 5  # pieces per technology and round: this many of the best, and as many spread over the rest
_ROW_PENALTY = 1e3


@dataclass(frozen=True, eq=False)
class Iterate:
    """Fractional units on a few sites, with the price of the cap there: a cut, and a start."""

    sites: Ints
    units: Floats
    cap_price: float = 0.0

    @classmethod
    def joined(cls, parts: Sequence["Iterate"], cap_price: float) -> "Iterate":
        """Put one part for each technology together."""
        sites, units = [part.sites for part in parts], [part.units for part in parts]
        return cls(np.concatenate(sites), np.concatenate(units), cap_price)

    def part(self, span: slice) -> "Iterate":
        inside = slice(*self.sites.searchsorted([span.start, span.stop]))
        return Iterate(self.sites[inside], self.units[inside], self.cap_price)


def bounds_by_cluster(constant: float, fills: Sequence[Floats]) -> list[Floats]:
    """Return a cut's bound for each cluster of each technology, with the other technologies in their cheapest."""
    cheapest = [costs.min() for costs in fills]
    least = constant + sum(cheapest)
    if least == np.inf:
        return [np.full(len(costs), np.inf) for costs in fills]
    return [least + (costs - own) for costs, own in zip(fills, cheapest, strict=True)]


class Relaxation:
    """A region with fractional units anywhere in reach of its hubs, solved on a working set of pieces.

    A piece is a site's free room or, where the site has variance of its own, room for one more unit.
    """

    def __init__(self, region: Region, covariance: Covariance, excess_cost: Floats) -> None:
        self.region, self.covariance = region, covariance
        self.unplaced = region.unplaced
        room, own = region.high - region.low, region.own_variance
        piece_counts = np.where(own > 0, room, np.minimum(room, 1))
        self.site = np.repeat(np.arange(len(room)), piece_counts)  # as a position in region.sites
        firsts = np.concatenate([[0], np.cumsum(piece_counts)])
        self.units_before = region.low[self.site] + np.arange(len(self.site)) - firsts[self.site]
        self.room = np.where(own > 0, 1, room)[self.site]
        self.own_cost = own[self.site] * (2 * self.units_before + 1)
        self.spans = [slice(firsts[span.start], firsts[span.stop]) for span in region.spans]
        self.reach = [
            near[self.site[pieces] - span.start]
            for near, pieces, span in zip(region.reach(), self.spans, region.spans, strict=True)
        ]
        self._set_rows(excess_cost[region.sites])
        self.unit_variance = max(covariance.diagonal[region.sites].mean(), 1e-18) * sum(
            technology.count for technology in region.siting.technologies
        )
        self.cluster_bounds = [np.full(len(clusters), -np.inf) for clusters in region.clusters]
        self.units = region.low.astype(np.float64)
        self.cap_price = 0.0
        self.value = np.inf
        self.converged = False

    @property
    def bound(self) -> float:
        return float(max(bounds.min() for bounds in self.cluster_bounds))

    @property
    def iterate(self) -> Iterate:
        used = np.flatnonzero(self.units > DUST_UNITS)
        return Iterate(self.region.sites[used], self.units[used], self.cap_price)

    def solve(self, start: Iterate, enough: float, precision: float, hasty: bool = False) -> None:
        """Stop when the bound reaches `enough` or is within `precision` of the relaxation's optimum.

        A hasty solve also stops once it is plain that the bound cannot reach `enough`.
        """
        cost, working = self._cut_at(start)
        if self.bound >= enough:
            return
        working = np.union1d(working, self._filled(cost))
        working = np.union1d(working, self._promising(cost, working)[0])
        for _ in range(_MAX_ROUNDS):
            placed, prices = self._solve_on(working, precision)
            placed[placed < DUST_UNITS] = 0
            self.units = self.region.low + np.bincount(self.site[working], placed, len(self.region.sites))
            self.cap_price = prices[0] * self.cap_scale
            used = np.flatnonzero(self.units)
            pull = self.covariance.times(self.region.sites, self.region.sites[used], self.units[used])
            pull -= self.region.own_variance * self.units
            constant, cost = self._cut(pull, float(pull @ self.units), prices)
            self.value = constant + float(cost[working] @ placed)
            entering, least = self._promising(cost, working)
            slack = self.value - constant - least
            self.converged = slack <= precision or len(entering) == 0
            if self.converged or self.bound >= enough or (hasty and slack < 0.5 * (enough - self.value)):
                return
            working = np.unique(np.concatenate([working[placed > 0], entering, self._filled(cost)]))

    def _set_rows(self, excess: Floats) -> None:
        """Write the cap and the group limits as rows @ units <= limits, scaled to about 1 per unit."""
        region = self.region
        centred, limit = excess.copy(), 0.0
        for technology, span in zip(region.siting.technologies, region.spans, strict=True):
            mean = excess[span].mean()
            centred[span] -= mean
            limit -= mean * technology.count
        self.cap_scale = 1 / max(centred.std(), 1e-9 * np.abs(excess).max(), 1e-30)
        groups = [group.sign * np.isin(region.sites, group.sites) for group in region.groups]
        self.rows = np.array([centred * self.cap_scale, *groups])
        self.limits = np.array(
            [limit * self.cap_scale, *(group.sign * group.count for group in region.groups)]
        )

    def _cut(self, pull: Floats, curvature: float, prices: Floats) -> tuple[float, Floats]:
        """Apply the cut with (C - D)x = `pull`; return its constant and its cost per unit on each piece."""
        low = self.region.low
        site_cost = 2 * pull + prices @ self.rows
        constant = (site_cost + self.region.own_variance * low) @ low - curvature - prices @ self.limits
        cost = site_cost[self.site] + self.own_cost
        fills = [
            fill_bounds(reach, cost[span], self.room[span], count)
            for reach, span, count in zip(self.reach, self.spans, self.unplaced, strict=True)
        ]
        for bounds, new in zip(self.cluster_bounds, bounds_by_cluster(constant, fills), strict=True):
            np.maximum(bounds, new, out=bounds)
        return constant, cost

    def _filled(self, cost: Floats) -> Ints:
        """Return the cheapest pieces that hold each technology's units with room to spare."""
        return np.concatenate(
            [
                span.start + cheapest_first(cost[span], self.room[span], count + 1)[0]
                for span, count in zip(self.spans, self.unplaced, strict=True)
            ]
        )

    def _cut_at(self, start: Iterate) -> tuple[Floats, Ints]:
        """Apply the cut of an iterate from elsewhere. Return its cost on each piece, and the pieces that it uses."""
        region = self.region
        everywhere = np.zeros(len(region.siting.room))
        everywhere[start.sites] = start.units
        units = everywhere[region.sites]
        if region.own_variance.any():  # C - D is convex on this region's sites only
            used = np.flatnonzero(units)
            start = Iterate(region.sites[used], units[used], start.cap_price)
        pull = self.covariance.times(region.sites, start.sites, start.units) - region.own_variance * units
        curvature = self.covariance.variance(start.sites, start.units)
        prices = np.zeros(len(self.rows))
        prices[0] = start.cap_price / self.cap_scale
        _, cost = self._cut(pull, float(curvature - region.own_variance @ units**2), prices)
        return cost, np.flatnonzero(units[self.site] + 1e-3 > np.maximum(self.units_before, 2e-3))

    def _promising(self, cost: Floats, working: Ints) -> tuple[Ints, float]:
        """Return pieces outside the working set that may lower the variance, and the least cost of a fill."""
        outside = np.ones(len(cost), bool)
        outside[working] = False
        entering, least = [np.empty(0, np.int64)], 0.0
        for span, count in zip(self.spans, self.unplaced, strict=True):
            if count == 0:
                continue
            own, room = cost[span], self.room[span]
            filled, units = cheapest_first(own, room, count)
            least += float(own[filled] @ units)
            inside = np.flatnonzero(~outside[span])
            to_beat = own[inside[cheapest_first(own[inside], room[inside], count)[0]]].max(initial=-np.inf)
            better = np.flatnonzero(outside[span] & (own < to_beat))
            better = span.start + better[own[better].argsort()]
            # The most promising are neighbours with nearly one series; the spread finds other places.
            most = max(_ENTERING, len(inside) // 4)
            entering += [better[:most], better[most :: max(1, -(-len(better) // most))]]
        return np.concatenate(entering), least

    def _solve_on(self, working: Ints, precision: float) -> tuple[Floats, Floats]:
        """Return the best units on the working pieces, and the rows' prices. A row may be broken at a cost."""
        size, row_count = len(working), len(self.rows)
        if size == 0:
            return np.empty(0), np.zeros(row_count)
        region, at, room = self.region, self.site[working], self.room[working]
        sites, own, held = region.sites[at], region.own_variance[at], np.flatnonzero(region.low)
        between = self.covariance.block(sites, np.concatenate([sites, region.sites[held]]))
        total = size + 2 * row_count  # each row has a variable for what it leaves, and one for what it lacks
        hessian, linear = np.zeros((total, total)), np.zeros(total)
        hessian[:size, :size] = between[:, :size] - own * (at[:, None] == at)
        pull = between[:, size:] @ region.low[held] - own * region.low[at]
        linear[:size] = (2 * pull + self.own_cost[working]) / self.unit_variance
        linear[size + row_count :] = _ROW_PENALTY

        rows, inside = np.zeros((row_count + len(self.spans), total)), np.empty(size)
        counts: list[int] = []
        for span, count in zip(self.spans, self.unplaced, strict=True):
            members = slice(*working.searchsorted([span.start, span.stop]))
            if members.start < members.stop:
                rows[row_count + len(counts), members] = 1
                counts.append(count)
                inside[members] = min(max(count / room[members].sum(), 0.02), 0.98) * room[members]
        limited, each = self.rows[:, at], np.arange(row_count)
        rows[:row_count, :size] = limited
        rows[each, size + each], rows[each, size + row_count + each] = 1, -1
        extent = np.abs(limited) @ room + 1
        limits = np.clip(self.limits - self.rows[:, held] @ region.low[held], -extent, extent)
        spare = limits - limited @ inside
        solution, multipliers = solve_box_qp(
            hessian * (2 / self.unit_variance),
            linear,
            rows[: row_count + len(counts)],
            np.concatenate([limits, counts]),
            np.concatenate([room, 4 * extent, 4 * extent]),
            np.concatenate([inside, np.maximum(spare, 0) + 0.5, np.maximum(-spare, 0) + 0.5]),
            max(min(0.02 * precision / self.unit_variance, 1e-6), 1e-11),
        )
        return solution[:size], np.maximum(-multipliers[:row_count], 0) * self.unit_variance


def own_variance(covariance: Floats) -> Floats:
    """Return a diagonal D >= 0 with C - D convex: a share of the variance that no other site explains.

    Fractional units can spread such variance thinly over many sites. Whole units cannot, and the cut knows it.
    """
    jitter = 1e-13 * covariance.diagonal().max()
    try:
        precision = inv(covariance + jitter * np.eye(len(covariance)), check_finite=False, assume_a="pos")
    except LinAlgError:
        return np.zeros(len(covariance))
    unexplained = 1 / precision.diagonal()
    distinct = unexplained > 1e6 * jitter  # a repeated or constant series has nothing of its own
    if not distinct.any():
        return np.zeros(len(covariance))
    root = np.sqrt(unexplained[distinct])
    scaled = precision[np.ix_(distinct, distinct)] * np.outer(root, root)
    largest = eigh(scaled, eigvals_only=True, subset_by_index=[len(root) - 1] * 2)[0]
    diagonal = np.where(distinct, 0.98 * unexplained / largest, 0.0)
    try:  # the inverse of a nearly singular matrix is not to be trusted, so check the claim itself
        np.linalg.cholesky(covariance + np.diag(jitter - diagonal))
    except LinAlgError:
        return np.zeros(len(covariance))
    return diagonal
