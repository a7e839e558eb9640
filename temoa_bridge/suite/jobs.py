"""The three kinds of job in a run: a shared build, a scenario's model, and a cell on that model."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from offshore.common.units import Floats
from temoa_bridge.engine.cache import cached
from temoa_bridge.engine.inputs import Entries, ModelInputs
from temoa_bridge.engine.model import Model, solve_model
from temoa_bridge.engine.myopic_run import MyopicRun, open_solved
from temoa_bridge.engine.optima import WarmStart
from temoa_bridge.engine.prediction import agree, at_costs, at_limits
from temoa_bridge.engine.shared_builds import (
    SharedBuild,
    built_by_temoa,
    built_from_prediction,
    with_databases,
)
from temoa_bridge.system.system import System

type Call = tuple[Any, ...]  # a function to run in a worker, and its arguments


@dataclass(frozen=True)
class Failure:
    cause: str


@dataclass(frozen=True, eq=False)
class CellJob:
    function: Callable[..., Any]  # called in a worker, with the model and then `arguments`
    arguments: tuple[Any, ...]
    on_done: Callable[[Any], None]  # called here, with the result or a Failure


@dataclass(eq=False)
class BuildJob:
    """One model for the scenarios that differ in their costs alone. If it fails, Temoa builds each by itself."""

    limits: Entries
    corner_costs: list[Entries]
    systems: list[System]  # one for each corner, and then one for the check
    cost_check: Floats | None  # the weights of the corners that should give the last system
    keep_whole: bool = False
    predicted_from: "tuple[LimitCorners, Floats] | None" = None
    finished: bool = False
    result: SharedBuild | None = None

    @property
    def waits_for(self) -> list["BuildJob"]:
        return self.predicted_from[0].all_builds if self.predicted_from else []

    def call(self) -> Call:
        if self.predicted_from:
            corners, weights = self.predicted_from
            if corners.passed_check:
                return built_from_prediction, corners.predicted(weights)
        databases = [system.database.read_bytes() for system in self.systems]
        return built_by_temoa, self.systems, databases, self.cost_check, self.keep_whole


@dataclass(eq=False)
class LimitCorners:
    """The builds from which those at other limits are predicted, and one more that checks the prediction."""

    builds: list[BuildJob]
    check: BuildJob
    check_weights: Floats

    @property
    def all_builds(self) -> list[BuildJob]:
        return [*self.builds, self.check]

    @cached_property
    def passed_check(self) -> bool:
        wholes = _wholes(self.all_builds)
        return len(wholes) > len(self.builds) and agree(self.predicted(self.check_weights), wholes[-1])

    def predicted(self, weights: Floats) -> Model | None:
        return at_limits(_wholes(self.builds), weights)


def _wholes(builds: list[BuildJob]) -> list[Model]:
    return [build.result.whole for build in builds if build.result and build.result.whole]


@dataclass(eq=False)
class ModelJob:
    system: System
    inputs: ModelInputs
    neighbour: "ModelJob | None"  # whose optimum its solve starts from
    on_done: Callable[[Model | MyopicRun | Failure], None]  # may add to `cells`
    cells: list[CellJob] = field(default_factory=list)
    predicted_from: tuple[BuildJob, Floats] | None = None  # with the weights of that build's corners
    finished: bool = False
    start: WarmStart | None = None  # for the models whose neighbour this is
    shared: Any = None

    @property
    def is_ready(self) -> bool:
        build = self.predicted_from[0] if self.predicted_from else None
        return all(job is None or job.finished for job in (self.neighbour, build))

    def call(self) -> Call:
        start, predicted = self.neighbour.start if self.neighbour else None, None
        if self.predicted_from and (build := self.predicted_from[0].result):
            predicted = at_costs(build.reduced, self.predicted_from[1]), self.inputs.key
        return solved_model, self.system, self.system.database.read_bytes(), start, predicted


def solved_model(
    system: System, database: bytes, start: WarmStart | None, predicted: tuple[Model, str] | None = None
) -> Model | MyopicRun:
    """Runs in a worker. A predicted model comes with its key in the cache."""
    with with_databases([system], [database]) as (system,):
        if predicted:
            return cached(solve_model(predicted[0], system, start), predicted[1])
        return open_solved(system, start)
