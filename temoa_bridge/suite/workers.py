"""The jobs of a run, and the order in which a pool gets them: each model first, and then its cells."""

import logging
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from offshore.common.disk import DiskFull, temporary_folder
from offshore.common.pool import Pool, WorkerLost
from temoa_bridge.engine.model import Model, WarmStart, solve_model
from temoa_bridge.engine.myopic_run import MyopicRun, open_solved
from temoa_bridge.engine.prediction import BuiltModels
from temoa_bridge.engine.program import ModelError
from temoa_bridge.suite.cluster import ClusterUnusable
from temoa_bridge.system.system import System

_ATTEMPTS = 3

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Failure:
    cause: str


@dataclass(frozen=True, eq=False)
class CellJob:
    function: Callable[..., Any]  # called in a worker, with the model and then `arguments`
    arguments: tuple[Any, ...]
    on_done: Callable[[Any], None]  # called here, with the result or a Failure


@dataclass(eq=False)
class ModelJob:
    system: System
    neighbour: "ModelJob | None"
    on_done: Callable[[Model | MyopicRun | Failure], None]  # may add to `cells`
    cells: list[CellJob]
    finished: bool = False
    start: WarmStart | None = None  # for the models whose neighbour this is
    shared: Any = None
    built: BuiltModels | None = None  # from which it may be predicted; it joins them when it is solved


def solved_model(
    system: System, database: bytes, start: WarmStart | None, predicted: Model | None = None
) -> Model | MyopicRun:
    """Runs in a worker, which may not see our files."""
    with temporary_folder() as folder:
        path = folder / "system.sqlite"
        path.write_bytes(database)
        system = replace(system, database=path)
        if predicted:
            return solve_model(predicted, system, start, only_costs_changed=True)
        return open_solved(system, start)


def dispatch(pool: Pool, models: Sequence[ModelJob]) -> None:
    """Run every job. One that fails is reported through its `on_done` and, as a rule, stops no other."""
    waiting = list(models)
    neighbours = {model.neighbour for model in models}
    retries: deque[tuple[ModelJob, CellJob | None, int]] = deque()
    running: dict[Any, tuple[ModelJob, CellJob | None, int]] = {}

    def next_job() -> tuple[ModelJob, CellJob | None, int] | None:
        if retries:
            # Alone, so that a job that kills its worker does not take another with it each time.
            return None if running else retries.popleft()
        if any(attempt > 1 for *_, attempt in running.values()):
            return None
        if with_cells := next((model for model in models if model.finished and model.cells), None):
            return with_cells, with_cells.cells.pop(0), 1
        if ready := next(
            (model for model in waiting if model.neighbour is None or model.neighbour.finished), None
        ):
            waiting.remove(ready)
            return ready, None, 1
        return None

    while True:
        while len(running) < pool.size and (job := next_job()):
            running[_submit(pool, *job[:2])] = job
        if not running:
            return
        done = pool.first_done(running)
        model, cell, attempt = running.pop(done)
        try:
            outcome = pool.result(done)
        except (WorkerLost, ModelError) as error:
            if isinstance(error, WorkerLost) and attempt < _ATTEMPTS:
                retries.append((model, cell, attempt + 1))
                continue
            outcome = Failure(str(error))
        except (DiskFull, ClusterUnusable):  # every other job would meet the same
            raise
        except MemoryError:
            outcome = Failure("there was not enough memory. Use fewer workers, or a larger machine")
        except Exception as error:  # a fault in one case must not lose the others
            logger.debug("A case failed", exc_info=True)
            outcome = Failure(f"{type(error).__name__}: {error}")
        if cell:
            cell.on_done(outcome)
        elif isinstance(outcome, Failure):
            model.finished = True
            model.on_done(outcome)
            while model.cells:
                model.cells.pop(0).on_done(outcome)
        else:
            model.finished, model.shared = True, pool.shared(done)
            model.start = outcome.warm_start() if model in neighbours else None
            if model.built and isinstance(outcome, Model):
                model.built.add(model.system, outcome)
            model.on_done(outcome)
        if not model.cells and all(other is not model for other, *_ in (*running.values(), *retries)):
            model.shared = None


def _submit(pool: Pool, model: ModelJob, cell: CellJob | None) -> Any:
    if cell:
        return pool.submit(cell.function, model.shared, *cell.arguments)
    start = model.neighbour.start if model.neighbour else None
    predicted = model.built.predict(model.system) if model.built else None
    return pool.submit(solved_model, model.system, model.system.database.read_bytes(), start, predicted)
