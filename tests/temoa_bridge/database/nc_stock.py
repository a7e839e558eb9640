"""Running unmodified Temoa on a database, and reading its results."""

import subprocess
import sys

import pandas as pd

from temoa_bridge.database.connection import open_database


def run_stock_temoa(database):
    config = database.with_suffix(".toml")
    config.write_text(f"""
        scenario = "stock"
        scenario_mode = "perfect_foresight"
        input_database = '{database}'
        output_database = '{database}'
        solver = "appsi_highs"
        time_sequencing = "seasonal_timeslices"
        days_per_period = 365
        reserve_margin = "static"
        source_trace = true
        price_check = true
    """)
    command = [sys.executable, "-m", "temoa", "run", config, "--silent", "--output", database.parent / "out"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=database.parent, check=False)
    assert done.returncode == 0, done.stdout + done.stderr


def summed(database, table, column):
    """Return a column of a result table, summed by technology (rows) and period (columns)."""
    with open_database(database, read_only=True) as db:
        rows = pd.read_sql(f"SELECT tech, period, {column} FROM {table}", db.conn)
    return rows.pivot_table(index="tech", columns="period", values=column, aggfunc="sum", fill_value=0.0)
