"""A study's sensitivity and tipping points: their checks, their cases and the rows of their two tables."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict
from itertools import batched, product
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from offshore.common import progress
from offshore.common.diagnostics import InputError, InputWarning
from offshore.common.disk import temporary_folder
from offshore.common.pool import Pool
from temoa_bridge.breakeven.cost_target import CostTarget, Status
from temoa_bridge.breakeven.tipping import Reading, Steps, TippingPoint, TippingSearch, TippingStatus
from temoa_bridge.candidates.candidate import Candidate
from temoa_bridge.candidates.making import point_name, points_of
from temoa_bridge.policy.scenario import MAX_SCENARIOS
from temoa_bridge.results.columns import SensitivityRow, TippingPointRow
from temoa_bridge.results.rows import rows_by_table, tables_of
from temoa_bridge.results.store import Store
from temoa_bridge.suite.checks import MAX_CELLS, CheckedStudy, check_offers
from temoa_bridge.suite.ledger import NO_LAYOUT
from temoa_bridge.suite.offers import AppliedScenario
from temoa_bridge.suite.solve_warnings import solve_warnings
from temoa_bridge.suite.variations import Axis, Variation, VariationSolver, VariedAnswer, VariedCase

_TABLES = ("sensitivity", "tipping_points")
_VALUES_PER_SEARCH = 10  # as a rule; it counts toward the limit on cost targets


def _sensitivity_axes(checked: CheckedStudy) -> list[Axis]:
    return [Axis(checked.scenarios[0], each) for each in checked.study.sensitivity.ranges]


def _tipping_axes(checked: CheckedStudy) -> list[Axis]:
    ranges = [spec.range for spec in checked.study.tipping_point]
    return [Axis(scenario, each) for scenario in checked.scenarios for each in ranges]


def _ends(axis: Axis) -> list[Variation]:
    return [Variation(axis, axis.range.low), Variation(axis, axis.range.high)]


def check_lever_analyses(checked: CheckedStudy) -> None:
    """Refuse too much work, and apply each lever at both ends of its range to bring out what it lacks."""
    study, name = checked.study, checked.file.name
    sensitivity, tipping = _sensitivity_axes(checked), _tipping_axes(checked)
    values = len(checked.scenarios) + 2 * len(sensitivity) + _VALUES_PER_SEARCH * len(tipping)
    targets = values * len(study.candidate_names) * len(study.breakeven.years)
    if len(sensitivity) + len(tipping) > MAX_SCENARIOS or targets > MAX_CELLS:
        raise InputError(
            f"{name}: [sensitivity] and [[tipping_point]] move {len(sensitivity) + len(tipping):,} levers in all the "
            f"scenarios, for about {targets:,} cost targets. The limits are {MAX_SCENARIOS:,} and {MAX_CELLS:,}. "
            "Split the study."
        )

    def applied(axes: list[Axis], folder: Path) -> Iterator[AppliedScenario]:
        for axis in axes:
            for end in _ends(axis):
                (folder / "end.sqlite").unlink(missing_ok=True)
                yield end.applied(checked, folder / "end.sqlite")

    for section, axes in (("[sensitivity]", sensitivity), ("[[tipping_point]]", tipping)):
        if axes:
            try:
                with temporary_folder() as folder:
                    check_offers(checked, applied(axes, folder))
            except InputError as error:
                raise InputError(f"{name}: {section}: {str(error).removeprefix(f'{name}: ')}") from None


class _Subject(NamedTuple):
    """A candidate in one year."""

    name: str
    year: int
    candidate: (
        Candidate | None
    )  # None for a portfolio's point that has no layout, or whose frontier is unsolved
    synthetic: bool


class LeverAnalyses:
    """Finds the rows of sensitivity.csv and tipping_points.csv. Without a pool, it finds those that need no solve."""

    def __init__(
        self, checked: CheckedStudy, store: Store | None, pool: Pool | None, candidates: Sequence[Candidate]
    ) -> None:
        self._checked, self._store, self._pool = checked, store, pool
        self._solver = VariationSolver(checked, store, pool)
        self._warned: list[tuple[str, CostTarget]] = []
        by_name = {candidate.name: candidate for candidate in candidates}
        synthetic = {candidate.name: candidate.synthetic for candidate in checked.candidates} | {
            point_name(spec.name, point): any(checked.sites[name].synthetic for name in spec.technologies)
            for spec in checked.study.portfolio
            for point in points_of(spec)
        }
        self._subjects = [
            _Subject(name, year, by_name.get(name), synthetic[name])
            for name, year in product(checked.study.candidate_names, checked.study.breakeven.years)
        ]

    @staticmethod
    def empty_tables() -> dict[str, pd.DataFrame]:
        return tables_of(_TABLES, [])

    @property
    def keys(self) -> set[str]:
        return self._solver.keys

    def warnings(self, known: Sequence[InputWarning]) -> list[InputWarning]:
        """Return the warnings of the reported cases, but for those that the run has given already."""
        given = {(warning.code, warning.topic) for warning in known}
        found = solve_warnings(self._checked, self._warned)
        return [warning for warning in found if (warning.code, warning.topic) not in given]

    def solve(self) -> None:
        """Add the rows to the store's tables, as many levers at a time as there are workers."""
        assert self._store
        assert self._pool
        for description, axes, rows_of in self._analyses():
            with progress.task(f"Solving the {description}", len(axes)) as advance:
                for some in batched(axes, self._pool.size):
                    self._store.save(append=tables_of(_TABLES, [rows_by_table(rows_of(some))]))
                    self._solver.forget_bases()
                    for _ in some:
                        advance()

    def work(self, frontiers_solved: bool) -> list[tuple[str, str, int, int]]:
        """Return a dry run's rows: for each lever, its number of rows and how many of them need a solve."""
        counts: dict[tuple[str, str], tuple[int, int]] = {}
        laid_out = {subject.name for subject in self._subjects if subject.candidate or frontiers_solved}
        for description, axes, rows_of in self._analyses():
            for axis in axes:
                cases, to_do = counts.get((description, axis.range.lever), (0, 0))
                wanted = len(self._subjects) * (2 if description == "sensitivity" else 1)
                done = sum(row.candidate in laid_out for row in rows_of([axis]))
                counts[description, axis.range.lever] = cases + wanted, to_do + wanted - done
        return [(*names, *numbers) for names, numbers in counts.items()]

    def _analyses(self) -> list[tuple[str, list[Axis], Callable[[Sequence[Axis]], Sequence[Any]]]]:
        analyses: list[tuple[str, list[Axis], Callable[[Sequence[Axis]], Sequence[Any]]]] = [
            ("sensitivity", _sensitivity_axes(self._checked), self._sensitivity_rows),
            ("tipping points", _tipping_axes(self._checked), self._tipping_rows),
        ]
        return [analysis for analysis in analyses if analysis[1]]

    def _labels(self, variation: Variation, subject: _Subject, answer: VariedAnswer | None) -> dict[str, Any]:
        """Return the columns that both tables have."""
        offer = answer.offer if answer else None
        return {
            "scenario": variation.axis.scenario.name,
            "candidate": subject.name,
            "year": subject.year,
            "lever": variation.axis.range.lever,
            "value_dollar_year": variation.lever(self._checked).dollar_year,
            "synthetic": subject.synthetic or bool(offer and offer.candidate.synthetic),
        }

    def _note_warnings(self, variation: Variation, answer: VariedAnswer) -> None:
        if answer.target.warnings:
            name = f"{variation.axis.scenario.name}, at {variation.axis.range.lever} = {variation.value:g}"
            self._warned.append((name, answer.target))

    def _sensitivity_rows(self, axes: Sequence[Axis]) -> list[SensitivityRow]:
        wanted = list(product([end for axis in axes for end in _ends(axis)], self._subjects))
        answers = self._solver.answers(
            VariedCase(end, subject.candidate, subject.year) for end, subject in wanted if subject.candidate
        )
        rows = []
        for end, subject in wanted:
            answer: VariedAnswer | None = VariedAnswer(None, NO_LAYOUT)
            if subject.candidate:
                answer = answers.get(VariedCase(end, subject.candidate, subject.year))
            if answer:
                self._note_warnings(end, answer)
                rows.append(
                    SensitivityRow(**self._labels(end, subject, answer), value=end.value, **_outcome(answer))
                )
        return rows

    def _tipping_rows(self, axes: Sequence[Axis]) -> list[TippingPointRow]:
        wanted = list(product(axes, self._subjects))
        points: dict[tuple[Axis, _Subject], TippingPoint] = {}
        for axis, subject in wanted:
            if subject.candidate is None:
                points[axis, subject] = TippingPoint(TippingStatus.INFEASIBLE, NO_LAYOUT.cause)
            elif subject.candidate.costs is None:
                cause = "the candidate has no costs to compare with its break-even LCOE"
                points[axis, subject] = TippingPoint(TippingStatus.NO_COSTS, cause)
        answers: dict[VariedCase, VariedAnswer] = {}
        points |= self._searched([each for each in wanted if each not in points], answers)
        rows = []
        for axis, subject in filter(points.__contains__, wanted):
            point = points[axis, subject]
            shown = Variation(axis, axis.range.low if math.isnan(point.value) else point.value)
            answer = (
                answers.get(VariedCase(shown, subject.candidate, subject.year)) if subject.candidate else None
            )
            if answer and point.status == TippingStatus.FOUND:
                self._note_warnings(shown, answer)
            outcome: dict[str, Any] = asdict(point)
            outcome |= {"status": str(point.status), "low": axis.range.low, "high": axis.range.high}
            rows.append(TippingPointRow(**self._labels(shown, subject, answer), **outcome))
        return rows

    def _searched(
        self, wanted: Sequence[tuple[Axis, _Subject]], answers: dict[VariedCase, VariedAnswer]
    ) -> dict[tuple[Axis, _Subject], TippingPoint]:
        """Advance all the searches a step at a time, so that those which want the same value share its model."""
        tolerance = self._checked.study.breakeven.tolerance
        searches: dict[tuple[Axis, _Subject], Steps[TippingPoint]] = {
            (axis, subject): TippingSearch(
                axis.range.low, axis.range.high, tolerance, whole_numbers=axis.range.takes_whole_numbers
            ).steps()
            for axis, subject in wanted
        }
        asked = {search: next(steps) for search, steps in searches.items()}
        points = {}
        while asked:
            cases = {
                (axis, subject): [
                    VariedCase(Variation(axis, value), subject.candidate, subject.year) for value in values
                ]
                for (axis, subject), values in asked.items()
                if subject.candidate
            }
            answers |= self._solver.answers(case for each in cases.values() for case in each)
            asked = {}
            for search, own in cases.items():
                if all(case in answers for case in own):  # a dry run stops at the first that is not stored
                    try:
                        asked[search] = searches[search].send([_reading(case, answers[case]) for case in own])
                    except StopIteration as end:
                        points[search] = end.value
        return points


def _outcome(answer: VariedAnswer) -> dict[str, Any]:
    offer, target = answer
    if offer is None:
        return {"status": str(target.status), "cause": target.cause}
    multiplier = target.multiplier if offer.candidate.costs else math.nan
    return {
        "status": str(target.status_of(offer)),
        "cause": target.cause if math.isnan(target.multiplier) else "",
        "lcoe": offer.lcoe(1.0) if offer.candidate.costs else math.nan,
        "multiplier": multiplier,
        "breakeven_lcoe": offer.lcoe(target.multiplier),
        "reduction_pct": 100 * (1 - multiplier),
    }


def _reading(case: VariedCase, answer: VariedAnswer) -> Reading:
    target = answer.target
    multiplier = 0.0 if target.status == Status.NEVER_BUILT else target.multiplier
    return Reading(case.variation.value, multiplier, target.cause if target.status == Status.FAILED else "")
