"""`[sensitivity]` and `[[tipping_point]]`: a lever with a range of values, and a scenario at one of them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Self

from pydantic import ConfigDict, model_validator

from offshore.common.diagnostics import InputError
from offshore.common.settings import Settings, parse, suggestion
from temoa_bridge.policy.declaration import Lever
from temoa_bridge.policy.levers import LEVERS, SCENARIO_KEYS, Levers, levers_in
from temoa_bridge.policy.scenario import Scenario, child_scenario

NUMERIC_LEVERS = [key for key, declared in LEVERS.items() if declared.kind.value.number]


@dataclass(frozen=True)
class LeverRange:
    """A lever that takes one number, and two values of it."""

    lever: str  # as a study writes it, such as "fuel_price_factor.gas"
    low: float
    high: float

    @classmethod
    def of(cls, lever: str, ends: Any) -> Self:
        """Check what a study wrote. The two values may come in either order."""
        _check_key(lever)
        is_pair = isinstance(ends, list | tuple) and len(ends) == 2
        if not is_pair or any(isinstance(end, bool) or not isinstance(end, Real) for end in ends):
            raise InputError(
                f"{lever}: {ends!r:.60} is no range. Write two numbers, as in [1, 2]. For other values, use a [[grid]]."
            )
        for end in ends:
            _lever_at(lever, end, None)
        if ends[0] == ends[1]:
            raise InputError(f"{lever}: both ends of the range are {ends[0]:g}. Give a low and a high value.")
        return cls(lever, *sorted(map(float, ends)))

    @property
    def takes_whole_numbers(self) -> bool:
        return LEVERS[self.lever.partition(".")[0]].kind.value.number is int

    def at(self, value: float, dollar_year: int | None) -> Lever:
        return _lever_at(self.lever, value, dollar_year)


def _check_key(lever: str) -> None:
    key, _, subject = lever.partition(".")
    if key not in SCENARIO_KEYS:
        raise InputError(f"unknown lever {key!r}. {suggestion(key, NUMERIC_LEVERS)}")
    if key not in NUMERIC_LEVERS:
        raise InputError(f"{key} is not a lever that takes one number. Vary it with a [[grid]].")
    if LEVERS[key].kind.takes_name and not subject:
        raise InputError(f"{key}: say which fuel or technology it is for, as in {key}.NAME.")
    if lever != key and not LEVERS[key].kind.takes_name:
        raise InputError(f"{lever}: this lever takes no name. Write {key} alone.")


def _lever_at(lever: str, value: float, dollar_year: int | None) -> Lever:
    key, _, subject = lever.partition(".")
    table = parse(Levers, {key: {subject: value} if subject else value}, "an end of the range")
    return replace(next(levers_in(table, dollar_year)), may_change_nothing=True)


def with_lever(scenario: Scenario, lever: Lever) -> Scenario:
    """Return the scenario with one lever added, or put in the place of its own."""
    return child_scenario(scenario.name, scenario, [lever], scenario.dollar_year)


class SensitivitySpec(Settings):
    """`[sensitivity]`: any levers that take one number, each with a low and a high value."""

    model_config = ConfigDict(extra="allow")

    @property
    def ranges(self) -> list[LeverRange]:
        return [LeverRange.of(lever, ends) for lever, ends in self._written()]

    def _written(self) -> Iterator[tuple[str, Any]]:
        for key, written in (self.model_extra or {}).items():
            if isinstance(written, Mapping) and written and key in LEVERS and LEVERS[key].kind.takes_name:
                yield from ((f"{key}.{subject}", ends) for subject, ends in written.items())
            else:
                yield key, written

    @model_validator(mode="after")
    def _has_valid_ranges(self) -> Self:
        check_distinct(self.ranges, "[sensitivity]")
        return self


class TippingPointSpec(Settings):
    """A `[[tipping_point]]` table."""

    lever: str
    """A lever that takes one number, such as `"fuel_price_factor.gas"`."""
    between: Any
    """The low and the high end of the search."""

    @property
    def range(self) -> LeverRange:
        return LeverRange.of(self.lever, self.between)

    @model_validator(mode="after")
    def _has_a_valid_range(self) -> Self:
        if self.range.low != self.between[0]:
            raise ValueError(f"between = {list(self.between)} runs downward. Write the lower value first.")
        return self


def check_distinct(ranges: list[LeverRange], section: str) -> None:
    """The results name a row by its lever."""
    levers = [each.lever for each in ranges]
    if twice := [lever for lever in levers if levers.count(lever) > 1]:
        raise ValueError(f"{twice[0]} is listed twice under {section}. Give each lever one range.")
