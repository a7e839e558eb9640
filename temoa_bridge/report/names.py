"""A run's tables under the names that a reader sees: each layout once, and a grid's scenarios in words."""

import dataclasses
import re
from collections import Counter
from collections.abc import Mapping, Sequence

import pandas as pd

from offshore.workflows.interface import ROLES
from temoa_bridge.candidates.candidate import BEST_VALUE
from temoa_bridge.report.grids import Grid
from temoa_bridge.report.wording import spoken
from temoa_bridge.results.tables import TABLES, Results

_LOW, _MEDIUM, _HIGH = ROLES
_KEPT_FIRST = (_LOW, _HIGH, _MEDIUM)  # of points that share a layout; a frontier is told by its ends
_SENTENCE_COLUMNS = {"warnings": ("topic", "text"), "notes": ("topic",)}

RepeatedPoints = dict[tuple[str, str], str]  # by portfolio and point: the point that it repeats


def scenario_names(grids: Sequence[Grid], results: Results) -> dict[str, str]:
    """Return words for each scenario that a grid named, unless two scenarios would then be named alike."""
    names = {
        scenario: f"{grid.name}: " * bool(grid.name) + ", ".join(value.words for value in values)
        for grid in grids
        for scenario, values in grid.cells.items()
    }
    uses = Counter([*names.values(), *{*results.scenarios.scenario, *results.cost_targets.scenario}])
    return {stored: words for stored, words in names.items() if uses[words] == 1}


def repeated_points(targets: pd.DataFrame) -> RepeatedPoints:
    """Return the points of each portfolio that are the same layout as another, or like it have no layout.

    A point whose status differs from the other's in any case is not a repetition: a failure must stay in sight.
    """
    repeated = {}
    for portfolio, rows in targets[targets.point.isin(ROLES)].groupby("portfolio", sort=False):
        kept: list[tuple[str, pd.DataFrame]] = []
        for point in _KEPT_FIRST:
            own = rows[rows.point == point]
            if same := next((other for other, its in kept if len(own) and _repeats(own, its)), ""):
                repeated[str(portfolio), point] = same
            elif len(own):
                kept.append((point, own))
    return repeated


def _repeats(rows: pd.DataFrame, others: pd.DataFrame) -> bool:
    def outcomes(table: pd.DataFrame) -> set[tuple[str, int, str]]:
        return set(zip(table.scenario, table.year, table.status, strict=True))

    places, other_places = (set(table.frontier_point.dropna()) for table in (rows, others))
    is_known = bool(places) or not (rows.capacity_mw > 0).any()
    return is_known and places == other_places and outcomes(rows) <= outcomes(others)


def renamed(results: Results, scenarios: Mapping[str, str], repeated: RepeatedPoints) -> Results:
    """Return the tables without the repeated points, and with the scenarios and candidates as a reader sees them.

    The layout of a portfolio that has only one takes the portfolio's name, and is no longer a point.
    """
    taken = set(results.cost_targets.candidate)
    dropped, candidates, alone = set(), {}, set()
    portraits = results.cost_targets[["candidate", "portfolio", "point"]].drop_duplicates()
    for name, portfolio, point in portraits.to_numpy():
        choices = []
        if (portfolio, point) in repeated:
            dropped.add(name)
        elif point == BEST_VALUE:
            choices = [f"{portfolio} ({spoken(point)})"]
        elif sum(repeated.get((portfolio, other)) == point for other in ROLES) == len(ROLES) - 1:
            choices = [portfolio, f"{portfolio} (portfolio)"]
            alone.add(name)
        candidates[name] = next((choice for choice in choices if choice not in taken), name)
        taken.add(candidates[name])

    tables = {}
    for name in TABLES:
        table = getattr(results, name)
        if "candidate" in table:
            table = table[~table.candidate.isin(dropped)]
            if "point" in table:
                table = table.assign(point=table.point.mask(table.candidate.isin(alone), ""))
            table = table.assign(candidate=_mapped(table.candidate, candidates))
        if "scenario" in table:
            table = table.assign(scenario=_mapped(table.scenario, scenarios))
        columns = _SENTENCE_COLUMNS.get(name, ())
        tables[name] = table.assign(**{column: _within(table[column], scenarios) for column in columns})
    return dataclasses.replace(results, **tables)


def _mapped(stored: pd.Series, names: Mapping[str, str]) -> pd.Series:
    return stored.map(lambda name: names.get(name, name)).astype(stored.dtype)


def _within(texts: pd.Series, names: Mapping[str, str]) -> pd.Series:
    """Replace names inside sentences. The longest come first, since one name may begin another."""
    if not names:
        return texts
    pattern = re.compile("|".join(map(re.escape, sorted(names, key=len, reverse=True))))
    return texts.map(lambda text: pattern.sub(lambda match: names[match[0]], text)).astype(texts.dtype)
