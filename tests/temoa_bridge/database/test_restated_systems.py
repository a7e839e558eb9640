"""One random system, restated in other units, currencies, letter cases and generations of the schema."""

import random
import sqlite3
from contextlib import closing

import pandas as pd
import pytest

import temoa_bridge
from tests.temoa_bridge.database.generations import GENERATIONS, SLICES, write_generation

SEED = 20240611
CAPACITY_MW = {"kW": 1e-3, "MW": 1, "GW": 1e3}
ACTIVITY_MWH = {
    "GJ": 1 / 3.6,
    "TJ": 1e3 / 3.6,
    "PJ": 1e6 / 3.6,
    "MWh": 1,
    "GWh": 1e3,
    "TWh": 1e6,
    "ktoe": 11_630,
    "MMBtu": 0.29307107,
}
MONEY = {"": 1, "k": 1e3, "M": 1e6}
CURRENCIES = {"$": "USD", "USD": "USD", "€": "EUR", "EUR": "EUR", "£": "GBP", "CAD": "CAD"}
TONNES = {"kg": 1e-3, "t": 1, "kt": 1e3}
# Each kind of number: its tables in any generation, its column, and its powers of capacity, activity, money and mass.
NUMBERS = {
    "capacity": ("existingcapacity", "capacity exist_cap", (1, 0, 0, 0)),
    "c2a": ("capacitytoactivity", "c2a", (-1, 1, 0, 0)),
    "demand": ("demand", "demand", (0, 1, 0, 0)),
    "activity": ("minactivity limitactivity", "minact min_act activity", (0, 1, 0, 0)),
    "invest": ("costinvest", "cost cost_invest", (-1, 0, 1, 0)),
    "variable": ("costvariable", "cost cost_variable", (0, -1, 1, 0)),
    "emission": ("emissionactivity", "activity emis_act", (0, -1, 0, 1)),
    "cap": ("emissionlimit limitemission", "value emis_limit", (0, 0, 0, 1)),
}


def write_restated(path, generation, sizes, labels, cost_factors):
    write_generation(path, generation)
    usual = (1e3, 1e6 / 3.6, 1e6, 1e3)
    with closing(sqlite3.connect(path)) as connection, connection:
        for (table,) in connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall():
            columns = [row[1] for row in connection.execute(f"PRAGMA table_info({table})")]
            for kind, (tables, names, powers) in NUMBERS.items():
                if table.lower().replace("_", "") not in tables.split():
                    continue
                (column,) = set(columns) & set(names.split())
                factor = 1.0
                for old, new, power in zip(usual, sizes, powers, strict=True):
                    factor *= (old / new) ** power
                connection.execute(f"UPDATE {table} SET {column} = {column} * ?", [factor])
                if kind in ("invest", "variable"):
                    for tech, own_factor in cost_factors.items():
                        connection.execute(
                            f"UPDATE {table} SET {column} = {column} * ? WHERE tech = ?", [own_factor, tech]
                        )
                if kind != "c2a":
                    label_column = next(
                        (name for name in columns if name.endswith("units")), f"{column}_units"
                    )
                    if label_column not in columns:
                        connection.execute(f"ALTER TABLE {table} ADD COLUMN {label_column}")
                    connection.execute(f"UPDATE {table} SET {label_column} = ?", [labels.get(kind)])


def target(folder, generation, sizes, labels, cost_factors):
    """Return the run of one candidate under a carbon price, so that every unit bears on its target."""
    folder.mkdir()
    write_restated(folder / "db.sqlite", generation, sizes, labels, cost_factors)
    profile = pd.DataFrame(SLICES, columns=["season", "tod"]).assign(capacity_factor=[0.5, 0.3, 0.4, 0.2])
    study = {
        "system": {"database": str(folder / "db.sqlite"), "commodity": "ELC"},
        "breakeven": {"years": [2035], "curve_points": 1},
        "candidate": [
            {
                "name": "wind",
                "profile": profile,
                "capacity_mw": 900,
                "fixed_om_per_kw_year": 400,
                "capacity_credit": 0.2,
            }
        ],
        "scenario": [{"name": "priced", "carbon_price_per_tonne": 40}],
    }
    return temoa_bridge.run(study, folder / "out", report=False)


def restatement(rng, is_labelled):
    capacity, activity, scale, currency, mass = (
        rng.choice(list(each)) for each in (CAPACITY_MW, ACTIVITY_MWH, MONEY, CURRENCIES, TONNES)
    )
    money, form = scale + currency, rng.choice(["{}/{}", "#{}/{}", "{} / ({})", "{} per {}"])
    labels = {
        "capacity": capacity,
        "demand": activity,
        "activity": activity,
        "invest": form.format(money, capacity),
        "variable": form.format(money, activity),
        "emission": form.format(mass, activity),
        "cap": mass,
    }
    case = rng.choice([str, str.lower, str.upper])
    labels = {kind: case(text) for kind, text in labels.items() if is_labelled or rng.random() < 0.35}
    return (
        (CAPACITY_MW[capacity], ACTIVITY_MWH[activity], MONEY[scale], TONNES[mass]),
        labels,
        CURRENCIES[currency],
    )


@pytest.mark.filterwarnings("ignore::offshore.common.diagnostics.InputWarning")
@pytest.mark.parametrize("count", [10, pytest.param(200, marks=pytest.mark.slow)])
def test_the_target_is_the_same_or_there_is_a_warning(tmp_path, count):
    rng = random.Random(SEED)
    cost_factors = {tech: rng.uniform(0.6, 1.6) for tech in ("MINE", "WELL", "STEAM", "TURBINE", "BATTERY")}
    plain = target(tmp_path / "plain", "v4", (1e3, 1e6 / 3.6, 1e6, 1e3), {"capacity": "GW"}, cost_factors)
    expected = plain.cost_targets.breakeven_lcoe[0]
    assert (20 < expected < 200, list(plain.warnings.code)) == (True, [])
    for number in range(count):
        is_labelled = number % 2 == 0
        sizes, labels, currency = restatement(rng, is_labelled)
        generation = GENERATIONS[number % len(GENERATIONS)]
        results = target(tmp_path / str(number), generation, sizes, labels, cost_factors)
        doubts = [code for code in results.warnings.code if code.startswith("unit")]
        case = f"{generation} in {sizes}, labelled {labels}"
        if is_labelled:  # so the test cannot pass by always warning
            assert (doubts, results.currency) == ([], currency), case
        if not doubts:
            assert results.cost_targets.breakeven_lcoe[0] == pytest.approx(expected, rel=1e-4), case
