"""A region of the search, with some hubs for each technology and limits on the units, and rounding within it."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray

from offshore.common.units import Floats, Ints
from offshore.portfolio.siting import Siting, fill, fill_costs
from offshore.portfolio.variance.covariance import Covariance
from offshore.portfolio.variance.hubs import Hubs, kept_hubs, sites_in_reach

_MAX_MOVES = 1000


@dataclass(frozen=True, eq=False)
class GroupLimit:
    """sign * (units on `sites`) <= sign * count."""

    sites: Ints
    sign: int
    count: int


@dataclass(frozen=True, eq=False)
class Region:
    """`low`, `high` and `own_variance` have one entry for each of `sites`, the sites still open, ascending."""

    siting: Siting
    clusters: Hubs
    sites: Ints
    low: Ints
    high: Ints
    own_variance: Floats  # a diagonal that can be taken from the covariance and leave it convex
    own_variance_sites: float = np.inf  # how many sites were open when that was found
    groups: tuple[GroupLimit, ...] = ()

    @classmethod
    def around(cls, siting: Siting, hubs: Hubs) -> Self:
        """Return every layout whose hubs are among `hubs`."""
        parts = zip(siting.spans, hubs, strict=True)
        sites = np.concatenate([span.start + sites_in_reach(clusters) for span, clusters in parts])
        sites = sites[siting.room[sites] > 0]
        return cls(siting, hubs, sites, np.zeros_like(sites), siting.room[sites], np.zeros(len(sites)))

    @cached_property
    def spans(self) -> list[slice]:
        """Each technology's part of `sites`."""
        return [slice(*pair) for pair in pairwise(np.searchsorted(self.sites, self.siting.ends))]

    @cached_property
    def unplaced(self) -> list[int]:
        """Each technology's units beyond those that `low` places."""
        technologies = zip(self.siting.technologies, self.spans, strict=True)
        return [technology.count - int(self.low[span].sum()) for technology, span in technologies]

    def reach(self) -> list[NDArray[np.bool_]]:
        """Return, for each technology, which cluster reaches which of its open sites, shape (site, cluster)."""
        parts = zip(self.siting.technologies, self.clusters, self.spans, self.siting.ends[:-1], strict=True)
        return [
            technology.discs.reach(self.sites[span] - first, clusters)
            for technology, clusters, span, first in parts
        ]

    def with_clusters(self, keep: list[NDArray[np.bool_]]) -> Self:
        return replace(self, clusters=kept_hubs(self.clusters, keep))

    def tightened(self, excess_cost: Floats, whole_units: bool) -> Self | None:
        """Drop the hubs, sites and unit counts that no layout under the cap can use; None if none is left."""
        high, unplaced = self._within_site_limit(), self.unplaced
        if high is None or min(unplaced) < 0 or (high < self.low).any():
            return None
        excess, reach = excess_cost[self.sites], self.reach()
        least = [
            np.where(
                near[self.low[span] > 0].all(axis=0),
                fill_costs(near, excess[span], (high - self.low)[span], count),
                np.inf,
            )
            for near, span, count in zip(reach, self.spans, unplaced, strict=True)
        ]
        spare = -(excess @ self.low) - sum(costs.min() for costs in least)
        if spare < 0:
            return None
        keep = [costs - costs.min() <= spare for costs in least]
        high = high * np.concatenate(
            [near[:, mask].any(axis=1) for near, mask in zip(reach, keep, strict=True)]
        )
        low = self.low
        if whole_units and excess.max() > 0:
            low, high = self._within_cap(excess, high)
        used = high > 0
        return replace(
            self.with_clusters(keep),
            sites=self.sites[used],
            low=low[used],
            high=high[used],
            own_variance=self.own_variance[used],
        )

    def _within_site_limit(self) -> Ints | None:
        limit, in_use = self.siting.max_sites, self.low > 0
        if limit is None or in_use.sum() < limit:
            return self.high
        return self.high * in_use if in_use.sum() == limit else None

    def _within_cap(self, excess: Floats, high: Ints) -> tuple[Ints, Ints]:
        """Limit each site to the units that can move to it, or from it, for the money that the cap leaves."""
        room = high - self.low
        cheapest, extra_cost = self.low.copy(), np.zeros(len(room))
        for span, count in zip(self.spans, self.unplaced, strict=True):
            placed = fill(excess[span], room[span], count)
            cheapest[span] += placed
            dearest_used = excess[span].max(where=placed > 0, initial=-np.inf)
            cheapest_left = excess[span].min(where=placed < room[span], initial=np.inf)
            arriving = np.maximum(excess[span] - dearest_used, 0)
            leaving = np.maximum(cheapest_left - excess[span], 0)
            extra_cost[span] = np.where(placed == 0, arriving, np.where(placed == room[span], leaving, 0))
        spare = max(-float(excess @ cheapest), 0.0)
        moves = np.divide(spare, extra_cost, out=room.astype(float), where=extra_cost > 0)
        movable = np.minimum(moves + 1e-9, room).astype(np.int64)
        return np.maximum(self.low, cheapest - movable), np.minimum(high, cheapest + movable)


