"""Levers that require a kind of generation: a clean-energy standard and a floor on offshore capacity."""

from collections.abc import Iterable, Sequence

from offshore.common.diagnostics import InputError
from offshore.common.settings import suggestion
from temoa_bridge.database.carolinas import LANDING_ZONE, OFFSHORE_WIND, offshore_wind_rows
from temoa_bridge.policy.changes import listed
from temoa_bridge.policy.declaration import Lever, LeverKind, ScenarioEffects, ScenarioKey
from temoa_bridge.policy.scenario_database import ScenarioDatabase
from temoa_bridge.policy.values import TRUE_OR_FALSE, path

CLEAN_GROUP = "scenario_clean"
SUPPLY_GROUP = "scenario_supply"
OFFSHORE_GROUP = "scenario_offshore"
GROUP_TABLES = ("tech_group", "tech_group_member")
_ADDED_PLANT_NOTE = (
    f"The system has no offshore plant, so the floor added {OFFSHORE_WIND} at an assumed cost, up to the floor and "
    "no further. A candidate that counts toward the floor is valued at the cost of what it replaces of that."
)


@LeverKind(
    key="clean_energy_share",
    label="Clean-energy share",
    is_fraction=True,
    value=path(0, 1, "a share (80 % is 0.8)", removable=True),
    tables=("limit_activity_share", *GROUP_TABLES),
    description=(
        "Clean generators must make this share of all generation. Candidates count as clean, and storage does "
        "not count as generation. The database's own standard stays."
    ),
)
def set_clean_energy_share(database: ScenarioDatabase, lever: Lever) -> ScenarioEffects:
    if not (shares := database.by_period(lever.value)):
        return ScenarioEffects()
    clean, generators = database.required_techs("clean"), database.system.generators
    if others := [tech for tech in clean if tech not in generators]:
        raise InputError(
            f"[system.mapping] clean has {others[0]!r}, which is not a generator. "
            f"{suggestion(others[0], list(generators))}"
        )
    _check_available(database, clean, (period for period, share in shares.items() if share), "clean")
    notes = (
        f"The clean-energy share counts {listed(clean)} as clean, and the candidates too.",
        *_own_minimums(database, "rps_requirement", "tech_group", clean),
        *_own_minimums(database, "limit_activity_share", "sub_group", clean),
        *_own_minimums(database, "limit_activity", "tech_or_group", clean),
    )
    clean_group = _add_group(database, CLEAN_GROUP, clean)
    supply_group = _add_group(database, SUPPLY_GROUP, generators)
    for period, share in shares.items():
        database.put(
            "limit_activity_share",
            region=database.region_group,
            period=period,
            sub_group=clean_group,
            super_group=supply_group,
            operator="ge",
            share=share,
        )
    return ScenarioEffects(notes, candidate_groups=(clean_group, supply_group))


@LeverKind(
    key="offshore_floor_mw",
    label="Offshore floor",
    value=path(0, 10_000_000, "a capacity in MW", removable=True),
    unit="MW",
    qualifiers=(
        ScenarioKey(
            key="offshore_floor_counts_candidates",
            label="Candidates count toward the offshore floor",
            phrase="candidates count toward the offshore floor: {value}",
            value=TRUE_OR_FALSE,
            description="Whether a candidate counts toward `offshore_floor_mw`. By default it does.",
        ),
    ),
    tables=("limit_capacity", *GROUP_TABLES),
    description=("Offshore capacity must be at least this."),
)
def set_offshore_floor(
    database: ScenarioDatabase, lever: Lever, offshore_floor_counts_candidates: bool = True
) -> ScenarioEffects:
    if not (floors_mw := database.by_period(lever.value)):
        return ScenarioEffects()
    adds_plant = database.shipped_mapping.floor_adds_offshore_wind and not database.mapping.offshore
    offshore = _add_offshore_wind(database, floors_mw) if adds_plant else database.required_techs("offshore")
    _check_available(database, offshore, (period for period, mw in floors_mw.items() if mw), "offshore")
    candidates = "and the candidates too" if offshore_floor_counts_candidates else "but not the candidates"
    notes = (
        f"The offshore floor counts {listed(offshore)}, {candidates}.",
        *([_ADDED_PLANT_NOTE] if adds_plant else []),
        *_own_minimums(database, "limit_capacity", "tech_or_group", offshore),
        *_own_minimums(database, "limit_new_capacity", "tech_or_group", offshore),
    )
    group = _add_group(database, OFFSHORE_GROUP, offshore)
    for period, floor_mw in floors_mw.items():
        database.put(
            "limit_capacity",
            region=database.region_group,
            period=period,
            tech_or_group=group,
            operator="ge",
            capacity=floor_mw / database.system.units.capacity_mw,
        )
    return ScenarioEffects(notes, candidate_groups=(group,) if offshore_floor_counts_candidates else ())


def _add_offshore_wind(database: ScenarioDatabase, floors_mw: dict[int, float]) -> list[str]:
    """Add the plant that meets a floor in `carolinas`. It counts toward a clean-energy share, which is set before."""
    if LANDING_ZONE not in database.regions:
        raise InputError(f"offshore power lands in {LANDING_ZONE}. Add that to [system.mapping] regions.")
    for table, rows in offshore_wind_rows(floors_mw).items():
        for row in rows:
            database.put(table, **row)
    for group in sorted({CLEAN_GROUP, SUPPLY_GROUP}.intersection(database.groups)):
        database.put("tech_group_member", group_name=group, tech=OFFSHORE_WIND)
    return [OFFSHORE_WIND]


def _check_available(
    database: ScenarioDatabase, techs: Sequence[str], periods: Iterable[int], kind: str
) -> None:
    """Refuse a limit in a period in which none of `techs` can run, since Temoa would ignore it in silence."""
    processes = database.processes(techs)
    for period in periods:
        if not any(process.runs_in(period) for process in processes):
            raise InputError(
                f"the database has no {kind} technology that can run in {period}. "
                "Start later, with a table of years such as { 2030 = ... }."
            )


def _own_minimums(database: ScenarioDatabase, table: str, column: str, techs: Sequence[str]) -> list[str]:
    """Return a sentence on the minimums that a table already holds for any of `techs`, if there are some."""
    names = {row[column] for row in database.rows_in_regions(table) if row.get("operator") != "le"}
    held = sorted(name for name in names if set(database.techs_in(name)) & set(techs))
    return [f"The database's own minimum for {listed(held)} in {table} still applies."] if held else []


def _add_group(database: ScenarioDatabase, name: str, techs: Sequence[str]) -> str:
    """Add a technology group and return its name, which gets a number if the database uses `name` already."""
    taken = {*database.groups, *database.all_techs}
    group, number = name, 1
    while group in taken:
        number += 1
        group = f"{name}_{number}"
    database.put("tech_group", group_name=group)
    for tech in techs:
        database.put("tech_group_member", group_name=group, tech=tech)
    return group
