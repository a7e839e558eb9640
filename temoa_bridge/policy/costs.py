"""Levers on money and demand: discount rate, load growth, fuel prices and the capital costs of plants."""

from typing import Any

from offshore.common.diagnostics import InputError, WarningKind
from offshore.common.units import KW_PER_MW, MWH_PER_MMBTU
from temoa_bridge.policy.changes import listed
from temoa_bridge.policy.declaration import Lever, LeverKind, ScenarioEffects, ScenarioKey
from temoa_bridge.policy.scenario_database import ScenarioDatabase
from temoa_bridge.policy.values import YEAR, YearPath, fraction, path

UNLIKE_PLANTS_ONE_COST = WarningKind(
    "unlike-plants-one-cost",
    "One capital cost was given to several technologies whose own costs differ widely.",
    "Name one technology, use capital_cost_factor, or list those that you mean in [system.mapping] technologies.",
)

MAX_COST_RATIO = 1.5  # of plants that are taken to be of one kind
FACTOR = path(0, 20, "a factor (50 % more is 1.5)")


@LeverKind(
    key="discount_rate",
    label="Discount rate",
    is_fraction=True,
    value=fraction(0, 0.3),
    unit="per year",
    tables=("metadata_real",),
    description=(
        "Sets the rate at which periods are weighed. Loan rates stay, but a plant's yearly cost changes if its loan "
        "is shorter or longer than its life: Temoa spreads the loan's payments over the life at this rate."
    ),
)
def set_discount_rate(database: ScenarioDatabase, lever: Lever) -> None:
    database.put("metadata_real", element="global_discount_rate", value=lever.value)


@LeverKind(
    key="load_growth",
    label="Load growth",
    is_fraction=True,
    value=fraction(-0.1, 0.2),
    unit="per year",
    qualifiers=(
        ScenarioKey(
            key="load_growth_from",
            label="Base year of load growth",
            phrase="load growth from {value}",
            value=YEAR,
            description="The period from whose demand `load_growth` starts. The default is the first.",
        ),
    ),
    tables=("demand",),
    description=(
        "Replaces demand by steady growth. Limits stated in energy, such as NCreference's portfolio standard, "
        "do not grow with it."
    ),
)
def grow_load(database: ScenarioDatabase, lever: Lever, load_growth_from: int | None = None) -> None:
    """Replace the demand after the base period by steady growth from that period's demand."""
    periods = database.system.periods
    base_year = load_growth_from or periods[0]
    if base_year not in periods[:-1]:
        raise InputError(
            f"load cannot grow from {base_year}. Set load_growth_from to a period before the last; "
            f"the periods are {', '.join(map(str, periods))}."
        )
    demands = database.column("demand", "commodity", region=database.regions)
    if len(demands) > 1 and not database.mapping.demand:
        raise InputError(
            f"the database has several demands ({', '.join(demands[:10])}). "
            "Name those that grow in [system.mapping] demand."
        )
    growing = database.known(database.mapping.demand, demands, "demand", "demand") or demands
    base_rows = database.rows("demand", region=database.regions, commodity=growing, period=base_year)
    if not base_rows:
        raise InputError(f"there is no demand in {base_year} to grow from. Set load_growth_from.")
    for row in base_rows:
        for period in periods[periods.index(base_year) + 1 :]:
            demand = row["demand"] * (1 + lever.value) ** (period - base_year)
            database.put(
                "demand", region=row["region"], period=period, commodity=row["commodity"], demand=demand
            )


@LeverKind(
    key="fuel_price_per_mmbtu",
    label="Price of {name}",
    phrase="{name} price {value}",
    value=path(0, 1_000, "a price in $/MMBtu"),
    unit="$/MMBtu",
    takes_name=True,
    is_money=YearPath.has_values,
    tables=("cost_variable",),
    description=("Sets a fuel's price."),
)
def set_fuel_price(database: ScenarioDatabase, lever: Lever) -> None:
    prices = database.by_period(lever.value)
    techs = _fuel_supplies(database, lever)
    _check_not_in_series(database, techs)
    supplies = database.processes(techs)
    priced = [(supply, period) for supply in supplies for period in prices if supply.runs_in(period)]
    if not priced:
        raise InputError("this fuel is not supplied in those years. Check the name and the years.")
    for supply, period in priced:
        cost = database.variable_cost(database.dollars(prices[period], lever) / MWH_PER_MMBTU)
        database.put("cost_variable", **supply.key, period=period, cost=cost)


@LeverKind(
    key="fuel_price_factor",
    label="Factor on the price of {name}",
    phrase="{name} price \N{MULTIPLICATION SIGN} {value}",
    value=FACTOR,
    takes_name=True,
    tables=("cost_variable",),
    description=("Multiplies a fuel's price."),
)
def scale_fuel_price(database: ScenarioDatabase, lever: Lever) -> None:
    factors = database.by_period(lever.value)
    techs = _fuel_supplies(database, lever)
    rows = database.rows("cost_variable", region=database.regions, tech=techs, period=list(factors))
    if not rows:
        raise InputError("this fuel has no price in those years. Set one with fuel_price_per_mmbtu.")
    for row in rows:
        database.put("cost_variable", **row | {"cost": row["cost"] * factors[row["period"]]})


