"""Branch and bound for the least variance under an LCOE cap: Model I of de Faria et al. (2022)."""

import heapq
import itertools
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from offshore.common.units import Floats
from offshore.portfolio.siting import HubCluster, Siting
from offshore.portfolio.variance.covariance import Covariance
from offshore.portfolio.variance.hub_moves import Choice, HubMoves
from offshore.portfolio.variance.hubs import Hubs, divisible, hubs_in, kept_hubs, split_hubs
from offshore.portfolio.variance.pieced import HubCuts, KnownParts
from offshore.portfolio.variance.region import Region, rounded, within_cap
from offshore.portfolio.variance.relaxation import DUST_UNITS, Iterate, Relaxation, own_variance
from offshore.portfolio.variance.unit_splits import split_units

ROUNDING_VARIANCE = 1e-13  # taken off every bound; far more than double precision loses
SMALLEST_GAP = 1e-6
OWN_VARIANCE_FROM_REGION = 60  # easy cases are over before this many regions
_THOROUGH_REGIONS = 50
_DIVES_PER_REGION, _DIVES_PER_ROOT_OF_REGIONS = 1 / 6, 2.0  # the lower of the two limits holds
_FRESH_DIVE_EVERY = 3  # dives; the others move a hub of the best choice so far
_OWN_VARIANCE_MAX_SITES = 1500
_OWN_VARIANCE_MAX_UNITS = 300
_OWN_VARIANCE_GAIN = 0.05  # of the gap
_OWN_VARIANCE_GAIN_AMONG_HUBS = 0.3  # more, because a region with a diagonal cannot use the known parts


@dataclass(frozen=True, eq=False)
class Solution:
    """`variance` is that of `units`; no layout under the cap has less than `bound`."""

    units: Floats | None
    variance: float
    bound: float
    finished: bool  # False if the time ran out
    regions: int


class VarianceSearch:
    """Solves one siting at any number of caps, which share their cuts and their layouts."""

    def __init__(self, siting: Siting, covariance: Covariance, whole_units: bool = True) -> None:
        self.siting, self.covariance, self.whole_units = siting, covariance, whole_units
        self.parts, self.cuts = KnownParts(siting), HubCuts(siting, covariance)
        self.layouts: list[Floats] = [siting.lowest_lcoe_units.astype(np.float64)]
        self.last_choice: Choice | None = None  # the best hubs at the last cap, where the next begins to look

    def variance(self, units: Floats) -> float:
        used = np.flatnonzero(units)
        return self.covariance.variance(used, units[used])

    def solve(
        self,
        lcoe_cap: float,
        gap: float,
        time_limit_s: float,
        known_bound: float = 0.0,
        to_prove: Callable[[Floats], float] | None = None,
    ) -> Solution:
        """Stop when sigma is at most 1 + `gap` times its bound. `known_bound` is a proven least variance.

        `to_prove` gives the variance from which a layout's gap is measured, if that is more than the covariance shows.
        """
        tree = _Tree(self, lcoe_cap, max(gap, SMALLEST_GAP), to_prove or self.variance)
        solution = tree.run(time_limit_s, known_bound)
        self.last_choice = tree.moves.best or self.last_choice
        if solution.units is not None:
            self.layouts.append(solution.units)
        return solution


