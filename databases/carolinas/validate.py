"""Solve `carolinas` with unmodified Temoa, and set it beside what was observed and beside Duke's plan.

    python databases/carolinas/validate.py [--uncalibrated]

`--uncalibrated` lifts the limit that holds each coal plant to the fleet's past capacity factor.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from temoa_bridge.database.carolinas import (
    CAROLINAS_SETTINGS,
    PERIODS,
    build_carolinas,
    seasonal_slices,
    source_table,
)
from temoa_bridge.database.connection import open_database
from temoa_bridge.database.describe import describe_system
from temoa_bridge.database.source_tables import ELECTRICITY, KT_PER_MT, MWH_PER_PJ
from temoa_bridge.engine.stock import DATABASE_FILE, run_stock_temoa
from temoa_bridge.system.settings import SystemSettings

FUELS = ["nuclear", "gas", "coal", "solar", "hydro"]
TWH_PER_PJ = MWH_PER_PJ / 1e6


def solve(folder: Path, calibrated: bool = True) -> Path:
    """Return the database with Temoa's results in it."""
    build_carolinas(folder / "carolinas.sqlite")
    if not calibrated:
        with open_database(folder / "carolinas.sqlite") as db:
            db.execute("DELETE FROM limit_annual_capacity_factor WHERE tech_or_group LIKE 'coal%'")
    settings = SystemSettings.model_validate({"database": "carolinas", **CAROLINAS_SETTINGS})
    system, _ = describe_system(folder / "carolinas.sqlite", settings, "carolinas")
    run_stock_temoa(system, None, folder)
    return folder / DATABASE_FILE


def rows_of(solved: Path, table: str) -> pd.DataFrame:
    """Return a table's rows, with their state and, where they have a technology, its family."""
    with open_database(solved, read_only=True) as db:
        rows = pd.DataFrame(db.table(table).rows)
    if "tech" in rows:
        families = source_table("technologies").set_index("tech")["family"]
        rows["family"] = rows["tech"].map(families.replace({"gas_cc": "gas", "gas_ct": "gas"}))
    return rows.assign(state=rows["region"].str[:2])


def first_period(solved: Path) -> pd.DataFrame:
    """Return each fuel's percentage of generation, the generation and the CO2, by state: modelled and observed."""
    flows = rows_of(solved, "output_flow_out").query(f"period == {PERIODS[0]}")
    plants = flows[(flows["output_comm"] == ELECTRICITY) & (flows["input_comm"] != ELECTRICITY)]
    model = plants.pivot_table("flow", "state", "family", "sum", fill_value=0) * TWH_PER_PJ
    blend = flows[flows["tech"] == "cofiring"].groupby("input_comm")["flow"].sum()
    cofired = (
        plants.loc[plants["tech"] == "coal_cofired", "flow"].sum() * TWH_PER_PJ * blend["gas"] / blend.sum()
    )
    model.loc["NC", ["gas", "coal"]] += [cofired, -cofired]  # EIA counts by the fuel that is burnt
    emitted = rows_of(solved, "output_emission").query(f"period == {PERIODS[0]}")
    model = model[FUELS].assign(
        twh=model.sum(axis=1), co2_mt=emitted.groupby("state")["emission"].sum() / KT_PER_MT
    )

    seen = source_table("observed").set_index("state")
    twh = seen["generation_gwh"] / 1000
    observed = seen[FUELS].mul(twh / (100 - seen["imports"]), axis=0).assign(twh=twh, co2_mt=seen["co2_mt"])
    for table in (model, observed):
        table.loc["both"] = table.sum()
        table[FUELS] = 100 * table[FUELS].div(table["twh"], axis=0)
    return pd.concat({"model": model, "observed": observed}).swaplevel().sort_index().T


def demand_twh(solved: Path) -> pd.Series:
    return rows_of(solved, "demand").groupby("period")["demand"].sum() * TWH_PER_PJ


def peak(solved: Path) -> pd.Series:
    slices, mean_gw = seasonal_slices(), demand_twh(solved)[PERIODS[0]] / 8.76
    last_year = source_table("load_years").iloc[-1]
    return pd.Series(
        {
            "highest slice": mean_gw * slices.load.max() / slices.mean(slices.load),
            "hourly peak that the reserve covers": mean_gw * slices.peak_to_mean,
            f"observed in {last_year['year']:.0f}, five balancing areas": last_year["peak_mw"] / 1000,
        }
    )


def beside_duke(solved: Path) -> pd.DataFrame:
    """Return Duke's figures and the model's, which are read on a straight line between its periods."""
    built = rows_of(solved, "output_built_capacity").pivot_table("capacity", "vintage", "family", "sum")
    paths = built.reindex(list(PERIODS)).fillna(0).cumsum().rename(columns="new {} GW".format)
    paths["energy growth %"] = 100 * (demand_twh(solved) / demand_twh(solved).iloc[0] - 1)
    plan = source_table("duke_plan").rename(columns={"value": "Duke"})
    paths = paths.reindex(columns=plan["quantity"].unique(), fill_value=0)
    return plan.assign(model=[np.interp(row.year, PERIODS, paths[row.quantity]) for row in plan.itertuples()])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--uncalibrated", action="store_true")
    calibrated = not parser.parse_args().uncalibrated
    with tempfile.TemporaryDirectory() as folder:
        solved = solve(Path(folder), calibrated)
        capacity = rows_of(solved, "output_net_capacity")
        emitted = rows_of(solved, "output_emission")
        tables = {
            "The first period": first_period(solved),
            "Peak, GW": peak(solved),
            "Beside Duke's plan": beside_duke(solved),
            "Capacity, GW": capacity.pivot_table("capacity", "family", "period", "sum", fill_value=0),
            "CO2, Mt": emitted.pivot_table("emission", "state", "period", "sum", fill_value=0) / KT_PER_MT,
        }
    for heading, table in tables.items():
        print(f"\n{heading}\n{table.round(1).to_string()}")


if __name__ == "__main__":
    main()
