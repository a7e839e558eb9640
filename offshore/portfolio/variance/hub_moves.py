"""A local search for good hubs. The better the best layout, the less there is to prove."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from offshore.common.units import Floats
from offshore.portfolio.siting import HubCluster
from offshore.portfolio.variance.pieced import HubCuts
from offshore.portfolio.variance.relaxation import Iterate

_STEPS = (0.4, 0.15, 0.05)  # how far a hub slides, in radii
_DIRECTIONS = 6
_WORTHWHILE = 1 - 1e-4  # of the best variance


@dataclass(frozen=True, eq=False)
class Choice:
    """One hub for each technology, and fractional units at or near their optimum."""

    hubs: tuple[HubCluster, ...]
    iterate: Iterate


class HubMoves:
    """Proposes changes to one hub of the best choice so far: a slide to a neighbour, or a swap with another choice."""

    def __init__(self, cuts: HubCuts, excess_cost: Floats, first: Choice | None) -> None:
        self.cuts, self.excess_cost = cuts, excess_cost
        self.best: Choice | None = None
        self.best_variance = np.inf  # with fractional units
        self.tried: set[tuple[HubCluster, ...]] = set()
        self._swaps = [first] if first else []
        self._slides: deque[tuple[int, float]] = deque()  # technology and step

    def record(self, choice: Choice, variance: float) -> None:
        """Learn from a choice that has been tried. `variance` is infinite if it was given up."""
        other: Choice | None = choice
        if variance < self.best_variance:
            if variance < _WORTHWHILE * self.best_variance:
                kept = self.best.hubs if self.best else ()
                new = [(i, step) for step in _STEPS for i, hub in enumerate(choice.hubs) if hub not in kept]
                self._slides = deque([*(slide for slide in self._slides if slide not in new), *new])
            other, self.best, self.best_variance = self.best, choice, variance
        if self.best and other and len(choice.hubs) > 1:
            swaps = (self._swapped(self.best, other, index) for index in range(len(choice.hubs)))
            to_beat = self._priced(self.best.iterate)
            self._swaps += [swap for swap in swaps if self._priced(swap.iterate) < to_beat]

    def propose(self) -> Choice | None:
        """Return a choice that has not been tried and may be better than the best, if any is left."""
        while self._swaps:
            if (swap := self._swaps.pop()).hubs not in self.tried:
                return swap
        while self.best and self._slides:
            if slid := self._slid(self.best, *self._slides.popleft()):
                return slid
        return None

    def _swapped(self, best: Choice, other: Choice, index: int) -> Choice:
        parts = [best.iterate.part(span) for span in self.cuts.siting.spans]
        parts[index] = other.iterate.part(self.cuts.siting.spans[index])
        return Choice(
            _with_hub(best, index, other.hubs[index]), Iterate.joined(parts, best.iterate.cap_price)
        )

    def _priced(self, iterate: Iterate) -> float:
        excess = float(self.excess_cost[iterate.sites] @ iterate.units)
        return self.cuts.covariance.variance(iterate.sites, iterate.units) + iterate.cap_price * excess

    def _slid(self, best: Choice, index: int, step: float) -> Choice | None:
        """Move one hub to the neighbour that the best choice's cut favours, unless the cut rules them all out."""
        around = tuple(
            hub
            for hub in _neighbours(best.hubs[index], step)
            if _with_hub(best, index, hub) not in self.tried
        )
        if not around:
            return None
        hubs = tuple(around if i == index else (hub,) for i, hub in enumerate(best.hubs))
        bounds = self.cuts.at(best.iterate, hubs, self.excess_cost)[1][index]
        if bounds.min() >= _WORTHWHILE * self.best_variance:
            return None
        return Choice(_with_hub(best, index, around[bounds.argmin()]), best.iterate)


def _with_hub(choice: Choice, index: int, hub: HubCluster) -> tuple[HubCluster, ...]:
    return (*choice.hubs[:index], hub, *choice.hubs[index + 1 :])


def _neighbours(hub: HubCluster, step: float) -> list[HubCluster]:
    """Return a few hubs in all directions within `step` radii, or the nearest ones if none is that near."""
    discs, (own,) = hub.discs, hub.hubs
    if discs.root.is_hub:
        return []
    distance_km = np.linalg.norm(discs.hub_xyz - discs.hub_xyz[own], axis=1)
    distance_km[own] = np.inf
    near = np.flatnonzero(distance_km <= max(step * discs.chord_km, 1.5 * distance_km.min()))
    chosen, apart_km = [], distance_km[near]
    for _ in range(min(_DIRECTIONS, len(near))):
        chosen.append(int(near[apart_km.argmax()]))
        apart_km = np.minimum(
            apart_km, np.linalg.norm(discs.hub_xyz[near] - discs.hub_xyz[chosen[-1]], axis=1)
        )
    return [discs.hub(number) for number in chosen]
