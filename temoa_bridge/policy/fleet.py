"""Levers on the fleet: retirement, life extension, and an end to new building."""

from offshore.common.diagnostics import InputError
from temoa_bridge.policy.declaration import Lever, LeverKind
from temoa_bridge.policy.scenario_database import ScenarioDatabase
from temoa_bridge.policy.values import YEAR, whole_number
from temoa_bridge.system.lifetimes import Process

# Temoa refuses a row of these for a period in which the process does not run, and reads a missing one as 0.
PROCESS_PERIOD_TABLES = ("cost_fixed", "cost_variable", "capacity_credit")
# Limits that would lapse if a technology outlived its last row, each with the column that names it.
TECH_PERIOD_TABLES = {
    "limit_activity": "tech_or_group",
    "limit_tech_input_split": "tech",
    "limit_tech_input_split_annual": "tech",
    "limit_tech_output_split": "tech",
    "limit_tech_output_split_annual": "tech",
}


@LeverKind(
    key="life_extension_years",
    label="Life extension of {name}",
    phrase="life of {name} extended by {value}",
    value=whole_number(-100, 100),
    unit="years",
    takes_name=True,
    tables=("lifetime_process", *PROCESS_PERIOD_TABLES, *TECH_PERIOD_TABLES),
    description=("Moves the end of life of existing plants. No refurbishment is charged."),
)
def extend_life(database: ScenarioDatabase, lever: Lever) -> None:
    plants = _existing_plants(database, lever)
    techs = sorted({plant.tech for plant in plants})
    last_before = _last_periods(database, techs)
    for plant in plants:
        _set_end_year(database, plant, plant.end_year + lever.value)
    for (region, tech), last in _last_periods(database, techs).items():
        _carry_limits(database, region, tech, last_before[region, tech], last)


@LeverKind(
    key="retire_by",
    label="Retirement year of {name}",
    phrase="{name} retired by {value}",
    value=YEAR,
    takes_name=True,
    tables=("lifetime_process", *PROCESS_PERIOD_TABLES),
    description=("Closes existing plants by the start of that year."),
)
def retire(database: ScenarioDatabase, lever: Lever) -> None:
    for plant in _existing_plants(database, lever):
        if lever.value < plant.end_year:
            _set_end_year(database, plant, lever.value)


@LeverKind(
    key="no_new_from",
    label="First year without new {name}",
    phrase="no new {name} from {value}",
    value=YEAR,
    takes_name=True,
    tables=("limit_new_capacity",),
    description=("Forbids new plants from that year on."),
)
def stop_building(database: ScenarioDatabase, lever: Lever) -> None:
    unlimited = database.column("technology", "tech", unlim_cap=1)
    options = [
        process
        for process in database.processes(database.techs(lever.subject, "technologies"))
        if process.vintage >= max(lever.value, database.system.periods[0]) and process.tech not in unlimited
    ]
    if not options:
        raise InputError(f"nothing of this name can be built from {lever.value} on. Check the name and year.")
    for tech in sorted({option.tech for option in options}):
        if database.techs_in(tech) != [tech]:
            raise InputError(
                f"Temoa would read a limit on {tech} as one on {', '.join(database.techs_in(tech))}. "
                "Give the technology a name that no group has, and that has no + in it."
            )
    for option in options:
        limit = {"region": option.region, "tech_or_group": option.tech, "vintage": option.vintage}
        database.delete("limit_new_capacity", **limit)
        database.put("limit_new_capacity", **limit, operator="le", new_cap=0.0)


def _existing_plants(database: ScenarioDatabase, lever: Lever) -> list[Process]:
    techs = database.techs(lever.subject, "technologies")
    plants = [
        process for process in database.processes(techs) if process.vintage < database.system.periods[0]
    ]
    if not plants:
        raise InputError(
            f"no plant of this name was built before {database.system.periods[0]} and still runs then. "
            "To stop new plants, use no_new_from."
        )
    for plant in plants:
        if database.rows("lifetime_survival_curve", **plant.key):
            raise InputError(
                f"{plant.tech} of {plant.vintage} retires along a survival curve. "
                "Change lifetime_survival_curve with [[scenario.edit]] instead."
            )
    return plants


def _set_end_year(database: ScenarioDatabase, plant: Process, end_year: float) -> None:
    """Give a plant a new life, and keep its rows by period in step with the periods in which it now runs."""
    periods = database.system.periods
    if end_year <= periods[0]:
        raise InputError(
            f"{plant.tech} of {plant.vintage} would close in {end_year:g}, before it runs at all. "
            f"The earliest year is {periods[0] + 1}."
        )
    if min(end_year, plant.end_year) >= database.system.horizon_end:
        return
    database.put("lifetime_process", **plant.key, lifetime=end_year - plant.vintage)
    last_period = database.periods_of(plant)[-1]
    for table in PROCESS_PERIOD_TABLES:
        for row in database.rows(table, **plant.key, period=last_period):
            for period in periods:
                if last_period < period < end_year:
                    database.put(table, **row | {"period": period})
        database.delete(table, **plant.key, period=[period for period in periods if period >= end_year])


def _last_periods(database: ScenarioDatabase, techs: list[str]) -> dict[tuple[str, str], int]:
    """Return the last period in which each technology runs, by region and technology."""
    last: dict[tuple[str, str], int] = {}
    for process in database.processes(techs):
        key = process.region, process.tech
        last[key] = max(last.get(key, 0), database.periods_of(process)[-1])
    return last


def _carry_limits(database: ScenarioDatabase, region: str, tech: str, old_last: int, new_last: int) -> None:
    """Repeat the limits of a technology's old last period in the periods that it has gained."""
    for table, column in TECH_PERIOD_TABLES.items():
        if column == "tech_or_group" and database.techs_in(tech) != [tech]:
            continue  # the limit is on a group of the same name, and so on other plants too
        where = {"region": region, column: tech}
        for period in database.system.periods:
            if old_last < period <= new_last and not database.rows(table, **where, period=period):
                for row in database.rows(table, **where, period=old_last):
                    database.put(table, **row | {"period": period})
