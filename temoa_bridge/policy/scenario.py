"""`[[scenario]]` and `[[grid]]` tables, and the flat list of scenarios that they stand for."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from pydantic import ConfigDict, model_validator

from offshore.common.diagnostics import InputError
from offshore.common.money import DollarYear
from offshore.common.settings import Name, Settings, parse, suggestion
from temoa_bridge.database.edits import Edit
from temoa_bridge.policy.declaration import Lever
from temoa_bridge.policy.levers import EDIT_KEY, LEVERS, SCENARIO_KEYS, Levers, levers_in

MAX_SCENARIOS = 1000
MAX_VALUE_IN_NAME = 40  # characters


class ScenarioSpec(Levers):
    """A `[[scenario]]` table."""

    name: Name
    """Unique in the study."""
    description: str = ""
    """Free text, for the report."""
    extends: Name | None = None
    """The scenario to start from. Levers set here replace its values, and edits follow its edits."""
    edit: tuple[Edit, ...] = ()


class GridSpec(Settings):
    """A `[[grid]]` table: any levers, each with a list of values. Every combination is a scenario."""

    model_config = ConfigDict(extra="allow")

    name: Name | None = None
    """Begins each scenario's name. By default, the parent's name."""
    extends: Name | None = None
    """The scenario to start from."""
    dollar_year: DollarYear | None = None
    """Of the money in this table."""

    @model_validator(mode="after")
    def _has_valid_axes(self) -> Self:
        if not self.axes(None):
            raise ValueError("a grid needs a lever with a list of values, such as load_growth = [0.01, 0.03]")
        return self

    def axes(self, dollar_year: int | None) -> list[list[Lever]]:
        """Return, for each lever that varies, that lever at each of its values."""
        axes = []
        for key, written in (self.model_extra or {}).items():
            if key not in SCENARIO_KEYS:
                known = [*GridSpec.model_fields, *SCENARIO_KEYS]
                raise InputError(f"unknown key {key!r}. {suggestion(key, known)}")
            by_name = isinstance(written, dict) and SCENARIO_KEYS[key].takes_name
            for subject, values in (written if by_name else {"": written}).items():
                axes.append(_axis(key, subject, values, dollar_year))
        return axes


def _axis(key: str, subject: str, values: Any, dollar_year: int | None) -> list[Lever]:
    if not isinstance(values, list | tuple) or not 0 < len(values) <= MAX_SCENARIOS:
        label = f"{key}.{subject}" if subject else key
        raise InputError(
            f"{label} = {values!r:.60}: a grid takes a list of 1 to {MAX_SCENARIOS:,} values, such as [1, 2]."
        )
    tables = [
        parse(Levers, {key: {subject: value} if subject else value}, f"value {number}")
        for number, value in enumerate(values, start=1)
    ]
    return [
        replace(lever, may_change_nothing=True) for table in tables for lever in levers_in(table, dollar_year)
    ]


@dataclass(frozen=True)
class Scenario:
    """A scenario with everything that it inherits filled in."""

    name: str
    parent: str | None = None
    description: str = ""
    settings: tuple[Lever, ...] = ()  # in the order in which they are applied
    edits: tuple[Edit, ...] = ()
    dollar_year: int | None = None  # what a scenario that extends this one assumes

    @property
    def levers(self) -> dict[str, str]:
        """Each lever and its value in words, for reports."""
        described = {lever.full_key: lever.text for lever in self.settings}
        if self.edits:
            described[EDIT_KEY] = "; ".join(map(str, self.edits))
        return described

    def value_of(self, key: str) -> Any:
        return next((lever.value for lever in self.settings if lever.key == key), None)


def expand_scenarios(
    specs: Sequence[ScenarioSpec], grids: Sequence[GridSpec] = (), dollar_year: int | None = None
) -> list[Scenario]:
    """Return the scenarios in the order written, then each grid's. With none, there is one: "base".

    `dollar_year` is the study's. It applies to each scenario that neither states nor inherits a dollar year.
    """
    count = len(specs) + sum(math.prod(map(len, grid.axes(None))) for grid in grids)
    if count > MAX_SCENARIOS:
        raise InputError(
            f"the scenarios and grids make {count:,} scenarios, and the limit is {MAX_SCENARIOS:,}. "
            "Give a grid fewer values, or split the study."
        )
    _check_unique(spec.name for spec in specs)
    root = Scenario("", dollar_year=dollar_year)
    by_name = _resolved(specs, root)
    scenarios = [by_name[spec.name] for spec in specs]
    for grid in grids:
        _check_parent(grid.extends, list(by_name), "[[grid]]")
        scenarios += _grid_scenarios(grid, by_name[grid.extends] if grid.extends else root)
    _check_unique(scenario.name for scenario in scenarios)
    return scenarios or [Scenario("base")]


def _check_unique(names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"{count} scenarios are named {name!r}. Give each its own name or grid values.")


def _check_parent(parent: str | None, names: list[str], child: str) -> None:
    if parent is not None and parent not in names:
        raise InputError(f"{child}: extends = {parent!r} names no [[scenario]]. {suggestion(parent, names)}")


def _resolved(specs: Sequence[ScenarioSpec], root: Scenario) -> dict[str, Scenario]:
    """Return the scenarios by name, each with what it inherits. Those that extend nothing start from `root`."""
    names = [spec.name for spec in specs]
    for spec in specs:
        _check_parent(spec.extends, names, f"scenario {spec.name!r}")
    resolved: dict[str, Scenario] = {}
    while waiting := [spec for spec in specs if spec.name not in resolved]:
        ready = [spec for spec in waiting if spec.extends is None or spec.extends in resolved]
        if not ready:
            listed = ", ".join(repr(spec.name) for spec in waiting)
            raise InputError(f"scenarios {listed} extend one another in a circle. Remove one `extends`.")
        for spec in ready:
            parent = resolved[spec.extends] if spec.extends else root
            dollar_year = spec.dollar_year or parent.dollar_year
            child = child_scenario(spec.name, parent, levers_in(spec, dollar_year), dollar_year)
            resolved[spec.name] = replace(child, description=spec.description, edits=child.edits + spec.edit)
    return resolved


def _grid_scenarios(grid: GridSpec, parent: Scenario) -> Iterator[Scenario]:
    dollar_year = grid.dollar_year or parent.dollar_year
    prefix = grid.name or grid.extends
    for combination in itertools.product(*(enumerate(axis, start=1) for axis in grid.axes(dollar_year))):
        values = ", ".join(_in_name(lever, place) for place, lever in combination)
        name = f"{prefix}: {values}" if prefix else values
        yield child_scenario(name, parent, (lever for _, lever in combination), dollar_year)


def _in_name(lever: Lever, place: int) -> str:
    """Return a grid's value as it stands in a scenario's name. A long one is named by its place in the list."""
    value = lever.value_text if len(lever.value_text) <= MAX_VALUE_IN_NAME else f"#{place}"
    return f"{lever.full_key}={value}"


def child_scenario(name: str, parent: Scenario, own: Iterable[Lever], dollar_year: int | None) -> Scenario:
    """Return the scenario that has its parent's levers and edits, with `own` levers added or put in their place."""
    levers = {lever.full_key: lever for lever in parent.settings}
    for lever in own:
        inherited = levers.get(lever.full_key)
        levers[lever.full_key] = replace(lever, may_change_nothing=True) if inherited else lever
    keys = {lever.key for lever in levers.values()}
    for key, declared in LEVERS.items():
        for qualifier in declared.kind.qualifiers:
            if qualifier.key in keys and key not in keys:
                raise InputError(f"scenario {name!r}: {qualifier.key} has no effect without {key}. Add that.")
    return Scenario(
        name=name,
        parent=parent.name or None,
        settings=tuple(sorted(levers.values(), key=lambda lever: list(SCENARIO_KEYS).index(lever.key))),
        edits=parent.edits,
        dollar_year=dollar_year,
    )
