"""Our cold run of 33 candidates x 2 years, beside the release, one stock `temoa run` and plain bisection.

    python benchmarks/breakeven_engine.py DATABASE PROFILE [--tenfold] [--plain-minutes 30]

DATABASE is NCreference.sqlite, and PROFILE a wind profile by season and hour. The candidates are seeded
variations of it. Every measurement is a process of its own, with an empty cache unless it says otherwise.
"""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import CHECKOUT, Usage, measured, released_code, run_command

from temoa_bridge import read_results
from temoa_bridge.breakeven.plain import plain_bracket
from temoa_bridge.engine.stock import CONFIG_FILE, read_stock_result, write_case
from temoa_bridge.suite.checks import checked_study

SIZES_MW = (150, 200, 300, 350, 450, 500, 600, 650, 750, 800, 950)  # of the paper's eleven mixes
YEARS = (2030, 2050)


def write_study(folder: Path, database: Path, profile: Path, count: int, seed: int = 0) -> Path:
    """The first candidate is the profile itself at 300 MW."""
    rng, table = np.random.default_rng(seed), pd.read_csv(profile)
    folder.mkdir()
    shutil.copy(database, folder / "system.sqlite")
    text = '[system]\ndatabase = "system.sqlite"\ncommodity = "ELCRNWB"\ncapacity_credit = 0.2\n'
    for number in range(count):
        steady = rng.uniform() * bool(number)
        factors = (1 - steady) * table.capacity_factor + steady * rng.uniform(0.4, 0.55, len(table))
        table.assign(capacity_factor=factors).to_csv(folder / f"{number}.csv", index=False)
        text += f'[[candidate]]\nname = "{number}"\nprofile = "{number}.csv"\nfixed_om_per_kw_year = 400\n'
        text += f"capacity_mw = {SIZES_MW[(number + 2) % len(SIZES_MW)]}\n"
    (folder / "study.toml").write_text(text)
    return folder / "study.toml"


def ours(study: Path, cache: Path, code: Path = CHECKOUT) -> Usage:
    arguments = ["run", study, "--out", study.parent / "out", "--workers", "1", "--no-report"]
    return run_command("temoa_bridge", arguments, cache, code)


def print_plain_bracket(study: str) -> None:
    with checked_study(study) as plan:
        offer = plan.offer(plan.scenarios[0], plan.candidates[0], YEARS[-1])
        bracket = plain_bracket(offer, plan.study.breakeven.tolerance)
    print(f"  plain bisection: {offer.lcoe(bracket.low):.3f} to {offer.lcoe(bracket.high):.3f} $/MWh")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("database", type=Path)
    parser.add_argument("profile", type=Path)
    parser.add_argument("--tenfold", action="store_true", help="also time ten times the cells")
    parser.add_argument("--plain-minutes", type=float, help="also time plain bisection, with this CPU limit")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        studies = {
            label: write_study(folder / label, arguments.database, arguments.profile, count, seed)
            for seed, (label, count) in enumerate({"cold": 33, "second": 1, "tenfold": 330}.items())
        }
        usage = {"ours, 66 cells": ours(studies["cold"], folder / "cache")}
        usage["ours, a second study of 2 cells, cached"] = ours(studies["second"], folder / "cache")
        results = read_results(folder / "cold" / "out")
        print(f"  statuses: {results.cost_targets.status.value_counts().to_dict()}")
        print(f"  our break-even: {results.cost_targets.breakeven_lcoe[1]:.3f} $/MWh")

        with released_code() as release:
            again = write_study(folder / "release", arguments.database, arguments.profile, 33)
            usage["the release, 66 cells"] = ours(again, folder / "release's cache", release)
        theirs = read_results(again.parent / "out").cost_targets.breakeven_lcoe
        print(
            f"  the release's break-evens: {(theirs / results.cost_targets.breakeven_lcoe - 1).abs().max():.1e} apart"
        )

        with checked_study(studies["cold"]) as plan:
            system = plan.scenarios[0].system
            write_case(system, None, folder / "stock")
        stock = measured(
            ["-m", "temoa", "run", CONFIG_FILE, "--silent"], folder / "none", cwd=folder / "stock"
        )
        objective, our_objective = (
            read_stock_result(system, folder / "stock").objective,
            results.scenarios.objective[0],
        )
        print(
            f"  objective: stock {objective:.6f}, ours {our_objective:.6f}, "
            f"{abs(our_objective / objective - 1):.1e} apart"
        )
        usage["stock temoa run"] = stock
        if arguments.tenfold:
            usage["ours, 660 cells"] = ours(studies["tenfold"], folder / "other cache")
        if arguments.plain_minutes:
            usage["plain bisection, 1 cell"] = measured(
                [Path(__file__).resolve(), "--plain", studies["cold"]],
                folder / "none",
                cpu_limit_s=60 * arguments.plain_minutes,
            )
    for label, used in usage.items():
        print(f"{label:42} {used}  {used.cpu_s / stock.cpu_s:6.3f} of stock")


if __name__ == "__main__":
    print_plain_bracket(sys.argv[2]) if sys.argv[1:2] == ["--plain"] else main()
