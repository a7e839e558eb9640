"""A myopic run without any candidate: its windows, and the history from which each one starts.

A window sees `view_depth` periods and commits the first `step_size` of them. Temoa passes on what was committed
through result tables of the database, so a history is the rows of those tables.
"""

import hashlib
import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from offshore.common.disk import temporary_folder
from offshore.common.files import cache_folder, write_text
from offshore.common.units import Floats
from temoa_bridge.database.connection import open_database
from temoa_bridge.engine.cache import open_model
from temoa_bridge.engine.inputs import model_inputs
from temoa_bridge.engine.model import Model
from temoa_bridge.engine.optima import WarmStart
from temoa_bridge.engine.program import Reading, Total
from temoa_bridge.engine.solver import Solver
from temoa_bridge.system.system import System

History = dict[str, list[list[Any]]]  # the rows of each table

# Each table that the next window reads, and the column that dates its rows.
_HISTORY_TABLES = {
    "myopic_efficiency": "vintage",
    "output_built_capacity": "vintage",
    "output_net_capacity": "period",
    "output_retired_capacity": "period",
}

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Window:
    """It commits the periods from `start` up to `next_start`, and sees those up to `end`."""

    start: int
    next_start: int
    end: int

    def system_of(self, whole: System, database: Path) -> System:
        periods = tuple(period for period in whole.periods if self.start <= period < self.end)
        return replace(whole, database=database, periods=periods, horizon_end=self.end)


@dataclass(frozen=True, eq=False)
class MyopicRun:
    """It carries its database, since a worker may not see our files."""

    database: bytes
    windows: tuple[Window, ...]
    histories: tuple[History, ...]  # before each window, up to the first that has no feasible plan
    objective: float  # the discounted cost of the committed periods, as Temoa adds it up; NaN if infeasible
    readings: tuple[Reading, ...] = ()  # of the totals in the committed periods

    @property
    def feasible(self) -> bool:
        return not np.isnan(self.objective)

    def warm_start(self) -> None:
        """Another scenario's windows start from other histories, so they are solved afresh."""

    @contextmanager
    def database_file(self) -> Iterator[Path]:
        with temporary_folder() as folder:
            path = folder / "myopic.sqlite"
            path.write_bytes(self.database)
            yield path


class WindowProgram:
    """Temoa's whole model of one window, kept alive in HiGHS. Its database must hold the window's history."""

    def __init__(self, system: System) -> None:
        # Importing Temoa takes seconds, which a cached run saves.
        from temoa_bridge.engine.temoa_model import build_instance_of, program_of

        self._system = system
        self._instance = build_instance_of(system.database, system)
        program, _, self.columns = program_of(self._instance, system)
        self._program = program
        self.cost = program.total(Total.COST)
        self.solver = Solver(
            program.matrix,
            self.cost,
            (program.column_lower, program.column_upper),
            (program.row_lower, program.row_upper),
            time_limit_s=system.time_limit_s,
        )

    @property
    def values(self) -> Floats:
        return self.solver.solution()[0]

    def readings(self, before: int) -> list[Reading]:
        """Return the latest solve's totals for the periods before a year."""
        program = self._program
        readings = program.labelled(program.totals @ self.values + program.total_offset)
        return [
            reading
            for reading, period in zip(readings, program.total_periods, strict=True)
            if 0 < period < before
        ]

    def commit(self) -> None:
        """Write the capacities of the latest solve to the database."""
        from temoa_bridge.engine import myopic_windows, temoa_model

        with temoa_model.calling_temoa():
            myopic_windows.load_solution(self._instance, self.columns, self.values)
            myopic_windows.write_capacities(self._system.database, self._system, self._instance)

    def commit_with_costs(self) -> float:
        """Write the whole plan of the latest solve to the database, and return the run's cost so far."""
        from temoa_bridge.engine import myopic_windows, temoa_model

        with temoa_model.calling_temoa():
            myopic_windows.load_solution(self._instance, self.columns, self.values)
            return myopic_windows.write_plan(self._system.database, self._system, self._instance)


def read_history(database: Path, before: int) -> History:
    """Return what the windows so far have committed in the years before `before`."""
    with open_database(database, read_only=True) as db:
        return {
            table: sorted(
                map(list, db.execute(f"SELECT * FROM {table} WHERE {year} < ?", [before])), key=repr
            )
            for table, year in _HISTORY_TABLES.items()
        }


def write_history(database: Path, history: History) -> None:
    with open_database(database) as db:
        for table, rows in history.items():
            db.execute(f"DELETE FROM {table}")
            marks = ", ".join("?" * len(db[table].columns))
            db.conn.executemany(f"INSERT INTO {table} VALUES ({marks})", rows)
        # A model's key in the cache leaves out result tables, so the history has to enter it here.
        db.execute("REPLACE INTO metadata VALUES ('myopic_history', 0, ?)", [history_key(history)])


def history_key(history: History) -> str:
    """Histories that differ only by a solver's rounding error have the same key."""
    cells = [
        [f"{cell:.9g}" if isinstance(cell, float) else cell for cell in row]
        for rows in history.values()
        for row in [*rows, []]
    ]
    return hashlib.sha256(repr(cells).encode()).hexdigest()


def open_solved(system: System, start: WarmStart | None = None) -> Model | MyopicRun:
    """Return the system solved without any candidate, with the foresight that its options ask for."""
    return open_myopic_run(system) if system.options.myopic else open_model(system, start)


def open_myopic_run(system: System) -> MyopicRun:
    """Return the system's myopic run: from the cache, or else solved and then cached."""
    key, database = model_inputs(system).key, system.database.read_bytes()
    path = cache_folder("models") / f"{key}.myopic"
    with suppress(OSError):
        digest, _, text = path.read_text(encoding="utf-8", errors="replace").partition("\n")
        if digest == _digest(key, text):
            windows, histories, objective, readings = json.loads(text)
            windows = tuple(Window(**each) for each in windows)
            return MyopicRun(database, windows, tuple(histories), objective, tuple(map(tuple, readings)))
        logger.warning("The cached run %s is damaged, and is being solved again.", path)
    run = _solved_run(system, database)
    text = json.dumps([list(map(asdict, run.windows)), run.histories, run.objective, run.readings])
    try:
        write_text(path, f"{_digest(key, text)}\n{text}")
    except OSError as error:
        logger.warning("The run could not be cached in %s (%s).", path.parent, error.strerror)
    return run


def _digest(key: str, text: str) -> str:
    return hashlib.sha256((key + text).encode()).hexdigest()


def _solved_run(system: System, database: bytes) -> MyopicRun:
    from temoa_bridge.engine import myopic_windows, temoa_model

    run = MyopicRun(database, (), (), np.nan)
    with run.database_file() as path:
        with temoa_model.calling_temoa():
            windows = tuple(Window(*years) for years in myopic_windows.window_years(path, system))
        histories, readings, objective = [], [], np.nan
        for window in windows:
            histories.append(read_history(path, window.start))
            objective, committed = _committed(window, window.system_of(system, path))
            readings += committed
            if np.isnan(objective):
                break
    return MyopicRun(database, windows, tuple(histories), objective, tuple(readings))


def _committed(window: Window, system: System) -> tuple[float, list[Reading]]:
    """Solve a window, and return the run's cost so far and the totals of the periods that it commits."""
    program = WindowProgram(system)
    if not program.solver.solve():
        return np.nan, []
    return program.commit_with_costs(), program.readings(window.next_start)
