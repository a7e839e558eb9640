"""Peak memory of a large study, to check the limit on cost targets: python benchmarks/study_limits.py [TARGETS].

One cost target is solved on `nc`, and its answer stands for every other, so the numbers that are written mean
nothing. Everything else is the real run: the ledger, the store and the tables. The report is left out.
"""

import resource
import sys
import time
from collections.abc import Sequence
from copy import deepcopy
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

import temoa_bridge
from offshore.common.disk import temporary_folder
from offshore.common.pool import Pool
from temoa_bridge.results.store import Store
from temoa_bridge.suite import runner
from temoa_bridge.suite.checks import MAX_CELLS
from temoa_bridge.suite.jobs import ModelJob, solved_model

YEARS = [2030, 2035, 2040, 2045, 2050]
CANDIDATES = 40


def answer_all_alike(_pool: Pool, jobs: Sequence[ModelJob]) -> None:
    system, first = jobs[0].system, jobs[0].cells[0]
    model = solved_model(system, system.database.read_bytes(), None)
    target = first.function(model, *first.arguments)
    # Storing each target as it ends takes time, but no memory.
    with patch.object(Store, "save"), patch("temoa_bridge.suite.ledger.tables_of"):
        for job in jobs:
            job.on_done(model)
            while job.cells:
                job.cells.pop().on_done(deepcopy(target))


def study_of(targets: int) -> dict[str, Any]:
    hours = pd.date_range("2021", periods=8760, freq="h", tz="UTC")
    profile = pd.Series(0.4 + 0.2 * np.sin(np.arange(8760) / 50), hours)
    candidate = {"profile": profile, "capex_per_kw": 6000, "loan_rate": 0.08}
    return {
        "system": {"database": "nc"},
        "breakeven": {"years": YEARS},
        "candidate": [candidate | {"name": f"c{n}", "capacity_mw": 100 + n} for n in range(CANDIDATES)],
        "grid": [{"carbon_price_per_tonne": list(range(1, targets // (CANDIDATES * len(YEARS))))}],
    }


def main() -> None:
    started = time.process_time()
    with temporary_folder() as folder, patch.object(runner, "dispatch", answer_all_alike):
        results = temoa_bridge.run(
            study_of(int(sys.argv[1]) if sys.argv[1:] else MAX_CELLS), folder / "out", report=False
        )
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    print(
        f"{len(results.cost_targets):,} cost targets: {peak_gb:.2f} GB, {time.process_time() - started:.0f} CPU s"
    )


if __name__ == "__main__":
    main()
