"""What a grid of scenarios costs beside the release, and what a further scenario costs beside the first.

    python benchmarks/scenario_suite.py grid
    python benchmarks/scenario_suite.py further DATABASE PROFILE
    python benchmarks/scenario_suite.py workers

`grid` is 6 gas prices by 6 carbon prices on `nc`. `further` takes each of those prices in turn on NCreference.sqlite,
with a wind profile by season and hour. `workers` times `nc-policy` on one worker and on two, so it needs an idle
machine. The tables of `nc` have changed since the release, so a few of the grid's targets differ slightly from its
own. Every run is a process of its own, with an empty cache.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from breakeven_engine import write_study
from measure import CHECKOUT, Usage, released_code, run_command

GAS_FACTORS = [1, 0.75, 1.25, 1.5, 1.75, 2]
CARBON_PRICES_PER_TONNE = [0, 25, 50, 75, 100, 150]
GRID_STUDY = f"""
[system]
database = "nc"

[[candidate]]
name = "wind"
profile = "wind.csv"
synthetic = true
capacity_mw = 300
capex_per_kw = 3361
fixed_om_per_kw_year = 105
loan_rate = 0.08
life_years = 30
capacity_credit = 0.2

[[grid]]
fuel_price_factor.gas = {GAS_FACTORS}
carbon_price_per_tonne = {CARBON_PRICES_PER_TONNE}
"""


def cold_run(study: object, folder: Path, *flags: object, code: Path = CHECKOUT) -> tuple[Usage, pd.Series]:
    """Return what a run used, and its break-evens."""
    with tempfile.TemporaryDirectory(dir=folder) as name:
        usage = run_command(
            "temoa_bridge", ["run", study, "--out", Path(name, "out"), *flags], Path(name), code
        )
        return usage, pd.read_csv(Path(name, "out", "cost_targets.csv")).breakeven_lcoe


def grid(folder: Path) -> None:
    hours = pd.date_range("2019", periods=8760, freq="h", tz="UTC", name="time")
    turns = 2 * np.pi * np.arange(len(hours))
    profile = 0.43 + 0.1 * np.cos(turns / len(hours)) + 0.04 * np.cos(turns / 24)
    pd.DataFrame({"capacity_factor": profile.round(4)}, hours).to_csv(folder / "wind.csv")
    (study := folder / "study.toml").write_text(GRID_STUDY)
    with released_code() as release:
        for label, flags in (
            ("one worker, tables alone", ["--workers", 1, "--no-report"]),
            ("two workers, with the report", ["--workers", 2]),
        ):
            (before, theirs), (now, ours) = (
                cold_run(study, folder, *flags, code=code) for code in (release, CHECKOUT)
            )
            print(
                f"{label}: {now.cpu_s / before.cpu_s:.3f} of the release's CPU time; the {len(ours)} break-evens "
                f"differ by at most {np.abs(ours / theirs - 1).max(skipna=False):.1e}",
                flush=True,
            )


def further(folder: Path, database: Path, profile: Path) -> None:
    study = write_study(folder / "study", database, profile, count=1)
    first, text = cold_run(study, folder, "--workers", 1, "--no-report")[0], study.read_text()
    for lever, values in (
        ("fuel_price_factor.gas", GAS_FACTORS),
        ("carbon_price_per_tonne", CARBON_PRICES_PER_TONNE),
    ):
        study.write_text(f"{text}[[grid]]\n{lever} = {values}\n")
        all_six = cold_run(study, folder, "--workers", 1, "--no-report")[0]
        share = (all_six.cpu_s / first.cpu_s - 1) / (len(values) - 1)
        print(f"{lever}: a further scenario takes {share:.3f} of the CPU time of the first", flush=True)


def workers(folder: Path) -> None:
    (one, alone), (two, shared) = (cold_run("nc-policy", folder, "--workers", count) for count in (1, 2))
    same = "the same" if alone.equals(shared) else "DIFFERENT"
    print(
        f"Two workers are {one.wall_s / two.wall_s:.2f} times as fast as one, and the break-evens are {same}"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    measurements = {each.__name__: each for each in (grid, further, workers)}
    parser.add_argument("measurement", choices=measurements)
    parser.add_argument("files", type=Path, nargs="*")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        measurements[arguments.measurement](Path(scratch), *arguments.files)
