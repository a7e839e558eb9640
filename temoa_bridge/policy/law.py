"""The policy that a database holds before any scenario changes it, in sentences for the report."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from temoa_bridge.database.connection import open_database
from temoa_bridge.policy.carbon import CAP_OPERATORS, TONNES_PER_MT
from temoa_bridge.policy.changes import listed
from temoa_bridge.system.currency import symbol_of
from temoa_bridge.system.system import System

_MAX_NAMED = 4
_FLOOR_OPERATORS = ("ge", "e")
# By table: the column that names what is required, and the words for such a requirement.
_FLOORS = {
    "limit_activity_share": ("sub_group", "a minimum share of output"),
    "limit_activity": ("tech_or_group", "a minimum output"),
    "limit_capacity": ("tech_or_group", "a minimum capacity"),
}

type Rows = Sequence[Mapping[str, Any]]


def law_in_words(system: System) -> list[str]:
    """Return a sentence for each emission limit, emission price and standard, and one for the kinds that it lacks.

    Only rows of the model's periods count. A price or a minimum of 0 is none.
    """
    with open_database(system.database, read_only=True) as db:
        rows = {
            table: [row for row in db.table(table).rows if row["period"] in system.periods]
            for table in ("limit_emission", "cost_emission", "rps_requirement", *_FLOORS)
        }
        name_regions = db.table("region").count > 1
    units, symbol = system.units, symbol_of(system.currency)

    def cap(row: Mapping[str, Any]) -> str:
        return f"{_figure(row['value'] * units.emission_tonnes / TONNES_PER_MT)} million tonnes a year"

    def price(row: Mapping[str, Any]) -> str:
        return f"{_figure(row['cost'] * units.money_dollars / units.emission_tonnes)} {symbol}/t"

    caps = [row for row in rows["limit_emission"] if row["operator"] in CAP_OPERATORS]
    prices = [row for row in rows["cost_emission"] if row["cost"]]
    shares = [row for row in rows["rps_requirement"] if row["requirement"] > 0]
    held = {
        "emission limit": list(_on_emissions(system, caps, "capped", cap, name_regions)),
        "emission price": list(_on_emissions(system, prices, "priced", price, name_regions)),
        "portfolio standard": [*_standards(system, shares, name_regions), *_floors(rows)],
    }
    sentences = [sentence for found in held.values() for sentence in found]
    if lacking := [f"no {kind}" for kind, found in held.items() if not found]:
        sentences.append(f"The database holds {listed(lacking)}.")
    return sentences


def _on_emissions(
    system: System, rows: Rows, verb: str, amount: Callable[[Mapping[str, Any]], str], name_regions: bool
) -> Iterator[str]:
    """Only the unit of CO2 is known, so other emissions are named without their amounts."""
    of_co2 = [row for row in rows if row["emis_comm"] in system.co2]
    groups = _grouped(of_co2, "emis_comm", "region")
    for (name, region), own in list(groups.items())[:_MAX_NAMED]:
        subject = "CO2" + f" ({name})" * (len(system.co2) > 1) + _in_region(region, name_regions)
        yield f"{subject} is {verb} at {_over_time(system, own, amount)}."
    if len(groups) > _MAX_NAMED:
        yield f"CO2 is also {verb} in {_some([region for _, region in list(groups)[_MAX_NAMED:]])}."
    if others := [row["emis_comm"] for row in rows if row["emis_comm"] not in system.co2]:
        yield f"Emissions of {_some(others)} are {verb}."


def _standards(system: System, rows: Rows, name_regions: bool) -> Iterator[str]:
    groups = _grouped(rows, "tech_group", "region")
    for (group, region), own in list(groups.items())[:_MAX_NAMED]:
        share = _over_time(system, own, lambda row: f"{_figure(100 * row['requirement'])}%")
        yield f"A portfolio standard{_in_region(region, name_regions)} sets the share of {group} at {share}."
    if len(groups) > _MAX_NAMED:
        yield f"Portfolio standards also apply in {_some([region for _, region in list(groups)[_MAX_NAMED:]])}."


def _floors(rows: Mapping[str, Rows]) -> Iterator[str]:
    """A database does not say whether a minimum is law or calibration, so each is named as what it is."""
    required = []
    for table, (column, words) in _FLOORS.items():
        amount = table.rpartition("_")[2]
        names = [
            row[column] for row in rows[table] if row["operator"] in _FLOOR_OPERATORS and row[amount] > 0
        ]
        required += [f"{words} of {_some(names)}"] if names else []
    if required:
        yield f"The database requires {'; '.join(required)}."


def _over_time(system: System, rows: Rows, amount: Callable[[Mapping[str, Any]], str]) -> str:
    by_period = {row["period"]: amount(row) for row in sorted(rows, key=lambda row: row["period"])}
    first, last = min(by_period), max(by_period)
    if len(set(by_period.values())) > 1:
        text = f"{by_period[first]} in {first}, moving to {by_period[last]} in {last}"
    else:
        text = by_period[first] + (f" in {first}" if first == last else f" from {first} to {last}")
    if free := [period for period in system.periods if period not in by_period]:
        text += ", and not before" if max(free) < first else f", and not in {_some(list(map(str, free)))}"
    return text


def _grouped(rows: Rows, *columns: str) -> dict[tuple[Any, ...], Rows]:
    keys = [tuple(row[column] for column in columns) for row in rows]
    return {
        key: [row for row, own in zip(rows, keys, strict=True) if own == key] for key in dict.fromkeys(keys)
    }


def _in_region(region: str, name_regions: bool) -> str:
    if not name_regions:
        return ""
    return " in all regions together" if region == "global" else f" in {listed(region.split('+'))}"


def _some(names: Sequence[str]) -> str:
    distinct = list(dict.fromkeys(names))
    if len(distinct) > _MAX_NAMED + 1:
        distinct[_MAX_NAMED:] = [f"{len(distinct) - _MAX_NAMED:,} more"]
    return listed(distinct)


def _figure(value: float) -> str:
    return f"{float(f'{value:.3g}'):z,g}"
