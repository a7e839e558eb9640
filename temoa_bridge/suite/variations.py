"""Cost targets in a scenario with one lever moved. Each is stored as it ends, and none is a row of the main table."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from itertools import batched
from pathlib import Path
from typing import NamedTuple

from offshore.common.diagnostics import InputError
from offshore.common.disk import temporary_folder
from offshore.common.pool import Pool
from temoa_bridge.breakeven.cost_target import CostTarget, Status, find_cost_target
from temoa_bridge.breakeven.myopic import find_myopic_target
from temoa_bridge.breakeven.offer import Offer
from temoa_bridge.breakeven.repricing import offer_to_solve, target_for
from temoa_bridge.candidates.candidate import Candidate
from temoa_bridge.engine.model import Model
from temoa_bridge.engine.myopic_run import MyopicRun
from temoa_bridge.engine.optima import WarmStart
from temoa_bridge.policy.apply import effects_on_candidates
from temoa_bridge.policy.declaration import Lever
from temoa_bridge.policy.ranges import LeverRange, with_lever
from temoa_bridge.results.store import Store
from temoa_bridge.suite.build_plan import BuildPlanner
from temoa_bridge.suite.checks import CheckedStudy, applied_scenario
from temoa_bridge.suite.jobs import CellJob, Failure, ModelJob
from temoa_bridge.suite.keys import cell_key, fingerprint
from temoa_bridge.suite.offers import AppliedScenario
from temoa_bridge.suite.workers import dispatch

_BREAKEVEN_ALONE = {"value_split": False, "curve_points": 1, "explain": False}
_DATABASES_AT_A_TIME = 10  # or one for each worker
_BASES_KEPT = 32  # for each axis


class Axis(NamedTuple):
    """A scenario, and the lever that is moved in it."""

    scenario: AppliedScenario
    range: LeverRange


class Variation(NamedTuple):
    axis: Axis
    value: float

    def lever(self, checked: CheckedStudy) -> Lever:
        """Its money is in the scenario's dollar year, as if the scenario itself had set it."""
        return self.axis.range.at(self.value, self.axis.scenario.scenario.dollar_year or checked.dollar_year)

    def applied(self, checked: CheckedStudy, database: Path) -> AppliedScenario:
        """Apply it to a copy of the system at `database`. A lever on the candidates alone needs no copy."""
        around, lever = self.axis.scenario, self.lever(checked)
        scenario = with_lever(around.scenario, lever)
        if effects := effects_on_candidates(lever):
            return replace(around, scenario=scenario, effects=around.effects.followed_by(effects))
        return applied_scenario(
            scenario, checked.system, checked.source.settings, checked.study, checked.file, database
        )


class VariedCase(NamedTuple):
    variation: Variation
    candidate: Candidate
    year: int


class VariedAnswer(NamedTuple):
    offer: Offer | None  # None where the lever could not be applied
    target: CostTarget


@dataclass
class _Unsolved:
    """The solves that one model owes."""

    variation: Variation
    applied: AppliedScenario
    offers: dict[str, Offer] = field(default_factory=dict)  # by key