def rounded(region: Region, units: Floats, covariance: Covariance, excess_cost: Floats) -> Floats | None:
    """Return whole units near `units` that meet the cap, or None. The region has one hub for each technology."""
    sites, spans, excess = region.sites, region.spans, excess_cost[region.sites]
    whole = np.minimum(np.floor(units + 1e-6), region.high)
    for technology, span in zip(region.siting.technologies, spans, strict=True):
        has_room = (whole < region.high)[span].astype(np.int64)
        whole[span] += fill(
            (whole - units)[span], has_room, max(technology.count - int(whole[span].sum()), 0)
        )
        if whole[span].sum() != technology.count:
            return None
    used = np.flatnonzero(whole)
    pull = covariance.times(sites, sites[used], whole[used])
    variance = covariance.diagonal[sites]
    rows = dict(zip(used, covariance.block(sites[used], sites), strict=True))
    for _ in range(_MAX_MOVES):
        over = excess @ whole
        best_score, move = (np.inf if over > 0 else -1e-9 * abs(pull @ whole) - 1e-18), None
        for span in spans:
            sources = span.start + np.flatnonzero(whole[span])
            arriving = np.where(whole[span] < region.high[span], variance[span] + 2 * pull[span], np.inf)
            between = np.array([rows[source][span] for source in sources])
            change = arriving + (variance[sources] - 2 * pull[sources])[:, None] - 2 * between
            saving = excess[sources, None] - excess[span]
            if over > 0:  # buy the missing money with the least variance
                score = np.full(change.shape, np.inf)
                np.divide(change, np.minimum(saving, over), out=score, where=saving > 0)
            else:
                score = np.where(saving >= over, change, np.inf)
            source, target = np.unravel_index(score.argmin(), score.shape)
            if score[source, target] < best_score:
                best_score, move = score[source, target], (sources[source], span.start + target)
        if move is None:
            break
        source, target = move
        if target not in rows:
            rows[target] = covariance.times(sites, sites[[target]], np.ones(1))
        whole[source] -= 1
        whole[target] += 1
        pull += rows[target] - rows[source]
    return whole if excess @ whole <= 0 else None


def within_cap(region: Region, units: Floats, excess_cost: Floats) -> Floats | None:
    """Return fractional units that meet the cap: these, moved as little as needed toward the cheapest."""
    excess, cheapest, units = excess_cost[region.sites], np.zeros(len(units)), units.copy()
    for technology, span in zip(region.siting.technologies, region.spans, strict=True):
        cheapest[span] = fill(excess[span], region.high[span], technology.count)
        units[span] *= technology.count / units[span].sum()
    over, least = excess @ units, excess @ cheapest
    if over <= 0:
        return units
    return units + over / (over - least) * (cheapest - units) if least <= 0 else None
