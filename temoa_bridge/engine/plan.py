"""What a system builds, generates, emits and pays without any candidate, in plain units."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from offshore.common.units import KW_PER_MW, MWH_PER_GWH, Floats
from temoa_bridge.database.connection import open_database
from temoa_bridge.engine.model import Model
from temoa_bridge.engine.myopic_run import MyopicRun
from temoa_bridge.engine.optima import Policies
from temoa_bridge.engine.prices import duals_of, slice_prices
from temoa_bridge.engine.program import Measure, Reading
from temoa_bridge.system.system import System

_TONNES_PER_MT = 1e6
_DIGITS = 6  # beyond which a solver's values are noise


@dataclass(frozen=True)
class BasePlan:
    """Plain lists, so that it passes through JSON. All but `plants` have one entry for each period."""

    # Period, region, technology, capacity [MW], new capacity [MW] and generation [GWh a year].
    plants: list[list[Any]]
    demand_gwh: list[float]
    co2_mt: list[float]
    # A myopic run has no prices.
    prices_per_mwh: list[list[float]] = field(default_factory=list)  # by time slice
    capacity_price_per_kw_year: list[float] = field(default_factory=list)
    co2_price_per_t: list[float] = field(default_factory=list)


def base_plan(solved: Model | MyopicRun, system: System) -> BasePlan | None:
    """Return the plan of a solved system, or None if it has no feasible one."""
    if not solved.feasible:
        return None
    if isinstance(solved, MyopicRun):
        return _quantities(solved.readings, system)
    optimum = solved.optima[Policies.ALL]
    return replace(
        _quantities(solved.program.labelled(optimum.readings), system),
        prices_per_mwh=_rounded(slice_prices(solved.program, solved.template, optimum.duals, system)),
        capacity_price_per_kw_year=_rounded(_capacity_prices(solved, optimum.duals, system)),
        co2_price_per_t=_rounded(_co2_prices(solved, optimum.duals, system)),
    )


def _rounded(values: Any) -> Any:
    return (np.round(values, _DIGITS) + 0.0).tolist()


def _quantities(readings: Iterable[Reading], system: System) -> BasePlan:
    units, plants = system.units, {plant.name: plant for plant in system.plants}
    gwh = units.activity_mwh / MWH_PER_GWH
    columns = {
        Measure.CAPACITY: (0, units.capacity_mw),
        Measure.NEW_CAPACITY: (1, units.capacity_mw),
        Measure.GENERATION: (2, gwh),
        Measure.DISCHARGE: (2, gwh),
    }
    by_plant: dict[tuple[int, str, str], Floats] = defaultdict(lambda: np.zeros(3))
    by_period = {measure: np.zeros(len(system.periods)) for measure in (Measure.DEMAND, Measure.CO2)}
    for measure, name, region, period, amount in readings:
        if measure in by_period:
            by_period[Measure(measure)][system.periods.index(period)] += amount
        elif measure in columns and name in plants:
            place, scale = columns[Measure(measure)]
            by_plant[period, region, name][place] += amount * scale
    rows = []
    for key, amounts in sorted(by_plant.items()):
        if any(values := _rounded(amounts)):
            rows.append([*key, *(values if plants[key[2]].has_capacity else [np.nan, np.nan, values[2]])])
    co2_mt = by_period[Measure.CO2] * (units.emission_tonnes / _TONNES_PER_MT if system.co2 else np.nan)
    return BasePlan(rows, _rounded(by_period[Measure.DEMAND] * gwh), _rounded(co2_mt))


def _capacity_prices(model: Model, duals: Floats, system: System) -> Floats:
    """Return what the reserve margin pays for a firm kilowatt in a year of each period."""
    template, prices = model.template, np.zeros(len(system.periods))
    reserve_duals = duals_of(template.row_key, model.program, duals) * template.row_is_reserve
    prices[template.block_period] = template.capacity.T @ reserve_duals
    per_kw = system.units.money_dollars / (system.units.capacity_mw * KW_PER_MW)
    return prices / template.period_weights * per_kw


def _co2_prices(model: Model, duals: Floats, system: System) -> Floats:
    """Return the stated price plus that of the caps, in the candidate's region: the highest among kinds of CO2."""
    if not system.co2:
        return np.full(len(system.periods), np.nan)
    program, prices = model.program, np.zeros((len(system.co2), len(system.periods)))
    of_limits = duals_of(program.limit_key, program, duals)
    for emission, period, dual in zip(
        program.limit_co2.tolist(), program.limit_period, of_limits, strict=True
    ):
        if emission:
            place = system.periods.index(period)
            prices[system.co2.index(emission), place] -= dual / model.template.period_weights[place]
    with open_database(system.database, read_only=True) as db:
        stated = db.execute(
            "SELECT emis_comm, period, cost FROM cost_emission WHERE region = ?", [system.region]
        )
        for emission, period, cost in stated:
            if emission in system.co2 and period in system.periods:
                prices[system.co2.index(emission), system.periods.index(period)] += cost
    highest: Floats = prices.max(axis=0)
    return highest * system.units.money_dollars / system.units.emission_tonnes
