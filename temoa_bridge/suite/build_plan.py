"""Which models Temoa must build, which are predicted from those, and which neighbour each solve starts from.

The plan follows from the databases alone. So a model is the same to the last digit for any number of workers, and
whether or not its run was interrupted.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence

import numpy as np

from temoa_bridge.engine.cache import is_cached
from temoa_bridge.engine.prediction import places_of, span_of, weights_of
from temoa_bridge.suite.jobs import BuildJob, LimitCorners, ModelJob

# Each corner is held in memory, so scenarios that need more are shared among several builds.
_MOST_COST_CORNERS, _MOST_LIMIT_CORNERS = 8, 16


class BuildPlanner:
    """It keeps the builds whose predictions were checked, for the later rounds of a search.

    A build that did not run in its own round, as its models were in the cache, has lost its databases by the next.
    """

    def __init__(self) -> None:
        self._cost_builds: dict[Hashable, BuildJob] = {}
        self._limit_corners: dict[Hashable, LimitCorners] = {}

    def plan(self, jobs: Sequence[ModelJob]) -> None:
        """Set where each model comes from. A job must stand after the neighbour that it has so far."""
        # A myopic run's later windows depend on the solutions of its earlier ones, which is not linear.
        for family in _grouped((job for job in jobs if not job.system.options.myopic), _structure):
            served: dict[BuildJob, list[ModelJob]] = {}
            for members in _grouped(family, _all_but_costs):
                served |= self._share_builds([job for job in members if not self._reuse_build(job)])
            for builds in _grouped(served, _costs):
                self._predict_limits(builds, (_structure(family[0]), _costs(builds[0])))
            for build, members in served.items():
                if len(members) == 1 and not (build.keep_whole or build.predicted_from):
                    members[0].predicted_from = None  # by itself, a worker may find it in its own cache
            _link_nearest(family)
            for job in family:
                if is_cached(job.inputs.key):
                    job.predicted_from = job.neighbour = None

    def _reuse_build(self, job: ModelJob) -> bool:
        build = self._cost_builds.get(_all_but_costs(job))
        if (
            build
            and build.finished
            and (weights := weights_of(job.inputs.costs, build.corner_costs)) is not None
        ):
            job.predicted_from = build, weights
        return job.predicted_from is not None

    def _share_builds(self, members: list[ModelJob]) -> dict[BuildJob, list[ModelJob]]:
        """Give the models that differ in their costs alone as few builds as will serve them."""
        served = {}
        while members:
            span = span_of([job.inputs.costs for job in members], _MOST_COST_CORNERS)
            corners = [members[place] for place in span.corners]
            costs, systems = [job.inputs.costs for job in corners], [job.system for job in corners]
            build = BuildJob(members[0].inputs.limits, costs, systems, None)
            if (check := span.check) is not None:
                build.systems.append(members[check].system)
                build.cost_check = span.weights[check]
                self._cost_builds[_all_but_costs(members[0])] = build
            for place, weights in span.weights.items():
                members[place].predicted_from = build, weights
            served[build] = [members[place] for place in span.weights]
            members = [job for place, job in enumerate(members) if place not in span.weights]
        return served

    def _predict_limits(self, builds: list[BuildJob], key: Hashable) -> None:
        """Predict only between built limits: past them, a row that holds in all the builds and was left out may not."""
        earlier = self._limit_corners.get(key)
        if earlier and all(build.finished for build in earlier.all_builds):
            limits = [build.limits for build in earlier.builds]
            for build in builds:
                if (weights := weights_of(build.limits, limits, between=True)) is not None:
                    build.predicted_from = earlier, weights
        if not (builds := [build for build in builds if not build.predicted_from]):
            return
        span = span_of([build.limits for build in builds], _MOST_LIMIT_CORNERS, between=True)
        if (check := span.check) is None:
            return
        corners = LimitCorners([builds[place] for place in span.corners], builds[check], span.weights[check])
        self._limit_corners[key] = corners
        for place, weights in span.weights.items():
            if builds[place] in corners.all_builds:
                builds[place].keep_whole = True
            else:
                builds[place].predicted_from = corners, weights


def _link_nearest(family: Sequence[ModelJob]) -> None:
    """Let each predicted model start from the nearest that is solved before it: Prim's shortest spanning tree.

    Models that Temoa builds one by one keep their neighbours, so that those builds need not wait for one another.
    """
    places = np.hstack(
        [places_of([getattr(job.inputs, part) for job in family]) for part in ("costs", "limits")]
    )
    first = next((place for place, job in enumerate(family) if job.predicted_from), len(family))
    unlinked = np.array(
        [bool(job.predicted_from) and not (job.neighbour and job.neighbour.finished) for job in family]
    )
    unlinked[0] = False
    distance, nearest = np.full(len(family), np.inf), np.zeros(len(family), np.int64)
    linked = [place for place in range(min(first + 1, len(family))) if not unlinked[place]]
    while unlinked.any():
        for place in linked:
            from_here = np.abs(places - places[place]).sum(axis=1)
            nearest[from_here < distance] = place
            distance = np.minimum(distance, from_here)
        linked = [int(np.where(unlinked, distance, np.inf).argmin())]
        family[linked[0]].neighbour, unlinked[linked[0]] = family[nearest[linked[0]]], False


def _grouped[T](items: Iterable[T], key: Callable[[T], Hashable]) -> list[list[T]]:
    groups: dict[Hashable, list[T]] = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())


def _structure(job: ModelJob) -> Hashable:
    return job.inputs.structure


def _all_but_costs(job: ModelJob) -> Hashable:
    return job.inputs.structure, job.inputs.limits.digest


def _costs(build: BuildJob) -> Hashable:
    """Builds with equal corners can be summed. One whose costs were not checked may serve only its corners."""
    return tuple(costs.digest for costs in build.corner_costs), build.cost_check is None
