"""Where each technology's hub may be in one region of the search, and how that choice is split in two."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from offshore.common.units import Floats, Ints
from offshore.portfolio.siting import HubCluster, Siting, refined

type Clusters = tuple[HubCluster, ...]  # of one technology, in the order of their paths
type Hubs = tuple[Clusters, ...]  # for each technology


def hubs_in(clusters: Sequence[HubCluster]) -> Hubs:
    """Return all the hubs in `clusters`, which has one cluster for each technology."""
    return tuple(refined([cluster]) for cluster in clusters)


def enclosing(clusters: Clusters) -> HubCluster:
    """Return the smallest cluster that holds all of `clusters`."""
    cluster = clusters[0]
    while cluster.parent and not clusters[-1].path.startswith(cluster.path):
        cluster = cluster.parent
    return cluster


def sites_in_reach(clusters: Clusters) -> Ints:
    """Return the sites that any of `clusters` reaches, as positions in their technology's table."""
    packed = np.bitwise_or.reduce([cluster.packed_reach for cluster in clusters])
    return np.flatnonzero(np.unpackbits(packed).view(bool))


def kept_hubs(hubs: Hubs, keep: Sequence[NDArray[np.bool_]]) -> Hubs:
    return tuple(tuple(compress(clusters, mask.tolist())) for clusters, mask in zip(hubs, keep, strict=True))


def divisible(hubs: Hubs, technologies: Sequence[int]) -> list[int]:
    """Return those of `technologies` that have more than one hub left."""
    return [index for index in technologies if len(hubs[index]) > 1 or not hubs[index][0].is_hub]


def split_hubs(
    siting: Siting, hubs: Hubs, scatter: dict[int, float], cluster_bounds: Sequence[Floats]
) -> list[tuple[Hubs, float]]:
    """Halve the hubs of one technology, and return each half with its bound.

    `scatter` has the variance that each candidate technology saves by scattering its units. The wider its hubs lie
    beside its radius, the more of that saving no one disc allows, and the more a split raises the bound.
    """

    def weight(index: int) -> float:
        return scatter[index] * enclosing(hubs[index]).extent_km / siting.technologies[index].discs.chord_km

    index = max(divisible(hubs, list(scatter)), key=weight)
    clusters, bounds = hubs[index], cluster_bounds[index]
    depth = len(enclosing(clusters).path)
    if len(clusters) == 1:
        clusters, bounds = clusters[0].halves, np.repeat(bounds, 2)
    first_half = sum(cluster.path[depth] == "0" for cluster in clusters)
    return [
        ((*hubs[:index], refined(clusters[half]), *hubs[index + 1 :]), float(bounds[half].min()))
        for half in (slice(first_half), slice(first_half, None))
    ]
