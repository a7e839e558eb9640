"""A run's results, arranged for telling: its years, scenarios and candidates, and how each lever moves a target."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeGuard

from offshore.workflows.interface import ROLES
from temoa_bridge.policy.levers import lever_noun
from temoa_bridge.report.grids import Grid, stored_grids
from temoa_bridge.report.lever_settings import Setting, settings_by_scenario
from temoa_bridge.report.names import renamed, repeated_points, scenario_names
from temoa_bridge.report.wording import AS_PUBLISHED_NOTE, NOT_RUN, listed, short_labels, spoken, unique
from temoa_bridge.results.columns import ScenarioRow, TargetRow, WarningRow, typed_rows
from temoa_bridge.results.tables import Results
from temoa_bridge.system.currency import money_words, symbol_of

IMPORT_TOPIC = "import"
_MAX_NAMED = 3
MAX_LABEL_LETTERS = 80  # two lines in a figure
_MAX_GRID_LABEL_LETTERS = 120  # three, since every part of such a name is a value

MaybeTarget = TargetRow | None  # None stands for a case that has not been run


def has_answer(target: MaybeTarget) -> TypeGuard[TargetRow]:
    return target is not None and target.status in ("found", "already_economic")


def is_priced(target: TargetRow) -> bool:
    return not math.isnan(target.lcoe)


def is_economic(target: MaybeTarget) -> bool:
    return has_answer(target) and is_priced(target) and target.status == "already_economic"


def has_percentiles(target: TargetRow) -> bool:
    return not all(map(math.isnan, target.percentiles.values()))


def status_of(target: MaybeTarget) -> str:
    return NOT_RUN if target is None else spoken(target.status)


def _title(results: Results) -> str:
    """A study without a title is stored under its file's name, which alone would tell a reader little."""
    title, study = results.fact("run", "title"), results.fact("study", "json")
    if title and study and "title" not in json.loads(study):
        return f"Cost targets of “{title}”"
    return title or "Cost targets"


