"""The figures of docs/concepts/system-value.md: what diversification, siting and finer time are worth on `nc`.

    python benchmarks/system_value.py DATA [PART ...]

DATA holds wind/*.csv.gz (WIND Toolkit), wave/WaveHsTp.npz and load/*.csv.gz (EIA-930).
PART is any of diversification, credit and days; by default all.
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd

from temoa_bridge import run

SYSTEM = """
[system]
database = "nc"
[system.load]
files = '{data}/load/*.csv.gz'
time_column = "date_time"
load_column = "cleaned demand (MW)"
hour_ending = true
utc_offset = 0
[breakeven]
value_split = false
curve_points = 1
"""
REAL = """
[technology.wind]
device = "wind-6mw"
resource = '{data}/wind/*.csv.gz'
years = [2007, 2009]
max_units = 50
default_depth_m = 30
radius_km = 400
[technology.wave]
device = "wave-1.5mw"
resource = '{data}/wave/WaveHsTp.npz'
start = 2000-01-01T00:00:00
years = [2007, 2009]
default_depth_m = 100
radius_km = 400
"""
SYNTHETIC = "".join(
    f'[technology.{name}]\ndevice = "{device}"\nresource = "synthetic-nc"\nsize = "small"\nradius_km = 30\n'
    for name, device in {"wind": "wind-6mw", "wave": "wave-1.5mw", "current": "current-4mw"}.items()
)
MIXES = {"wind": "wind = 300", "wind and wave": "wind = 300, wave = 150"}
COASTS = {
    "real": (REAL, MIXES),
    "synthetic": (SYNTHETIC, {"wind": "wind = 300", "all three": "wind = 300, wave = 150, current = 200"}),
}
ELCC = "system.capacity_credit=elcc"
DAYS = (12, 24, 48)


def targets(
    data: Path, technologies: str, mixes: dict[str, str], overrides: list[str], more: str = ""
) -> pd.DataFrame:
    portfolios = "".join(
        f'[[portfolio]]\nname = "{name}"\nmw = {{ {mw} }}\npoints = 5\n{more}\n' for name, mw in mixes.items()
    )
    with tempfile.TemporaryDirectory() as folder:
        study = Path(folder, "study.toml")
        study.write_text((SYSTEM + technologies).format(data=data) + portfolios)
        return run(study, Path(folder, "out"), overrides=overrides, report=False).cost_targets


def show(title: str, table: pd.DataFrame, *columns: str) -> None:
    print(
        f"\n{title}\n{table[['portfolio', 'point', 'year', *columns]].round(3).to_string(index=False)}",
        flush=True,
    )


def diversification(data: Path) -> None:
    for coast, (technologies, mixes) in COASTS.items():
        for label, overrides in {"credit 0.2": [], "earned credit": [ELCC]}.items():
            table = targets(data, technologies, mixes, overrides, "best_value = true")
            columns = "sigma", "variance_kept", "capacity_credit", "lcoe", "breakeven_lcoe", "reduction_pct"
            show(f"{coast} coast, {label}", table, *columns, "reduction_bound_pct")


def credit(data: Path) -> None:
    sizes = {f"{mw} MW": f"wind = {mw}" for mw in (300, 1002, 3000)}
    all_years = REAL.replace("years = [2007, 2009]\nmax_units = 50", "max_units = 500")
    table = targets(data, all_years, sizes, [ELCC, "breakeven.years=[2030]", "uncertainty.cost=[0.8,1.3]"])
    columns = "capacity_factor", "capacity_credit", "reduction_pct", "reduction_p10_pct", "reduction_p50_pct"
    show("real wind, 2007-2013", table[table.point == "low"], *columns, "reduction_p90_pct")


def days(data: Path) -> None:
    for count in (0, *DAYS):
        on_days = [f'system.days={{ count = {count}, land_wind = "wind", offshore_wind = "wind" }}']
        table = targets(data, REAL, MIXES, on_days if count else [])
        show(
            f"real coast, {count or 'seasonal'} days",
            table[table.point != "medium"],
            "variance_kept",
            "breakeven_lcoe",
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (diversification, credit, days)}
    for name in sys.argv[2:] or parts:
        parts[name](Path(sys.argv[1]).resolve())
