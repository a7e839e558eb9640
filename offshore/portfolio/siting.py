"""The layouts that a portfolio may take within its collection discs, and the best for a linear or fractional goal."""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from offshore.common.geo import cartesian_km, chord_km
from offshore.common.units import Floats, Ints
from offshore.portfolio.layout import Layout, Placement
from offshore.sites.table import SiteTable

MAX_CLUSTERS = 8  # priced at a time; more cost time and rule out little else
_ROOM_PRICED, _SITES_PRICED = (
    8,
    50,
)  # a cut looks at this many times the room it needs, and this many sites more
_RIM_KM = 1e-9  # a site on the rim is inside, whatever the rounding

# The series are stored to seven digits, so an LCOE is known no better than this.
CAP_TOLERANCE = 1e-7


class Discs:
    """One technology's possible hubs. Each site is a hub, unless `hub_of_site` merges sites into boxes."""

    def __init__(self, lat: Floats, lon: Floats, radius_km: float, hub_of_site: Ints | None = None) -> None:
        self.xyz = cartesian_km(lat, lon)
        self._axes = np.ascontiguousarray(self.xyz.T)
        self.radius_km = radius_km
        self.chord_km = chord_km(radius_km) + _RIM_KM
        self.hub_of_site = np.arange(len(lat)) if hub_of_site is None else hub_of_site
        if np.linalg.norm(self.xyz - self.xyz[0], axis=1).max() * 2 <= self.chord_km:
            self.hub_of_site = np.zeros(len(lat), np.int64)  # every disc holds every site
        hubs, first_site = np.unique(self.hub_of_site, return_index=True)
        self.hub_xyz = self.xyz[first_site]
        self.root = HubCluster(self, hubs)
        self._hubs_reaching: dict[int, NDArray[np.uint8]] = {}
        self._single_hubs: dict[int, HubCluster] = {}

    def reach(self, sites: Ints, clusters: Sequence["HubCluster"]) -> NDArray[np.bool_]:
        """Return whether any hub of each cluster reaches each site, shape (site, cluster)."""
        packed = np.array([cluster.packed_reach for cluster in clusters]).T.take(sites >> 3, axis=0)
        return packed & (128 >> (sites & 7)).astype(np.uint8)[:, None] != 0

    def hub_reaching_all(self, sites: Ints) -> "HubCluster | None":
        """Return a hub whose disc holds all of `sites`, if there is one."""
        shared = self._packed_hubs_reaching(int(sites[-1]))
        for site in sites[:-1]:
            shared = shared & self._packed_hubs_reaching(int(site))
            if not shared.any():
                return None
        hubs = np.flatnonzero(np.unpackbits(shared))
        return self.hub(int(hubs[len(hubs) // 2]))

    def hub(self, number: int) -> "HubCluster":
        """Return the cluster that holds this hub alone."""
        if number not in self._single_hubs:
            cluster = self.root
            while not cluster.is_hub:
                cluster = next(half for half in cluster.halves if number in half.hubs)
            self._single_hubs[number] = cluster
        return self._single_hubs[number]

    def most_units(self, room: Ints) -> int:
        """Return the most units that any one disc holds."""
        queue = [(-int(room[self.root.reach].sum()), 0, "", self.root)]
        while not queue[0][-1].is_hub:
            for half in heapq.heappop(queue)[-1].halves:
                heapq.heappush(queue, (-int(room[half.reach].sum()), len(half.hubs), half.path, half))
        return -queue[0][0]

    def distances_km(self, point: Floats) -> Floats:
        """Return the straight distance from a point in space to each site."""
        return np.sqrt(np.square(self._axes - point[:, None]).sum(axis=0))

    def sites_near(self, centres: NDArray[Any]) -> NDArray[np.bool_]:
        """Return which sites lie within the radius of any of the sites `centres`."""
        points = self.xyz[centres]
        middle = points.mean(axis=0)
        spread_km = np.linalg.norm(points - middle, axis=1).max()
        distance_km = self.distances_km(middle)
        near = distance_km <= self.chord_km - spread_km
        unsure = np.flatnonzero(~near & (distance_km <= self.chord_km + spread_km))
        if len(unsure):
            near[unsure] = (
                KDTree(points).query(self.xyz[unsure], distance_upper_bound=1.001 * self.chord_km)[0]
                <= self.chord_km
            )
        return near

    def _packed_hubs_reaching(self, site: int) -> NDArray[np.uint8]:
        if site not in self._hubs_reaching:
            hubs = np.zeros(len(self.hub_xyz), bool)
            hubs[self.hub_of_site[self.sites_near(np.array([site]))]] = True
            self._hubs_reaching[site] = np.packbits(hubs)
        return self._hubs_reaching[site]


class HubCluster:
    """Neighbouring hubs: a node of a k-d tree that grows as it is visited. `path` is the way to it."""

    def __init__(self, discs: Discs, hubs: Ints, path: str = "", parent: "HubCluster | None" = None) -> None:
        self.discs, self.hubs, self.path, self.parent = discs, hubs, path, parent
        self.is_hub = len(hubs) == 1

    @cached_property
    def extent_km(self) -> float:
        return float(np.linalg.norm(np.ptp(self.discs.hub_xyz[self.hubs], axis=0)))

    @cached_property
    def halves(self) -> tuple["HubCluster", "HubCluster"]:
        points = self.discs.hub_xyz[self.hubs]
        hubs = self.hubs[np.argsort(points[:, np.ptp(points, axis=0).argmax()], kind="stable")]
        first, second = np.split(hubs, [len(hubs) // 2])
        return HubCluster(self.discs, first, self.path + "0", self), HubCluster(
            self.discs, second, self.path + "1", self
        )

    @cached_property
    def packed_reach(self) -> NDArray[np.uint8]:
        member = np.zeros(len(self.discs.hub_xyz), bool)
        member[self.hubs] = True
        return np.packbits(self.discs.sites_near(member[self.discs.hub_of_site]))

    @property
    def reach(self) -> NDArray[np.bool_]:
        return np.unpackbits(self.packed_reach, count=len(self.discs.xyz)).view(bool)

    def cheapest(self, cost: Floats, room: Ints, count: int) -> Ints | None:
        """Return the cheapest placing of `count` units in the disc of one of these hubs, if any holds them."""
        # Filling the union of a cluster's discs costs no more than filling any one of them.
        queue: list[tuple[float, int, str, HubCluster]] = [(-np.inf, 0, "", self)]
        order = np.argsort(cost, kind="stable")
        while queue:
            price, _, _, cluster = heapq.heappop(queue)
            inside = order[cluster.reach[order]]
            if cluster.is_hub and np.isfinite(price):
                units = np.zeros(len(cost), np.int64)
                units[inside] = fill(cost[inside], room[inside], count)
                return units
            parts = refined([cluster])
            prices = fill_costs(self.discs.reach(inside, parts), cost[inside], room[inside], count)
            for part, price in zip(parts, prices, strict=True):
                if np.isfinite(price):
                    heapq.heappush(queue, (price, len(part.hubs), part.path, part))
        return None

    def middle_hub(self) -> "HubCluster":
        cluster = self if self.is_hub else self.halves[0]
        while not cluster.is_hub:
            cluster = cluster.halves[1]
        return cluster


def refined(clusters: Sequence[HubCluster]) -> tuple[HubCluster, ...]:
    """Halve the clusters for as long as that leaves at most MAX_CLUSTERS of them."""
    while True:
        finer = [part for cluster in clusters for part in ((cluster,) if cluster.is_hub else cluster.halves)]
        if len(finer) == len(clusters) or len(finer) > MAX_CLUSTERS:
            return tuple(clusters)
        clusters = finer


def cheapest_first(cost: Floats, room: Ints, count: int) -> tuple[Ints, Ints]:
    """Place `count` units, cheapest site first. Return the sites up to the last one used, and their units."""
    order = cost.argsort()
    placed = room[order].cumsum()
    order = order[: placed.searchsorted(count) + 1]
    units = room[order]
    if len(order):
        units[-1] -= max(placed[len(order) - 1] - count, 0)
    return order, units


def fill(cost: Floats, room: Ints, count: int) -> Ints:
    """Return the units on every site when `count` are placed cheapest first."""
    units = np.zeros_like(room)
    sites, placed = cheapest_first(cost, room, count)
    units[sites] = placed
    return units


def fill_costs(reach: NDArray[np.bool_], cost: Floats, room: Ints, count: int) -> Floats:
    """Return the cost of `fill` within each column of `reach`; infinite where the units do not fit."""
    if count == 0 or len(cost) == 0:
        return np.full(reach.shape[1], np.inf if count else 0.0)
    costs, placed = _fills_in_order(np.argsort(cost), reach, cost, room, count)
    return np.where(placed < count, np.inf, costs)


def fill_bounds(reach: NDArray[np.bool_], cost: Floats, room: Ints, count: int) -> Floats:
    """Return a lower bound on each of `fill_costs`, from the cheapest sites only.

    A column that reaches too few of those pays the highest of their costs for its other units.
    """
    wanted = _ROOM_PRICED * count * len(room) // max(int(room.sum()), 1) + _SITES_PRICED
    if count == 0 or len(cost) <= wanted:
        return fill_costs(reach, cost, room, count)
    cheapest = np.argpartition(cost, wanted)[:wanted]
    return _fills_in_order(cheapest[cost[cheapest].argsort()], reach, cost, room, count)[0]


def _fills_in_order(
    order: Ints, reach: NDArray[np.bool_], cost: Floats, room: Ints, count: int
) -> tuple[Floats, Ints]:
    """Return each column's cost, with the units left over at the last site's cost, and the units that it placed."""
    placed = reach.take(order, axis=0) * room.take(order)[:, None]
    np.minimum(placed.cumsum(axis=0, out=placed), count, out=placed)
    ascending = cost.take(order)
    total = count * ascending[-1] - (ascending[1:] - ascending[:-1]) @ placed[:-1]  # summation by parts
    return total, placed[-1]


@dataclass(frozen=True, eq=False)
class TechnologyUnits:
    """One technology's units, and where they may stand."""

    table: SiteTable
    count: int
    discs: Discs

    @classmethod
    def of(cls, table: SiteTable, mw: float, radius_km: float) -> "TechnologyUnits":
        return cls(table, round(mw / table.unit_mw), Discs(table.lat, table.lon, radius_km))

    @property
    def fits(self) -> bool:
        """Whether any one disc holds all the units."""
        return (
            self.discs.root.cheapest(np.zeros(len(self.table)), self.table.max_units, self.count) is not None
        )


@dataclass(frozen=True, eq=False)
class Siting:
    """Constraints 4 to 7 of de Faria et al. (2022). A vector of units lists every technology's sites in turn."""

    technologies: Sequence[TechnologyUnits]
    max_sites: int | None = None  # in use, over all technologies; `cheapest` does not heed it

    @cached_property
    def ends(self) -> Ints:
        return np.cumsum([0, *(len(technology.table) for technology in self.technologies)])

    @cached_property
    def spans(self) -> list[slice]:
        return [slice(start, stop) for start, stop in zip(self.ends[:-1], self.ends[1:], strict=True)]

    @cached_property
    def room(self) -> Ints:
        return np.concatenate(
            [np.minimum(technology.table.max_units, technology.count) for technology in self.technologies]
        )

    @cached_property
    def annual_mwh(self) -> Floats:
        return np.concatenate([technology.table.annual_mwh for technology in self.technologies])

    @property
    def priced(self) -> bool:
        return all(technology.table.priced for technology in self.technologies)

    @cached_property
    def annual_cost(self) -> Floats:
        """Dollars a year per unit. Where any is unknown, every megawatt costs 1, so a cap sets a least energy."""
        tables = [technology.table for technology in self.technologies]
        return np.concatenate(
            [table.annual_cost if self.priced else np.full(len(table), table.unit_mw) for table in tables]
        ).astype(np.float64)

    @property
    def capacity_mw(self) -> float:
        return sum(technology.count * technology.table.unit_mw for technology in self.technologies)

    def lcoe(self, units: Floats | Ints) -> float:
        energy_mwh = self.annual_mwh @ units
        return float(self.annual_cost @ units / energy_mwh) if energy_mwh > 0 else np.inf

    def excess_cost(self, lcoe_cap: float) -> Floats:
        """Return each unit's cost above what the cap pays for its energy. A layout's sum may not exceed 0."""
        return self.annual_cost - lcoe_cap * (1 + CAP_TOLERANCE) * self.annual_mwh

    def layout(self, units: Floats | Ints) -> Layout:
        whole = np.rint(units).astype(np.int64)
        return Layout(
            tuple(
                Placement.of(technology.table, whole[span])
                for technology, span in zip(self.technologies, self.spans, strict=True)
            )
        )

    def hubs_reaching(self, used: Ints) -> list[HubCluster | None]:
        """Return, for each technology, a hub that reaches all of its sites among `used`, or None."""
        return [
            technology.discs.hub_reaching_all(used[(span.start <= used) & (used < span.stop)] - span.start)
            for technology, span in zip(self.technologies, self.spans, strict=True)
        ]

    def cheapest_within(self, cost: Floats, clusters: Sequence[HubCluster]) -> Ints | None:
        """Return the layout with the least `cost @ units` whose hubs are in `clusters`, if there is one."""
        parts = []
        for technology, span, cluster in zip(self.technologies, self.spans, clusters, strict=True):
            if (units := cluster.cheapest(cost[span], self.room[span], technology.count)) is None:
                return None
            parts.append(units)
        return np.concatenate(parts)

    def cheapest(self, cost: Floats) -> Ints:
        """Return the layout with the least `cost @ units`."""
        units = self.cheapest_within(cost, [technology.discs.root for technology in self.technologies])
        if units is None:
            raise ValueError("no disc holds the units; check_portfolio says which")
        return units

    def greatest_ratio(self, value: Floats, constant: float, cost: Floats) -> Ints:
        """Return the layout with the most `constant + value @ units` per `cost @ units` (Dinkelbach, 1967)."""
        best = self.cheapest(-value)
        while (spent := cost @ best) > 0:
            ratio = (constant + value @ best) / spent
            units = self.cheapest(ratio * cost - value)
            if constant + value @ units - ratio * (cost @ units) <= 1e-13 * (
                abs(constant) + abs(value) @ units
            ):
                break
            best = units
        return best

    @cached_property
    def least_annual_cost(self) -> float:
        return float(self.annual_cost @ self.cheapest(self.annual_cost))

    @cached_property
    def lowest_lcoe_units(self) -> Ints:
        return self.greatest_ratio(self.annual_mwh, 0.0, self.annual_cost)
