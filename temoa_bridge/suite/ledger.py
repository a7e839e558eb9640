"""The cases of a run: which are finished, which jobs would finish the rest, and storing each as it ends."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from offshore.common.diagnostics import InputWarning, warnings_table
from offshore.common.pool import Pool
from offshore.workflows.interface import Frontier
from temoa_bridge.breakeven.cost_target import CostTarget, Status, find_cost_target
from temoa_bridge.breakeven.credit_needed import find_target_and_credits
from temoa_bridge.breakeven.myopic import find_myopic_target
from temoa_bridge.breakeven.offer import Offer
from temoa_bridge.breakeven.repricing import offer_to_solve, offer_to_solve_again, target_for
from temoa_bridge.candidates.candidate import BEST_VALUE, Candidate
from temoa_bridge.candidates.making import point_name, points_of
from temoa_bridge.engine.model import Model
from temoa_bridge.engine.myopic_run import MyopicRun
from temoa_bridge.engine.plan import BasePlan, base_plan
from temoa_bridge.results.rows import CELL_TABLES, Cell, Rows, cell_rows, tables_of
from temoa_bridge.results.store import Store
from temoa_bridge.results.system_tables import system_tables
from temoa_bridge.suite.build_plan import BuildPlanner
from temoa_bridge.suite.checks import CheckedStudy
from temoa_bridge.suite.jobs import CellJob, Failure, ModelJob
from temoa_bridge.suite.keys import cell_key, siting_key
from temoa_bridge.suite.offers import AppliedScenario
from temoa_bridge.suite.solve_warnings import solve_warnings
from temoa_bridge.suite.value_siting import Sited, ValueSiting, searched
from temoa_bridge.system.system import System

NO_LAYOUT = CostTarget(Status.INFEASIBLE, "the portfolio has no layout that meets its LCOE caps")


class Ledger:
    """Cells with equal offers, such as points that coincide, share one case."""

    def __init__(
        self,
        checked: CheckedStudy,
        store: Store | None,
        candidates: Sequence[Candidate],
        frontiers: Mapping[str, Frontier],
    ) -> None:
        """Enter every cell, in the order of the table. `frontiers` has the portfolios that are solved."""
        self._checked, self._store = checked, store
        self.keys: set[str] = {scenario.model_key for scenario in checked.scenarios}
        self.on_step: Callable[[], None] = lambda: None
        self.cells: list[Cell] = []
        self._rows: dict[Cell, Rows] = {}
        self._warned: dict[Cell, CostTarget] = {}
        self._cases: dict[str, list[tuple[Cell, Offer]]] = {}
        self._queued: dict[str, list[CellJob]] = {key: [] for key in self.keys}  # by model
        self._unsited: list[tuple[Cell, AppliedScenario, str]] = []  # each with the key of its search
        self._scenario_rows: dict[str, Rows] = {}
        self._plans: dict[str, tuple[System, BasePlan]] = {}  # of the feasible scenarios
        for scenario in checked.scenarios:
            if record := self._finished(scenario.model_key):
                self._enter_scenario(
                    scenario, record["objective"], record["plan"] and BasePlan(**record["plan"])
                )
        by_name = {candidate.name: candidate for candidate in candidates}
        self._sitings = {
            spec.name: ValueSiting(checked, spec, frontiers[spec.name])
            for spec in checked.study.portfolio
            if spec.best_value and spec.name in frontiers
        }
        for scenario in checked.scenarios:
            for cell in _cells(checked, scenario):
                self.cells.append(cell)
                if cell.candidate in by_name:
                    self._enter(cell, scenario, checked.offer(scenario, by_name[cell.candidate], cell.year))
                elif cell.point == BEST_VALUE and cell.portfolio in self._sitings:
                    self._enter_best_value(cell, scenario)
                elif cell.portfolio in frontiers:
                    self._rows[cell] = self._rows_of(cell, None, NO_LAYOUT)

    def has_solved(self, scenario: AppliedScenario) -> bool:
        return scenario.name in self._scenario_rows

    def has_finished(self, cell: Cell) -> bool:
        return cell in self._rows

    def model_jobs(self, pool: Pool) -> tuple[list[ModelJob], int]:
        """Return the jobs that remain, with those whose optima they start from, and about how many steps they make."""
        for cell, scenario, key in self._unsited:
            arguments = pool.send_once(self._sitings), cell.portfolio, scenario, cell.year
            search = CellJob(searched, arguments, partial(self._search_done, cell, scenario, key))
            self._queued[scenario.model_key].append(search)
        jobs = self._planned_jobs()
        needed: set[ModelJob] = set()
        for scenario in self._checked.scenarios:
            is_open = not self.has_solved(scenario) or self._queued[scenario.model_key]
            job = jobs[scenario.model_key] if is_open else None
            while job and job not in needed:
                needed.add(job)
                job = job.neighbour
        steps = len(needed) + len(self._cases) + len(self._unsited)
        return [job for job in jobs.values() if job in needed], steps

    def _planned_jobs(self) -> dict[str, ModelJob]:
        """Return a job for every model, by its key. Scenarios that differ only in their candidates share one.

        Unless the plan finds a nearer one, a scenario starts from the earlier one that it extends, or else the first.
        """
        jobs: dict[str, ModelJob] = {}
        by_name: dict[str | None, ModelJob] = {}
        for scenario in self._checked.scenarios:
            key, neighbour = (
                scenario.model_key,
                by_name.get(scenario.scenario.parent, next(iter(jobs.values()), None)),
            )
            job = ModelJob(
                scenario.system, scenario.inputs, neighbour, partial(self._model_done, key), self._queued[key]
            )
            by_name[scenario.name] = jobs.setdefault(key, job)
        BuildPlanner().plan(list(jobs.values()))
        return jobs

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return all that is finished, in the study's order."""
        cells = [self._rows[cell] for cell in self.cells if cell in self._rows]
        scenarios = [self._scenario_rows[s.name] for s in self._checked.scenarios if self.has_solved(s)]
        return tables_of([*CELL_TABLES, "scenarios"], cells + scenarios) | self._system_tables(
            self._checked.scenarios
        )

    def _system_tables(self, scenarios: Sequence[AppliedScenario]) -> dict[str, pd.DataFrame]:
        return system_tables((s.name, *self._plans[s.name]) for s in scenarios if s.name in self._plans)

    def _demand_gwh(self, cell: Cell) -> float:
        """Return the yearly demand in a cell's scenario and year, or NaN if that scenario has no plan."""
        if cell.scenario not in self._plans:
            return np.nan
        system, plan = self._plans[cell.scenario]
        return plan.demand_gwh[system.periods.index(cell.year)]

    def warnings(self) -> list[InputWarning]:
        """Return the warnings of the finished cells, whether this run or an earlier one solved them."""
        warned = [(cell.scenario, self._warned[cell]) for cell in self.cells if cell in self._warned]
        return solve_warnings(self._checked, warned)

    def _rows_of(self, cell: Cell, offer: Offer | None, target: CostTarget) -> Rows:
        if target.warnings:
            self._warned[cell] = target
        target = target_for(offer, target) if offer else target
        cell.demand_gwh = self._demand_gwh(cell)
        return cell_rows(cell, offer, target, self._checked.study.breakeven, self._checked.study.uncertainty)

    def _finished(self, key: str) -> Any | None:
        return self._store.finished(key) if self._store else None

    def _enter_scenario(
        self, scenario: AppliedScenario, outcome: float | Failure, plan: BasePlan | None
    ) -> None:
        self._scenario_rows[scenario.name] = _scenario_rows(scenario, outcome)
        if plan:
            self._plans[scenario.name] = scenario.system, plan

    def _enter(self, cell: Cell, scenario: AppliedScenario, offer: Offer) -> None:
        key = cell_key(self._checked, scenario, offer)
        self.keys.add(key)
        if record := self._finished(key):
            self._rows |= self._answered([(cell, offer)], CostTarget.from_record(record))
            return
        if key not in self._cases:
            find = find_myopic_target if scenario.system.options.myopic else find_cost_target
            arguments = find, offer_to_solve(offer), self._checked.study.breakeven
            job = CellJob(find_target_and_credits, arguments, partial(self._case_done, key))
            self._queued[scenario.model_key].append(job)
        self._cases.setdefault(key, []).append((cell, offer))

    def _answered(self, cells: Sequence[tuple[Cell, Offer]], target: CostTarget) -> dict[Cell, Rows]:
        """Return the rows of the cells that a case answers in full, and enter the others again, by themselves."""
        rows = {}
        for cell, offer in cells:
            if alone := offer_to_solve_again(offer, target):
                scenario = next(each for each in self._checked.scenarios if each.name == cell.scenario)
                self._enter(cell, scenario, alone)
            else:
                rows[cell] = self._rows_of(cell, offer, target)
        return rows

    def _enter_best_value(self, cell: Cell, scenario: AppliedScenario) -> None:
        siting = self._sitings[cell.portfolio]
        key = siting_key(self._checked, siting.spec, scenario, siting.first_offer(scenario, cell.year))
        self.keys.add(key)
        if record := self._finished(key):
            self._enter_sited(cell, scenario, Sited(**record))
        else:
            self._unsited.append((cell, scenario, key))

    def _search_done(self, cell: Cell, scenario: AppliedScenario, key: str, outcome: Sited | Failure) -> None:
        if isinstance(outcome, Failure):
            self._record({cell: self._rows_of(cell, None, CostTarget(Status.FAILED, outcome.cause))}, {})
        else:
            self._save({key: asdict(outcome)}, {})
            self._enter_sited(cell, scenario, outcome)

    def _enter_sited(self, cell: Cell, scenario: AppliedScenario, sited: Sited) -> None:
        siting = self._sitings[cell.portfolio]
        layout = siting.layout(sited)
        cell.layout, cell.multiplier_bound = layout.table(), sited.multiplier_bound
        if scenario.effects.reprices_candidates:  # the bound was proven at the study's own costs
            cell.multiplier_bound = np.nan
        self._enter(cell, scenario, siting.offer(layout, scenario, cell.year))

    def _case_done(self, key: str, outcome: CostTarget | Failure) -> None:
        target = CostTarget(Status.FAILED, outcome.cause) if isinstance(outcome, Failure) else outcome
        # Failures are shown but never kept as finished, so that the next run tries them again.
        finished = {key: asdict(target)} if target.is_final else {}
        if target.warnings:  # stored at once, so that the report of an interrupted run has them too
            known = {(warning.code, warning.topic) for warning in self.warnings()}
            found = solve_warnings(self._checked, [(self._cases[key][0][0].scenario, target)])
            if new := [warning for warning in found if (warning.code, warning.topic) not in known]:
                self._save({}, {"warnings": warnings_table(new)})
        self._record(self._answered(self._cases.pop(key), target), finished)

    def _record(self, rows: dict[Cell, Rows], finished: dict[str, Any]) -> None:
        self._rows |= rows
        named = dict.fromkeys(name for each in rows.values() for name in each)
        self._save(finished, tables_of(named, rows.values()))
        self.on_step()

    def _model_done(self, key: str, outcome: Model | MyopicRun | Failure) -> None:
        for scenario in self._checked.scenarios:
            if scenario.model_key == key and not self.has_solved(scenario):
                self._scenario_done(scenario, outcome)
        self.on_step()

    def _scenario_done(self, scenario: AppliedScenario, outcome: Model | MyopicRun | Failure) -> None:
        finished = {}
        if isinstance(outcome, Failure):
            self._enter_scenario(scenario, outcome, None)
        else:
            plan = base_plan(outcome, scenario.system)
            self._enter_scenario(scenario, outcome.objective, plan)
            finished[scenario.model_key] = {"objective": outcome.objective, "plan": plan and vars(plan)}
        rows = self._scenario_rows[scenario.name]
        self._save(finished, tables_of(rows, [rows]) | self._system_tables([scenario]))

    def _save(self, finished: dict[str, Any], tables: dict[str, pd.DataFrame]) -> None:
        if self._store:
            self._store.save(finished=finished, append=tables)


def _cells(checked: CheckedStudy, scenario: AppliedScenario) -> list[Cell]:
    study = checked.study
    named = [(spec.name, "", "", spec.synthetic) for spec in study.candidate]
    for spec in study.portfolio:
        synthetic = any(checked.sites[technology].synthetic for technology in spec.technologies)
        named += [(point_name(spec.name, point), spec.name, point, synthetic) for point in points_of(spec)]
    return [
        Cell(
            scenario.name,
            year,
            *labels,
            checked.dollar_year,
            currency=checked.system.currency,
            foresight=checked.system.options.foresight,
        )
        for labels in named
        for year in study.breakeven.years
    ]


def _scenario_rows(checked: AppliedScenario, outcome: float | Failure) -> Rows:
    scenario = checked.scenario
    row: dict[str, Any] = {
        "scenario": checked.name,
        "extends": scenario.parent or "",
        "description": scenario.description,
        "foresight": checked.system.options.foresight,
    }
    if isinstance(outcome, Failure):
        row |= {"status": str(Status.FAILED), "cause": outcome.cause}
    else:
        row |= {"objective": outcome, "status": str(Status.INFEASIBLE) if np.isnan(outcome) else "optimal"}
    return {"scenarios": [row]}