class VariationSolver:
    """Without a pool it solves nothing, and answers only what the store holds."""

    def __init__(self, checked: CheckedStudy, store: Store | None, pool: Pool | None) -> None:
        self._checked, self._store, self._pool = checked, store, pool
        self.keys: set[str] = set()  # of the stored work that was used
        self._unstored: dict[str, CostTarget] = {}  # failures, which the next run tries again
        self._bases: dict[Axis, dict[float, WarmStart]] = {}
        self._planner = BuildPlanner()

    def answers(self, cases: Iterable[VariedCase]) -> dict[VariedCase, VariedAnswer]:
        by_variation: dict[Variation, list[VariedCase]] = {}
        for case in cases:
            by_variation.setdefault(case.variation, []).append(case)
        answers: dict[VariedCase, VariedAnswer] = {}
        for some in batched(
            by_variation.items(), max(_DATABASES_AT_A_TIME, self._pool.size if self._pool else 1)
        ):
            with temporary_folder() as folder:
                answers |= self._answers_in(folder, dict(some))
        return answers

    def forget_bases(self) -> None:
        self._bases.clear()
        self._planner = BuildPlanner()

    def _answers_in(
        self, folder: Path, by_variation: dict[Variation, list[VariedCase]]
    ) -> dict[VariedCase, VariedAnswer]:
        answers: dict[VariedCase, VariedAnswer] = {}
        entered: list[tuple[VariedCase, Offer, str]] = []
        unsolved: dict[str, _Unsolved] = {}  # by model
        for number, (variation, cases) in enumerate(by_variation.items()):
            try:
                applied = variation.applied(self._checked, folder / f"{number}.sqlite")
                offers = [self._checked.offer(applied, case.candidate, case.year) for case in cases]
            except InputError as error:  # both ends of the range were checked, but not what lies between
                answers |= dict.fromkeys(cases, VariedAnswer(None, CostTarget(Status.FAILED, str(error))))
                continue
            for case, offer in zip(cases, offers, strict=True):
                key = cell_key(self._checked, applied, offer)
                entered.append((case, offer, key))
                if self._finished(key) is None:
                    unsolved.setdefault(applied.model_key, _Unsolved(variation, applied)).offers[key] = offer
        if unsolved and self._pool:
            dispatch(self._pool, self._jobs(list(unsolved.values()), self._pool.size))
        for case, offer, key in entered:
            if target := self._finished(key):
                answers[case] = VariedAnswer(offer, target_for(offer, target))
        return answers

    def _finished(self, key: str) -> CostTarget | None:
        """A cell of the main table with the same model and offer is an answer too."""
        for stored in (key, _varied_key(key)):
            if self._store and (record := self._store.finished(stored)):
                self.keys.add(stored)
                return CostTarget.from_record(record)
        return self._unstored.get(key)

    def _jobs(self, unsolved: Sequence[_Unsolved], workers: int) -> list[ModelJob]:
        """A model starts from the basis of the nearest value solved, or else from that of the scenario itself.

        Along a scan, each worker's next model starts from its last.
        """
        jobs: dict[str, ModelJob] = {}

        def job_of(
            applied: AppliedScenario, neighbour: ModelJob | None, on_done: Callable[..., None]
        ) -> ModelJob:
            return jobs.setdefault(
                applied.model_key, ModelJob(applied.system, applied.inputs, neighbour, on_done)
            )

        along: dict[Axis, list[ModelJob]] = {}
        for each in unsolved:
            axis, value = each.variation
            earlier, is_scan = (
                along.setdefault(axis, []),
                sum(one.variation.axis == axis for one in unsolved) > 2,
            )
            if each.applied.model_key == axis.scenario.model_key:
                neighbour = None
            elif bases := self._bases.get(axis):
                start = bases[min(bases, key=partial(_distance, value))]
                neighbour = ModelJob(
                    each.applied.system, each.applied.inputs, None, _ignore, finished=True, start=start
                )
            elif is_scan and len(earlier) >= workers:
                neighbour = earlier[-workers]
            else:
                neighbour = job_of(axis.scenario, None, _ignore)
            job = job_of(each.applied, neighbour, partial(self._model_done, each.variation))
            job.cells += [self._cell_job(key, offer) for key, offer in each.offers.items()]
            earlier.append(job)
        self._planner.plan(list(jobs.values()))
        return list(jobs.values())

    def _cell_job(self, key: str, offer: Offer) -> CellJob:
        solved = offer_to_solve(offer)
        solved = replace(solved, candidate=replace(solved.candidate, weather_profiles=()))
        settings = self._checked.study.breakeven.model_copy(update=_BREAKEVEN_ALONE)
        find = find_myopic_target if offer.system.options.myopic else find_cost_target
        return CellJob(find, (solved, settings), partial(self._case_done, key))

    def _model_done(self, variation: Variation, outcome: Model | MyopicRun | Failure) -> None:
        if not isinstance(outcome, Failure) and (start := outcome.warm_start()):
            bases = self._bases.setdefault(variation.axis, {})
            bases[variation.value] = start
            if len(bases) > _BASES_KEPT:
                del bases[next(iter(bases))]

    def _case_done(self, key: str, outcome: CostTarget | Failure) -> None:
        target = CostTarget(Status.FAILED, outcome.cause) if isinstance(outcome, Failure) else outcome
        if self._store and target.is_final:
            self._store.save(finished={_varied_key(key): asdict(target)})
        else:
            self._unstored[key] = target


def _varied_key(key: str) -> str:
    """These records lack the value split and the curve, so the main table must not take them for its own."""
    return fingerprint(key, "break-even alone")


def _distance(one: float, other: float) -> float:
    return abs(one - other)


def _ignore(outcome: object) -> None:
    pass
