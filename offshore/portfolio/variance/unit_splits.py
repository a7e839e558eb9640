"""Splitting a region of the search on the number of units, once its hubs leave a gap."""

from dataclasses import replace

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform

from offshore.common.units import Floats, Ints
from offshore.portfolio.variance.covariance import Covariance
from offshore.portfolio.variance.region import GroupLimit, Region
from offshore.portfolio.variance.relaxation import DUST_UNITS

_WHOLE = 1e-3  # this close to a whole number of units counts as whole


def split_units(region: Region, units: Floats, covariance: Covariance) -> list[Region]:
    """Split on the units at one site, or on those in a group of sites with much the same series.

    Splitting on one of several alike sites gains nothing, because the fraction just moves next door.
    """
    limit = region.siting.max_sites
    optional = (region.low == 0) & (units > DUST_UNITS)
    if limit is not None and (units > DUST_UNITS).sum() > limit and optional.any():
        return _split_site(region, int(np.argmax(units * optional)), 0)
    candidates = [
        (score, span.start + members)
        for span in region.spans
        for score, members in _fractional_groups(region.sites[span], units[span], covariance)
    ]
    for _, members in sorted(candidates, key=lambda candidate: -candidate[0]):
        count = int(units[members].sum())
        if len(members) == 1:
            if region.low[members[0]] <= count < region.high[members[0]]:
                return _split_site(region, int(members[0]), count)
        elif not any(_repeats(group, region, members, count) for group in region.groups):
            sides = (
                GroupLimit(region.sites[members], 1, count),
                GroupLimit(region.sites[members], -1, count + 1),
            )
            return [replace(region, groups=(*region.groups, side)) for side in sides]
    # Whole units that still leave a gap, such as ones that break the cap by a hair: pin them one by one.
    site = int(np.argmax(np.where(region.low < region.high, units - region.low, -np.inf)))
    return _split_site(
        region, site, int(np.clip(round(units[site]) - 1, region.low[site], region.high[site] - 1))
    )


def _split_site(region: Region, site: int, count: int) -> list[Region]:
    low, high = region.low.copy(), region.high.copy()
    high[site], low[site] = count, count + 1
    return [replace(region, high=high), replace(region, low=low)]


def _repeats(group: GroupLimit, region: Region, members: Ints, count: int) -> bool:
    same_limit = group.count == (count if group.sign > 0 else count + 1)
    return same_limit and np.array_equal(np.flatnonzero(np.isin(region.sites, group.sites)), members)


def _fractional_groups(sites: Ints, units: Floats, covariance: Covariance) -> list[tuple[float, Ints]]:
    """Return the best few groups that hold a fractional count, scored by the variance that rounding adds."""
    used = np.flatnonzero(units > DUST_UNITS)
    if len(used) < 2:
        return []
    variance = covariance.diagonal[sites]
    apart = np.maximum(variance[used, None] + variance - 2 * covariance.block(sites[used], sites), 0)
    merges = linkage(squareform(apart[:, used], checks=False), "average")
    groups, width, scored = [[index] for index in range(len(used))], [0.0] * len(used), []
    for left, right, distance, _ in merges:
        for part in (int(left), int(right)):
            fraction = units[used[groups[part]]].sum() % 1
            if _WHOLE < fraction < 1 - _WHOLE:
                scored.append((fraction * (1 - fraction) * (distance - width[part]), part, distance))
        groups.append(groups[int(left)] + groups[int(right)])
        width.append(distance)
    nearest, found = apart.argmin(axis=0), []
    nearest[used] = np.arange(len(used))
    for score, part, distance in sorted(scored, reverse=True)[:3]:
        # An unused site joins the group of the used site that it is most like, if it is much like it.
        alike = np.isin(nearest, groups[part]) & (apart.min(axis=0) < 0.5 * distance)
        alike[used[groups[part]]] = True
        found.append((score, np.flatnonzero(alike)))
    return found
