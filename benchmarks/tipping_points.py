"""The CPU time of a search along a price on `nc`, with predicted models and with Temoa building every one.

python benchmarks/tipping_points.py
"""

import os
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import pandas as pd

import temoa_bridge
from temoa_bridge.suite.build_plan import BuildPlanner

FLAT = pd.Series(0.45, pd.date_range("2021", periods=8760, freq="h", tz="UTC"))
CANDIDATE = {"name": "flat", "profile": FLAT, "capacity_mw": 300, "fixed_om_per_kw_year": 300}
STUDY = {
    "system": {"database": "nc"},
    "breakeven": {"years": [2030]},
    "candidate": [CANDIDATE | {"capacity_credit": 0.2}],
    "tipping_point": [
        {"lever": "carbon_price_per_tonne", "between": [0, 300]},
        {"lever": "fuel_price_factor.gas", "between": [1, 5]},
    ],
}


def search_cpu_s(folder: Path) -> float:
    """Time the searches alone, after a run that solves the scenario itself."""
    os.environ["XDG_CACHE_HOME"] = str(folder / "cache")
    temoa_bridge.run(STUDY | {"tipping_point": []}, folder / "out", workers=1, report=False)
    started = time.process_time()
    points = temoa_bridge.run(STUDY, folder / "out", workers=1, report=False).tipping_points
    print(points[["lever", "value", "status", "values_tried"]].to_string(index=False), flush=True)
    return time.process_time() - started


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        predicted_s = search_cpu_s(Path(scratch, "predicted"))
        with patch.object(BuildPlanner, "plan"):
            built_s = search_cpu_s(Path(scratch, "built"))
    print(f"predicted {predicted_s:.0f} s, built {built_s:.0f} s, ratio {predicted_s / built_s:.2f}")