class Findings:
    """`results` has the names that a reader sees, unless `stored_names` asks for those of the CSV files."""

    def __init__(self, results: Results, *, stored_names: bool = False) -> None:
        grids = [] if stored_names else stored_grids(results)
        names = scenario_names(grids, results)
        self.repeated_points = {} if stored_names else repeated_points(results.cost_targets)
        self.results = results if stored_names else renamed(results, names, self.repeated_points)
        # Those of two or more levers, which are drawn as maps.
        self.grids = [
            Grid(
                grid.name, {names.get(scenario, scenario): values for scenario, values in grid.cells.items()}
            )
            for grid in grids
            if len(grid.axes) > 1
        ]
        self.targets = typed_rows(TargetRow, self.results.cost_targets)
        self._by_cell = {(row.scenario, row.candidate, row.year): row for row in self.targets}
        self.title = _title(results)
        self.dollar_year = results.fact("run", "dollar_year")
        self.symbol = symbol_of(results.currency)
        self.money = money_words(results.currency, self.dollar_year)  # such as "2022 dollars"
        self.dollars = f"{self.dollar_year} {self.symbol}".strip()
        self.per_mwh = f"{self.dollars}/MWh"
        self.scales_capital = results.fact("breakeven", "scale") == "capital"
        self.myopic = "" if (foresight := results.fact("system", "foresight")) == "perfect" else foresight
        planned_years = json.loads(results.fact("breakeven", "years") or "[]")
        self.years: list[int] = sorted({*planned_years, *(row.year for row in self.targets)})
        self.scenarios: list[str] = unique(row.scenario for row in self.targets)

    def target(self, scenario: str, candidate: str, year: int) -> MaybeTarget:
        return self._by_cell.get((scenario, candidate, year))

    def across_years(self, scenario: str, candidate: str) -> list[MaybeTarget]:
        return [self.target(scenario, candidate, year) for year in self.years]

    @cached_property
    def candidates(self) -> dict[str, TargetRow]:
        """One row of each candidate, for what is the same in all: its portfolio, point and data."""
        return {row.candidate: row for row in self.targets}

    @cached_property
    def reference(self) -> str:
        """The scenario that is told in full: the first that has a cost target."""
        answered = (row.scenario for row in self.targets if has_answer(row))
        return next(answered, self.scenarios[0] if self.scenarios else "")

    @cached_property
    def leader(self) -> str:
        """The candidate closest to being built, in the reference scenario's earliest year with a target."""
        answers = [row for row in self.targets if row.scenario == self.reference and has_answer(row)]
        if priced := [row for row in answers if is_priced(row)]:
            return min(priced, key=lambda row: (row.year, row.reduction_pct)).candidate
        if answers:
            return min(answers, key=lambda row: (row.year, -row.breakeven_lcoe)).candidate
        return next(iter(self.candidates), "")

    @cached_property
    def settings(self) -> dict[str, dict[str, Setting]]:
        return settings_by_scenario(self.results)

    @cached_property
    def listed_scenarios(self) -> list[str]:
        """The reference, and the scenarios that are in no map."""
        mapped = {scenario for grid in self.grids for scenario in grid.cells} - {self.reference}
        return [scenario for scenario in self.scenarios if scenario not in mapped]

    @cached_property
    def representatives(self) -> list[str]:
        """Each plain candidate, and each portfolio at its low point or its only layout."""
        return [name for name, row in self.candidates.items() if row.point in ("", ROLES[0])]

    def at_most(self, limit: int) -> list[str]:
        """Return every candidate if they fit, or else the first representatives; the leader is always one."""
        if len(self.candidates) <= limit:
            return list(self.candidates)
        kept = unique([self.leader, *self.representatives])[:limit]
        return [name for name in self.candidates if name in kept]

    def is_synthetic(self, candidates: Sequence[str] | None = None) -> bool:
        """Return whether any of the candidates, by default any at all, rests on synthetic data."""
        return any(
            self.candidates[name].synthetic
            for name in (self.candidates if candidates is None else candidates)
        )

    def label(self, name: str, synthetic: bool) -> str:
        """Mark a synthetic candidate or portfolio where it stands among real ones. Otherwise titles say it."""
        return f"{name} (synthetic)" if synthetic and not self.all_synthetic else name

    @cached_property
    def scenario_labels(self) -> dict[str, str]:
        """What figures call each scenario. It is the same in all of them, whichever scenarios they show."""
        letters = _MAX_GRID_LABEL_LETTERS if self.grids else MAX_LABEL_LETTERS
        return dict(zip(self.scenarios, short_labels(self.scenarios, letters), strict=True))

    @cached_property
    def candidate_labels(self) -> dict[str, str]:
        names = [self.label(name, row.synthetic) for name, row in self.candidates.items()]
        return dict(zip(self.candidates, short_labels(names, MAX_LABEL_LETTERS), strict=True))

    def cost_notes(self, targets: Sequence[TargetRow]) -> list[str]:
        """Return sentences that say what today's costs are, where that is not what a reader would take them for."""
        notes = [AS_PUBLISHED_NOTE] if self.results.fact("run", "costs_as_published") else []
        today = self.results.fact("breakeven", "today")
        names_by_year: dict[int, list[str]] = {}
        for row in targets:
            if row.cost_year and str(row.cost_year) != today:
                names_by_year.setdefault(row.cost_year, []).append(f"“{row.portfolio or row.candidate}”")
        plants = [
            f"{year}{' (a projection)' * (year > int(today))} for "
            + (
                listed(names)
                if len(names := unique(every)) <= _MAX_NAMED
                else f"{len(names)} portfolios or candidates"
            )
            for year, every in sorted(names_by_year.items())
        ]
        return notes + [f"Today's cost is that of a plant built in {'; '.join(plants)}."] * bool(plants)

    @cached_property
    def all_synthetic(self) -> bool:
        return bool(self.targets) and all(row.synthetic for row in self.targets)

    @property
    def myopic_notice(self) -> str:
        """What a reader must know of a myopic run's targets. Empty with perfect foresight."""
        return self.myopic and (
            f"The targets come from a run that is {self.myopic}: each decision sees only that many periods, so "
            "value in later ones does not count. There is no value split, and no entry or average LCOE for a year "
            "whose offer is seen by more than one window."
        )

    def titled(self, title: str, synthetic: bool) -> str:
        """Add the notices that must travel with a table or figure when it is copied out alone."""
        marks = ["synthetic data"] * synthetic + ["unfinished run"] * (not self.results.complete)
        marks += ["myopic run"] * bool(self.myopic)
        return f"{title} ({'; '.join(marks)})" if marks else title

    @cached_property
    def warnings(self) -> list[WarningRow]:
        """The import's come first, since after a loss the model is no longer the user's own."""
        return sorted(
            typed_rows(WarningRow, self.results.warnings), key=lambda row: row.topic != IMPORT_TOPIC
        )


@dataclass(frozen=True)
class LeverEffect:
    scenario: str
    baseline: str
    changed: list[str]  # the levers that differ, in words
    pairs: dict[int, tuple[MaybeTarget, MaybeTarget]]  # by year: the baseline's target, then the scenario's

    def change(self, year: int) -> float:
        """Return the move of the break-even LCOE in $/MWh, or NaN unless both sides have one."""
        before, after = self.pairs[year]
        return (
            after.breakeven_lcoe - before.breakeven_lcoe
            if has_answer(before) and has_answer(after)
            else math.nan
        )

    @property
    def size(self) -> float:
        """The largest move in any year. Losing or gaining a target altogether outranks any move."""
        sizes = [abs(change) for change in map(self.change, self.pairs) if not math.isnan(change)]
        for pair in self.pairs.values():
            if any(map(has_answer, pair)) and any(
                row is not None and row.status == "never_built" for row in pair
            ):
                return math.inf
        return max(sizes, default=-1.0)


def lever_effects(findings: Findings, candidate: str) -> list[LeverEffect]:
    """Compare each listed scenario with the one it extends, or else with the first. The largest effect leads."""
    parents = {row.scenario: row.extends for row in typed_rows(ScenarioRow, findings.results.scenarios)}
    levers = findings.settings
    effects = []
    for scenario in findings.listed_scenarios:
        baseline = parents.get(scenario) or findings.scenarios[0]
        if baseline == scenario:
            continue
        before, after = levers.get(baseline, {}), levers.get(scenario, {})
        changed = [setting.words for lever, setting in after.items() if before.get(lever) != setting]
        changed += [f"{lever_noun(lever)} not set" for lever in before if lever not in after]
        pairs = {
            year: (findings.target(baseline, candidate, year), findings.target(scenario, candidate, year))
            for year in findings.years
        }
        effects.append(LeverEffect(scenario, baseline, changed, pairs))
    return sorted(effects, key=lambda effect: -effect.size)
