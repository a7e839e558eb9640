"""The order in which a pool gets a run's jobs: the cells of solved models, then further models, then builds."""

import logging
from collections import Counter, deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from offshore.common.disk import DiskFull
from offshore.common.pool import ATTEMPTS, Pool, WorkerLost, one_blas_thread
from temoa_bridge.engine.program import ModelError
from temoa_bridge.suite.cluster import ClusterUnusable
from temoa_bridge.suite.jobs import BuildJob, CellJob, Failure, ModelJob

logger = logging.getLogger(__name__)


class _Attempt(NamedTuple):
    job: BuildJob | ModelJob
    cell: CellJob | None = None  # of that model
    number: int = 1


def dispatch(pool: Pool, models: Sequence[ModelJob]) -> None:
    """Run every job. One that fails is reported through its `on_done` and, as a rule, stops no other."""
    _Dispatcher(pool, models).run()


def _on_one_thread(function: Callable[..., Any], *arguments: Any) -> Any:
    """After each small product, the other threads of BLAS would spin on cores that other jobs could use."""
    with one_blas_thread():
        return function(*arguments)


class _Dispatcher:
    """It lets go of each build, model and basis as soon as no job needs it, so that memory does not grow."""

    def __init__(self, pool: Pool, models: Sequence[ModelJob]) -> None:
        self._pool, self._models, self._waiting = pool, models, list(models)
        self._followers = Counter(model.neighbour for model in models)
        builds = (model.predicted_from[0] for model in models if model.predicted_from)
        needed = dict.fromkeys(each for build in builds for each in (*build.waits_for, build))
        self._builds = [build for build in needed if not build.finished]
        self._retries: deque[_Attempt] = deque()
        self._running: dict[Any, _Attempt] = {}

    def run(self) -> None:
        while True:
            while len(self._running) < self._pool.size and (attempt := self._next()):
                job, cell, _ = attempt
                if cell and isinstance(job, ModelJob):
                    call = cell.function, job.shared, *cell.arguments
                else:
                    call = job.call()
                self._running[self._pool.submit(_on_one_thread, *call)] = attempt
            if not self._running:
                return
            self._finish(self._pool.first_done(self._running))

    def _next(self) -> _Attempt | None:
        if self._retries:
            # Alone, so that a job that kills its worker does not take another with it each time.
            return None if self._running else self._retries.popleft()
        if any(attempt.number > 1 for attempt in self._running.values()):
            return None
        solved = next((model for model in self._models if model.finished and model.cells), None)
        ready = next((model for model in self._waiting if model.is_ready), None)
        # Models follow one another, so one is kept going while the other workers take cells.
        is_solving = any(attempt.cell is None for attempt in self._running.values())
        keeps_up = self._pool.size > 1 and sum(model.shared is not None for model in self._models) <= 1
        if ready and (not solved or (keeps_up and not is_solving)):
            self._waiting.remove(ready)
            return _Attempt(ready)
        if solved:
            return _Attempt(solved, solved.cells.pop(0))
        for build in self._builds:
            if all(source.finished for source in build.waits_for):
                self._builds.remove(build)
                return _Attempt(build)
        return None

    def _finish(self, done: Any) -> None:
        job, cell, number = attempt = self._running.pop(done)
        try:
            outcome = self._pool.result(done)
        except (WorkerLost, ModelError) as error:
            if isinstance(error, WorkerLost) and number < ATTEMPTS:
                self._retries.append(attempt._replace(number=number + 1))
                return
            outcome = Failure(str(error))
        except (DiskFull, ClusterUnusable):  # every other job would meet the same
            raise
        except MemoryError:
            outcome = Failure("there was not enough memory. Use fewer workers, or a larger machine")
        except Exception as error:  # a fault in one case must not lose the others
            logger.debug("A case failed", exc_info=True)
            outcome = Failure(f"{type(error).__name__}: {error}")
        if isinstance(job, BuildJob):
            if isinstance(outcome, Failure):
                logger.debug("A shared build failed, so Temoa builds each of its models: %s", outcome.cause)
            job.finished, job.predicted_from = True, None
            job.result = None if isinstance(outcome, Failure) else outcome
            return
        if cell:
            cell.on_done(outcome)
        else:
            self._model_done(job, outcome, done)
        if not job.cells and all(other.job is not job for other in (*self._running.values(), *self._retries)):
            job.shared = None

    def _model_done(self, model: ModelJob, outcome: Any, done: Any) -> None:
        model.finished, model.predicted_from = True, None
        has_failed = isinstance(outcome, Failure)
        if self._followers[model]:
            # Without an optimum of its own, it hands on the start that it had.
            inherited = model.neighbour.start if model.neighbour else None
            model.start = (None if has_failed else outcome.warm_start()) or inherited
        self._followers[model.neighbour] -= 1
        if model.neighbour and not self._followers[model.neighbour]:
            model.neighbour.start = None
        if not has_failed:
            model.shared = self._pool.shared(done)
        model.on_done(outcome)
        while has_failed and model.cells:
            model.cells.pop(0).on_done(outcome)