def _check_not_in_series(database: ScenarioDatabase, techs: list[str]) -> None:
    """Refuse to price both a fuel's source and a technology that carries it on, such as a pipeline."""
    flows = database.rows("efficiency", region=database.regions, tech=techs)
    suppliers = {(flow["region"], flow["output_comm"]): flow["tech"] for flow in flows}
    for flow in flows:
        supplier = suppliers.get((flow["region"], flow["input_comm"]), flow["tech"])
        if supplier != flow["tech"]:
            raise InputError(
                f"{supplier} feeds {flow['tech']}, so the fuel would pay this price twice. "
                "Name only one of them in [system.mapping] fuels."
            )


def _fuel_supplies(database: ScenarioDatabase, lever: Lever) -> list[str]:
    techs = database.techs(lever.subject, "fuels")
    if plants := [tech for tech in techs if tech in database.system.generators]:
        raise InputError(
            f"{plants[0]} is a generator, and supplies no fuel. Name the technology that delivers its fuel, "
            "or change its cost_variable with [[scenario.edit]]."
        )
    return techs


@LeverKind(
    key="capital_cost_per_kw",
    label="Capital cost of {name}",
    phrase="{name} capital cost {value}",
    value=path(0, 100_000, "a cost in $/kW"),
    unit="$/kW",
    takes_name=True,
    is_money=YearPath.has_values,
    tables=("cost_invest",),
    description=(
        "Sets the whole capital cost of one of the database's technologies, connection and interest included. "
        "The path's years are vintages."
    ),
)
def set_capital_cost(database: ScenarioDatabase, lever: Lever) -> ScenarioEffects:
    units = database.system.units
    techs = database.techs(lever.subject, "technologies")
    study_lists_them = lever.subject in database.own_mapping.technologies
    apart = [] if study_lists_them else _costed_apart(database, lever.subject, techs)
    rows = _capital_cost_rows(database, lever, [tech for tech in techs if tech not in apart])
    if not study_lists_them:
        _warn_of_unlike_plants(lever, [row for row, _ in rows])
    for row, per_kw in rows:
        cost = database.dollars(per_kw, lever) * KW_PER_MW * units.capacity_mw / units.money_dollars
        database.put("cost_invest", **row | {"cost": cost})
    note = (
        f"The lever {lever.full_key} leaves out {listed(apart)}, whose cost is far above that of the others."
    )
    return ScenarioEffects((note,) if apart else ())


def _costed_apart(database: ScenarioDatabase, word: str, techs: list[str]) -> list[str]:
    """Return the plants that a shipped word for a whole family, such as "gas", does not give its one cost."""
    shipped = database.shipped_mapping
    apart = [tech for tech in techs if tech in shipped.costed_apart]
    return apart if word in shipped.technologies and apart != techs else []


def _warn_of_unlike_plants(lever: Lever, rows: list[dict[str, Any]]) -> None:
    costs: dict[tuple[str, int], list[tuple[float, str]]] = {}
    for row in rows:
        costs.setdefault((row["region"], row["vintage"]), []).append((row["cost"], row["tech"]))
    for (_, vintage), plants in costs.items():
        (low, cheapest), (high, costliest) = min(plants), max(plants)
        if cheapest != costliest and high > MAX_COST_RATIO * low:
            UNLIKE_PLANTS_ONE_COST.warn(
                f"lever {lever.full_key}",
                f"{cheapest} and {costliest} get the same capital cost, though the database has {low:g} and "
                f"{high:g} for {vintage}. Name one technology, use capital_cost_factor, or list those that you "
                f"mean in [system.mapping] technologies.{lever.subject}.",
            )
            return


@LeverKind(
    key="capital_cost_factor",
    label="Factor on the capital cost of {name}",
    phrase="{name} capital cost \N{MULTIPLICATION SIGN} {value}",
    value=FACTOR,
    takes_name=True,
    tables=("cost_invest",),
    description=("Multiplies that capital cost. The path's years are vintages."),
)
def scale_capital_cost(database: ScenarioDatabase, lever: Lever) -> None:
    techs = database.techs(lever.subject, "technologies")
    for row, factor in _capital_cost_rows(database, lever, techs):
        database.put("cost_invest", **row | {"cost": row["cost"] * factor})


def _capital_cost_rows(
    database: ScenarioDatabase, lever: Lever, techs: list[str]
) -> list[tuple[dict[str, Any], float]]:
    """Return each row of cost_invest that the lever reaches, with the lever's value for its vintage."""
    by_vintage = database.by_period(lever.value)
    rows = database.rows("cost_invest", region=database.regions, tech=techs, vintage=list(by_vintage))
    if not rows:
        raise InputError(
            "nothing of this name has a capital cost in those years. Name a technology that has."
        )
    return [(row, by_vintage[row["vintage"]]) for row in rows]
