"""Solve `nc` with unmodified Temoa, and set its first period beside what was observed.

    python databases/nc/validate.py [--uncalibrated]

`--uncalibrated` lifts the limit that keeps new gas turbines from running in place of coal.
"""

import argparse
import tempfile
from pathlib import Path

import pandas as pd

from temoa_bridge.database.connection import open_database
from temoa_bridge.database.describe import describe_system
from temoa_bridge.database.nc import NC_SETTINGS, PERIODS, build_nc
from temoa_bridge.database.source_tables import KT_PER_MT
from temoa_bridge.engine.stock import DATABASE_FILE, run_stock_temoa
from temoa_bridge.system.settings import SystemSettings

# Percent of supply from September 2024 to August 2025 (lowcarbonpower.org, from EIA data).
OBSERVED_PCT = {"gas": 38, "nuclear": 30, "coal": 11, "solar": 8.5, "imports": 8, "hydro": 3}
OBSERVED_CO2_MT = 36.1  # from coal and gas in the electric power sector, 2023 (EIA, SEDS table CO2.T6)


def solve(folder: Path, calibrated: bool = True) -> Path:
    """Return the database with Temoa's results in it."""
    database = folder / "nc.sqlite"
    build_nc(database)
    if not calibrated:
        with open_database(database) as db:
            db.execute("DELETE FROM limit_annual_capacity_factor WHERE tech_or_group = 'gas_ct'")
    system, _ = describe_system(
        database, SystemSettings.model_validate({"database": "nc", **NC_SETTINGS}), "nc"
    )
    run_stock_temoa(system, None, folder)
    return folder / DATABASE_FILE


def summed(solved: Path, table: str, column: str) -> pd.DataFrame:
    """Return a column of a result table, summed by technology and period."""
    with open_database(solved, read_only=True) as db:
        return pd.DataFrame(db.table(table).rows).pivot_table(column, "tech", "period", "sum", fill_value=0)


def first_period(solved: Path) -> pd.DataFrame:
    """Return each source's percentage of supply, and the CO2 in Mt: modelled and observed."""
    flow = summed(solved, "output_flow_out", "flow")[PERIODS[0]]
    cofired = flow["coal"] * (1 - flow["coal_supply"] / flow["cofiring"])  # EIA counts by the fuel burnt
    by_fuel = {**flow, "gas": flow["gas_cc"] + flow["gas_ct"] + cofired, "coal": flow["coal"] - cofired}
    model = {fuel: 100 * by_fuel[fuel] / flow["grid"] for fuel in OBSERVED_PCT}
    co2_mt = summed(solved, "output_emission", "emission")[PERIODS[0]].sum() / KT_PER_MT
    return pd.DataFrame(
        {"model": model | {"co2_mt": co2_mt}, "observed": OBSERVED_PCT | {"co2_mt": OBSERVED_CO2_MT}}
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--uncalibrated", action="store_true")
    calibrated = not parser.parse_args().uncalibrated
    with tempfile.TemporaryDirectory() as folder:
        solved = solve(Path(folder), calibrated)
        tables = {
            "The first period": first_period(solved),
            "Capacity, GW": summed(solved, "output_net_capacity", "capacity"),
        }
    for heading, table in tables.items():
        print(f"\n{heading}\n{table.round(1).to_string()}")


if __name__ == "__main__":
    main()