class _Tree:
    """The search at one cap. Regions wait in a queue, the one with the lowest bound first.

    A region that limits nothing but the hubs waits as those hubs alone.
    """

    def __init__(
        self, search: VarianceSearch, lcoe_cap: float, gap: float, to_prove: Callable[[Floats], float]
    ) -> None:
        self.search, self.siting, self.covariance = search, search.siting, search.covariance
        self.lcoe_cap, self.excess_cost = lcoe_cap, self.siting.excess_cost(lcoe_cap)
        self.gap, self.to_prove = 0.999 * gap, to_prove
        self.best_units: Floats | None = None
        self.best_variance = self.variance_to_prove = np.inf
        self.closed_bound = np.inf  # the least bound of any region set aside
        self.queue: list[tuple[float, int, Region | Hubs, Iterate]] = []
        self.arrivals = itertools.count(0, -1)  # among equal bounds the newest goes first, and finds layouts
        self.regions = 0
        self.moves = HubMoves(search.cuts, self.excess_cost, search.last_choice)
        self.own_variance_due = OWN_VARIANCE_FROM_REGION

    @property
    def proven_share(self) -> float:
        """The share of the best variance that a bound must reach.

        The first regions aim well inside the gap. That costs little, and keeps a flat frontier from
        repeating one layout that happens to be good enough at several caps.
        """
        return (
            1 + max(self.gap / 5, SMALLEST_GAP / 2) if self.regions < _THOROUGH_REGIONS else 1 + self.gap
        ) ** -2

    @property
    def enough(self) -> float:
        """The bound at which a region needs no more work."""
        return self.variance_to_prove * self.proven_share - ROUNDING_VARIANCE

    def run(self, time_limit_s: float, known_bound: float) -> Solution:
        deadline = time.thread_time() + time_limit_s
        for units in self.search.layouts:
            if self.excess_cost @ units <= 0:
                self._offer(units)
        latest = self.search.layouts[-1]
        start = Iterate(np.flatnonzero(latest), latest[latest > 0])
        root = hubs_in([technology.discs.root for technology in self.siting.technologies])
        self._enqueue(root, known_bound, start)
        while self.queue and self.queue[0][0] < self.enough:
            if self.regions and time.thread_time() > deadline:
                break
            bound, _, region, iterate = heapq.heappop(self.queue)
            self.regions += 1
            if isinstance(region, Region):
                self._explore(region, bound, iterate)
            else:
                self._screen(region, bound, iterate)
        waiting = self.queue[0][0] if self.queue else np.inf
        bound = max(min(self.closed_bound, waiting, self.best_variance) - ROUNDING_VARIANCE, 0.0)
        finished = waiting >= self.variance_to_prove / (1 + self.gap) ** 2 - ROUNDING_VARIANCE
        return Solution(self.best_units, self.best_variance, bound, finished, self.regions)

    def _screen(self, hubs: Hubs, bound: float, parent: Iterate) -> None:
        """Close or split these hubs on a guess at their optimum. Solve for it only if the guess settles neither."""
        guess = self.search.parts.guess(hubs, self.lcoe_cap, parent)
        variance, cluster_bounds = self.search.cuts.at(guess.iterate, hubs, self.excess_cost)
        bound = max(bound, cluster_bounds[0].min())
        if bound >= self.enough:
            self._close(bound)
            return
        keep, cluster_bounds = self._close_clusters(cluster_bounds)
        kept = kept_hubs(hubs, keep)
        # Where a solve could only just close the region, two halves are quicker to close.
        needs_split = guess.is_layout and variance < (1 + self.gap) * self.enough
        if needs_split and divisible(kept, list(guess.scatter)):
            self._dive(kept, cluster_bounds, guess.iterate, bound)
            for half, half_bound in split_hubs(self.siting, kept, guess.scatter, cluster_bounds):
                self._enqueue(half, max(bound, half_bound), guess.iterate)
        else:
            self._explore(Region.around(self.siting, kept), bound, guess.iterate, hubs)

    def _explore(self, wide: Region, bound: float, start: Iterate, screened: Hubs | None = None) -> None:
        """Solve a region's relaxation. `screened` is the region as it waited, if it limits nothing but the hubs."""
        region = wide.tightened(self.excess_cost, self.search.whole_units)
        if region is None:
            return
        if (region.low == region.high).all():
            self._improve(region, region.low.astype(np.float64), self.siting.hubs_reaching(region.sites))
            return
        relaxation = Relaxation(region, self.covariance, self.excess_cost)
        relaxation.solve(start, self.enough, self._precision(bound), hasty=True)
        if relaxation.value != np.inf:  # the cut at the start was not enough
            scatter = self._scatter(relaxation.iterate)
            if not (scatter or relaxation.converged or relaxation.bound >= self.enough):
                relaxation.solve(relaxation.iterate, np.inf, self._precision(bound))
                scatter = self._scatter(relaxation.iterate)
            if screened:
                self.search.parts.remember(screened, relaxation.iterate, scatter)
            if not (scatter and relaxation.bound >= self.enough):
                self._divide(relaxation, max(bound, relaxation.bound), scatter, by_hubs=bool(screened))
                return
        self._close(relaxation.bound)

    def _scatter(self, iterate: Iterate) -> dict[int, float]:
        """Return, for each technology that no one disc holds, the variance that its units save by standing apart."""
        savings = {}
        for index, hub in enumerate(self.siting.hubs_reaching(iterate.sites)):
            if hub is None:
                part = iterate.part(self.siting.spans[index])
                as_one = part.units.sum() * (part.units @ self.covariance.diagonal[part.sites])
                savings[index] = float(as_one) - self.covariance.variance(part.sites, part.units)
        return savings

    def _divide(self, relaxation: Relaxation, bound: float, scatter: dict[int, float], by_hubs: bool) -> None:
        """Look for layouts near the region's fractional optimum, then queue the region's parts."""
        region, iterate = relaxation.region, relaxation.iterate
        if scatter:
            self._dive(region.clusters, relaxation.cluster_bounds, iterate, bound)
        elif relaxation.bound < self.best_variance:
            self._improve(region, relaxation.units, self.siting.hubs_reaching(iterate.sites))
        if bound >= self.enough:
            self._close(bound)
            return
        keep, cluster_bounds = self._close_clusters(relaxation.cluster_bounds)
        region = region.with_clusters(keep)
        splits_hubs = bool(divisible(region.clusters, list(scatter)))
        gain_needed = _OWN_VARIANCE_GAIN_AMONG_HUBS if by_hubs and splits_hubs else _OWN_VARIANCE_GAIN
        if sharper := self._with_own_variance(region, relaxation.units, bound, gain_needed):
            self._enqueue(sharper, bound, iterate)
        elif splits_hubs:
            for half, half_bound in split_hubs(self.siting, region.clusters, scatter, cluster_bounds):
                self._enqueue(
                    half if by_hubs else replace(region, clusters=half), max(bound, half_bound), iterate
                )
        elif scatter:  # the fractional optimum used hubs that have just been ruled out
            self._enqueue(region, bound, iterate)
        elif self.search.whole_units:
            for part in split_units(region, relaxation.units, self.covariance):
                self._enqueue(part, bound, iterate)
        else:
            self._close(bound)

    def _close_clusters(
        self, cluster_bounds: Sequence[Floats]
    ) -> tuple[list[NDArray[np.bool_]], list[Floats]]:
        """Set aside the clusters whose bound is enough. Return which ones stay, and their bounds."""
        enough = self.enough
        keep = [bounds < enough for bounds in cluster_bounds]
        for bounds, mask in zip(cluster_bounds, keep, strict=True):
            self._close(bounds.min(where=~mask, initial=np.inf))
        return keep, [bounds[mask] for bounds, mask in zip(cluster_bounds, keep, strict=True)]

    def _precision(self, bound: float) -> float:
        scale = self.best_variance if np.isfinite(self.best_variance) else bound
        return max(0.03 * (1 - self.proven_share) * scale, 0.1 * ROUNDING_VARIANCE)

    def _dive(self, hubs: Hubs, cluster_bounds: Sequence[Floats], start: Iterate, bound: float) -> None:
        """If it is time to, choose one hub for each technology, and look for a layout there."""
        moves, dives = self.moves, len(self.moves.tried)
        if dives >= min(_DIVES_PER_REGION * self.regions, _DIVES_PER_ROOT_OF_REGIONS * self.regions**0.5):
            return
        choice = moves.propose() if (dives + 1) % _FRESH_DIVE_EVERY else None
        if choice is None:  # each scattered technology gets the hub that the cuts favour
            options = zip(self.siting.hubs_reaching(start.sites), hubs, cluster_bounds, strict=True)
            choice = Choice(
                tuple(hub or own[bounds.argmin()].middle_hub() for hub, own, bounds in options), start
            )
        if choice.hubs in moves.tried:
            return
        moves.tried.add(choice.hubs)
        region = Region.around(self.siting, hubs_in(choice.hubs))
        if narrow := region.tightened(self.excess_cost, self.search.whole_units):
            fixed = Relaxation(narrow, self.covariance, self.excess_cost)
            fixed.solve(
                choice.iterate, max(self.best_variance, moves.best_variance), 5 * self._precision(bound)
            )
            if np.isfinite(fixed.value):
                moves.record(Choice(choice.hubs, fixed.iterate), fixed.value if fixed.converged else np.inf)
            if fixed.bound < self.best_variance:
                self._improve(narrow, fixed.units, choice.hubs)

    def _improve(self, region: Region, units: Floats, hubs: Sequence[HubCluster | None]) -> None:
        """Offer the best layout that can be made from `units` in the discs of `hubs`."""
        if not all(hubs):
            return
        everywhere = np.zeros(len(self.siting.room))
        everywhere[region.sites] = np.where(units > DUST_UNITS, units, 0)
        discs = Region.around(self.siting, hubs_in([hub for hub in hubs if hub]))
        if self.search.whole_units:
            if (
                np.abs(everywhere - np.rint(everywhere)).max() < 1e-3
                and self.excess_cost @ np.rint(everywhere) <= 0
            ):
                self._offer(np.rint(everywhere))
            found = rounded(discs, everywhere[discs.sites], self.covariance, self.excess_cost)
        else:
            found = within_cap(discs, everywhere[discs.sites], self.excess_cost)
        if found is not None:
            layout = np.zeros(len(everywhere))
            layout[discs.sites] = found
            self._offer(layout)

    def _with_own_variance(
        self, region: Region, units: Floats, bound: float, gain_needed: float
    ) -> Region | None:
        """Return the region with a new diagonal, if one is due and would close that share of the gap."""
        if (
            not self.search.whole_units
            or self.regions < self.own_variance_due
            or len(region.sites) > min(_OWN_VARIANCE_MAX_SITES, 0.6 * region.own_variance_sites)
            or sum(region.unplaced) > _OWN_VARIANCE_MAX_UNITS
        ):
            return None
        needed = gain_needed * min(self.enough - bound, (1 - self.proven_share) * self.best_variance)
        spread = units % 1 * (1 - units % 1)
        # Fewer sites explain less of each other, so those in use give a quick and hopeful estimate.
        for among in (np.flatnonzero(units), np.arange(len(units))):
            diagonal = own_variance(self.covariance.block(region.sites[among], region.sites[among]))
            if (diagonal - region.own_variance[among]) @ spread[among] < needed:
                self.own_variance_due = 4 * self.regions
                return None
        return replace(region, own_variance=diagonal, own_variance_sites=len(region.sites))

    def _offer(self, units: Floats) -> None:
        limit = self.siting.max_sites
        if limit is not None and np.count_nonzero(units) > limit:
            return
        if (variance := self.search.variance(units)) < self.best_variance:
            self.best_units, self.best_variance = units, variance
            self.variance_to_prove = self.to_prove(units)

    def _enqueue(self, region: Region | Hubs, bound: float, start: Iterate) -> None:
        heapq.heappush(self.queue, (bound, next(self.arrivals), region, start))

    def _close(self, bound: float) -> None:
        self.closed_bound = min(self.closed_bound, bound)
