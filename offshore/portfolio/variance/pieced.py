"""Bounds that need no quadratic program, from fractional optima pieced together one technology at a time.

With several technologies the search meets each cluster of hubs hundreds of times, beside other clusters of the
other technologies and under other caps. At one price of the cap, the best units in a cluster hardly depend on
either. So the search remembers them, and pieces a region's optimum together from its clusters' parts. The result
is only a guess, but the cut at any guess is a true bound (see `relaxation`).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from offshore.common.units import Floats, Ints
from offshore.portfolio.siting import HubCluster, Siting, fill_bounds
from offshore.portfolio.variance.covariance import Covariance
from offshore.portfolio.variance.hubs import Clusters, Hubs, enclosing, sites_in_reach
from offshore.portfolio.variance.relaxation import Iterate, bounds_by_cluster

_SAME_PRICE = 1.1  # a new part replaces those whose price of the cap is within this factor of its own
_MAX_KEPT_SITES = 5_000_000  # in the lists of the sites that clusters reach; 0.12 GB


@dataclass(frozen=True, eq=False)
class Part:
    """One technology's part of a fractional optimum."""

    iterate: Iterate
    annual_cost: float
    annual_mwh: float
    scatter: float | None  # the variance that its units save by standing apart; None if one disc holds them

    @property
    def price(self) -> float:
        return self.iterate.cap_price


@dataclass(frozen=True, eq=False)
class Guess:
    """A guess at a region's fractional optimum."""

    iterate: Iterate
    scatter: dict[int, float]  # by technology, for those that no one disc holds
    is_layout: bool  # whether it places every unit in reach and meets the cap


class KnownParts:
    """The parts found so far in each cluster of hubs, at any cap, in the order of their prices."""

    def __init__(self, siting: Siting) -> None:
        self.siting = siting
        self._parts: dict[HubCluster, list[Part]] = {}

    def remember(self, hubs: Hubs, iterate: Iterate, scatter: dict[int, float]) -> None:
        for index, (clusters, span) in enumerate(zip(hubs, self.siting.spans, strict=True)):
            cluster, own = enclosing(clusters), iterate.part(span)
            new = Part(
                own,
                float(self.siting.annual_cost[own.sites] @ own.units),
                float(self.siting.annual_mwh[own.sites] @ own.units),
                scatter.get(index),
            )
            others = [
                part
                for part in self._known(cluster, span)
                if not new.price / _SAME_PRICE <= part.price <= new.price * _SAME_PRICE
            ]
            self._parts[cluster] = sorted([*others, new], key=lambda part: part.price)

    def guess(self, hubs: Hubs, lcoe_cap: float, parent: Iterate) -> Guess:
        """Piece an optimum together. Where nothing is known of a cluster, `parent` stands in, out of reach or not."""
        spans = self.siting.spans
        known = [self._known(enclosing(clusters), span) for clusters, span in zip(hubs, spans, strict=True)]
        price, is_layout = _price_at_cap(known, lcoe_cap) if all(known) else (parent.cap_price, False)
        pieces, scatter = [], {}
        for index, (parts, span) in enumerate(zip(known, spans, strict=True)):
            if not parts:
                pieces.append(parent.part(span))
                continue
            below = next((part for part in reversed(parts) if part.price <= price), parts[0])
            above = next((part for part in parts if part.price >= price), parts[-1])
            pieces.append(_between(below.iterate, above.iterate, price))
            if savings := [part.scatter for part in (below, above) if part.scatter is not None]:
                scatter[index] = max(savings)
        return Guess(Iterate.joined(pieces, price), scatter, is_layout)

    def _known(self, cluster: HubCluster, span: slice) -> list[Part]:
        """An optimum of a wider cluster that lies in this one's reach is this one's optimum too."""
        if not self._parts.get(cluster) and cluster.parent in self._parts:
            reach = cluster.reach
            self._parts[cluster] = [
                part for part in self._parts[cluster.parent] if reach[part.iterate.sites - span.start].all()
            ]
        return self._parts.get(cluster, [])


def _price_at_cap(known: Sequence[Sequence[Part]], lcoe_cap: float) -> tuple[float, bool]:
    """Return the least price at which the parts together meet the cap, and True; or the highest known, and False."""
    prices = sorted({part.price for parts in known for part in parts})
    excess = np.zeros(len(prices))
    for parts in known:
        own = [part.annual_cost - lcoe_cap * part.annual_mwh for part in parts]
        excess += np.interp(prices, [part.price for part in parts], own)
    first = int((excess <= 0).argmax())
    if excess[first] > 0:
        return prices[-1], False
    if first == 0:
        return prices[0], True
    return float(np.interp(0, excess[[first, first - 1]], [prices[first], prices[first - 1]])), True


def _between(below: Iterate, above: Iterate, price: float) -> Iterate:
    """A quadratic program's optimum moves along straight lines as the price changes."""
    if below is above:
        return below
    share = (price - below.cap_price) / (above.cap_price - below.cap_price)
    sites, positions = np.unique(np.concatenate([below.sites, above.sites]), return_inverse=True)
    units = np.bincount(positions, np.concatenate([(1 - share) * below.units, share * above.units]))
    return Iterate(sites, units, price)


class HubCuts:
    """The cuts of `relaxation` for regions that limit nothing but the hubs, at a fraction of its cost."""

    def __init__(self, siting: Siting, covariance: Covariance) -> None:
        self.siting, self.covariance = siting, covariance
        self._reached: dict[Clusters, tuple[Ints, Ints, NDArray[np.bool_]]] = {}
        self._kept_sites = 0

    def at(self, iterate: Iterate, hubs: Hubs, excess_cost: Floats) -> tuple[float, list[Floats]]:
        """Return the iterate's variance, and its cut's bound on the layouts under the cap for each cluster."""
        reached = [self._in_reach(*pair) for pair in zip(hubs, self.siting.spans, strict=True)]
        sites = np.concatenate([own for own, _, _ in reached])
        pull = self.covariance.times(sites, iterate.sites, iterate.units)
        cost = 2 * pull + iterate.cap_price * excess_cost[sites]
        fills = []
        for (own, room, reach), technology in zip(reached, self.siting.technologies, strict=True):
            fills.append(fill_bounds(reach, cost[: len(own)], room, technology.count))
            cost = cost[len(own) :]
        variance = self.covariance.variance(iterate.sites, iterate.units)
        return variance, bounds_by_cluster(-variance, fills)

    def _in_reach(self, clusters: Clusters, span: slice) -> tuple[Ints, Ints, NDArray[np.bool_]]:
        """Return the sites in reach, their room, and which cluster reaches which."""
        if clusters not in self._reached:
            if self._kept_sites > _MAX_KEPT_SITES:
                self._reached, self._kept_sites = {}, 0
            own = sites_in_reach(clusters)
            sites = span.start + own
            self._reached[clusters] = sites, self.siting.room[sites], clusters[0].discs.reach(own, clusters)
            self._kept_sites += len(sites)
        return self._reached[clusters]
