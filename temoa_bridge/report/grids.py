"""The grids of a study, found again in the names and levers of its stored scenarios."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from temoa_bridge.report.lever_settings import Setting, settings_by_scenario
from temoa_bridge.report.wording import unique
from temoa_bridge.results.tables import Results
from temoa_bridge.system.currency import in_currency

LEVER_MAP_STEMS = ("lever-map", *(f"lever-map-{number}" for number in range(2, 7)))  # no more are drawn

Combination = tuple[Setting, ...]  # one value of each of a grid's levers


@dataclass(frozen=True)
class Grid:
    name: str  # what its scenarios' names begin with, if anything
    cells: dict[str, Combination]  # by scenario

    @cached_property
    def axes(self) -> list[list[Setting]]:
        """The values of each lever that has several: in rising order if they are numbers, or else as written."""
        axes = (unique(values) for values in zip(*self.cells.values(), strict=True))
        return [
            sorted(axis, key=lambda value: value.number or 0.0) if is_numeric(axis) else axis
            for axis in axes
            if len(axis) > 1
        ]

    @property
    def corners(self) -> list[str]:
        """The scenarios in which every lever is at its first or its last value."""
        inner = {value for axis in self.axes for value in axis[1:-1]}
        return [scenario for scenario, values in self.cells.items() if inner.isdisjoint(values)]

    def scenario_at(self, *values: Setting) -> str:
        """Return the scenario with a value of each axis, or "" in a gap between two grids that are read as one."""
        return self._by_values.get(frozenset(values), "")

    @cached_property
    def _by_values(self) -> dict[frozenset[Setting], str]:
        varied = frozenset(value for axis in self.axes for value in axis)
        return {varied.intersection(values): scenario for scenario, values in self.cells.items()}


def is_numeric(axis: list[Setting]) -> bool:
    """Return whether the values are numbers on one scale, so that there are others between them."""
    return all(value.number is not None and value.other_money == axis[0].other_money for value in axis)


def stored_grids(results: Results) -> list[Grid]:
    """Return the grids, with their scenarios under the stored names. A name that the user wrote is never a grid's."""
    study = json.loads(results.fact("study", "json") or "{}")
    written = {scenario.get("name") for scenario in study.get("scenario", [])}
    grids: dict[object, Grid] = {}
    for scenario, settings in settings_by_scenario(results).items():
        if scenario not in written and (parts := _split_name(scenario, settings)):
            prefix, values = parts
            inherited = frozenset(settings.values()).difference(values)
            identity = prefix, inherited, *(value.key for value in values)
            grids.setdefault(identity, Grid(prefix, {})).cells[scenario] = values
    return list(grids.values())


def _split_name(name: str, settings: Mapping[str, Setting]) -> tuple[str, Combination] | None:
    """Take a name such as "base: a=1, b=2" apart from its end, into "base" and the settings of a and b."""
    values: list[Setting] = []
    while True:
        for setting in settings.values():
            before, found, text = name.rpartition(f"{setting.key}=")
            is_its_value = in_currency(text, setting.currency) == setting.text or re.fullmatch(r"#\d+", text)
            if found and is_its_value and before[-2:] in ("", ": ", ", "):
                break
        else:
            return None
        values.insert(0, setting)
        name = before[:-2]
        if not before.endswith(", "):
            return name, tuple(values)
