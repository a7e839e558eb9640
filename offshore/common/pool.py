"""Pools that run jobs, in this process or in local workers. `temoa_bridge` adds one for Dask."""

import mmap
import multiprocessing
import os
import pickle
import signal
import threading
from collections import deque
from collections.abc import Callable, Collection, Iterator, Mapping
from concurrent import futures
from concurrent.futures.process import BrokenProcessPool
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any, Protocol

import psutil
from threadpoolctl import ThreadpoolController

from offshore.common.diagnostics import InputError
from offshore.common.disk import (
    naming_full_disk,
    remove_own_temporary_folders,
    sweep_temporary_folders,
    temporary_folder,
)

WORKER_BYTES = 3_000_000_000
_MAX_PROCESSES = 61  # in one pool, on Windows
_CONTROL_GROUPS, _OWN_CONTROL_GROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_ALIGNMENT_BYTES = 64
_START_UP_S = 5.0  # about twice what a new worker takes to import our code
ATTEMPTS = 3  # at a job whose worker dies


class WorkerLost(RuntimeError):
    """The job did not finish because a worker died, and may well finish if tried again."""


class Pool(Protocol):
    @property
    def size(self) -> int:
        """How many jobs can run at once."""

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any: ...

    def first_done(self, jobs: Collection[Any]) -> Any: ...

    def result(self, job: Any) -> Any: ...

    def shared(self, job: Any) -> Any:
        """Return a finished job's result in the form that is cheapest to pass to further jobs."""

    def send_once(self, value: Any) -> Any:
        """Return a stand-in for a large value. A job that has it as one of its arguments receives the value.

        All of a worker's jobs receive the same object, and must not change it. It lasts until the pool closes,
        and sending the same object again costs nothing.
        """


class InProcess:
    size = 1

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        job: futures.Future[Any] = futures.Future()
        try:
            job.set_result(function(*arguments))
        except Exception as error:  # noqa: BLE001 - raised again by result(), as from any other pool
            job.set_exception(error)
        return job

    def first_done(self, jobs: Collection[Any]) -> Any:
        done = futures.wait(jobs, return_when=futures.FIRST_COMPLETED).done
        return next(job for job in jobs if job in done)

    def result(self, job: Any) -> Any:
        try:
            return job.result()
        except BrokenProcessPool:
            raise WorkerLost("a worker process died, perhaps for lack of memory") from None

    def shared(self, job: Any) -> Any:
        return job.result()

    def send_once(self, value: Any) -> Any:
        return value


class Processes(InProcess):
    def __init__(self, size: int) -> None:
        self.size = size
        self._executor = self._new_executor()
        self._folders = ExitStack()
        self._sent: dict[int, tuple[Any, _MappedValue]] = {}  # by id, which holding the value keeps its own
        self.start_up_s = _START_UP_S

    def _new_executor(self) -> futures.ProcessPoolExecutor:
        return futures.ProcessPoolExecutor(self.size, multiprocessing.get_context("spawn"), _follow_parent)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        self.start_up_s = 0.0
        try:
            return self._executor.submit(function, *arguments)
        except BrokenProcessPool:
            self._executor = self._new_executor()
            return self._executor.submit(function, *arguments)

    def send_once(self, value: Any) -> Any:
        if id(value) not in self._sent:
            folder = self._folders.enter_context(temporary_folder())
            self._sent[id(value)] = value, _MappedValue.of(value, folder / "arrays")
        return self._sent[id(value)][1]

    def close(self) -> None:
        """Stop at once: after Ctrl-C nobody wants to wait for a solve."""
        for process in list((self._executor._processes or {}).values()):
            process.terminate()
        self._executor.shutdown(cancel_futures=True)
        self._folders.close()
        sweep_temporary_folders()


@dataclass(frozen=True)
class _MappedValue:
    """A value whose arrays lie in a file. Workers map it, so that they all use one copy in memory."""

    skeleton: bytes  # the value without its arrays, which travels as any argument does
    path: str
    extents: tuple[tuple[int, int], ...]

    @classmethod
    def of(cls, value: Any, path: Path) -> "_MappedValue":
        buffers: list[pickle.PickleBuffer] = []
        skeleton, extents = pickle.dumps(value, protocol=5, buffer_callback=buffers.append), []
        with naming_full_disk(), path.open("wb") as file:
            for buffer in buffers:
                start = file.tell()
                extents.append((start, start + file.write(buffer.raw())))
                file.write(bytes(-file.tell() % _ALIGNMENT_BYTES))
            file.write(b"\0")  # an empty file cannot be mapped
        return cls(skeleton, str(path), tuple(extents))

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        return _mapped_value, (self.skeleton, self.path, self.extents)


@cache
def _mapped_value(skeleton: bytes, path: str, extents: tuple[tuple[int, int], ...]) -> Any:
    with Path(path).open("rb") as file:
        arrays = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
    return pickle.loads(skeleton, buffers=[arrays[start:end] for start, end in extents])


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and exit if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()

    def exit_with_parent() -> None:
        if parent is not None:
            wait([parent.sentinel])
            remove_own_temporary_folders()
            os._exit(1)

    threading.Thread(target=exit_with_parent, daemon=True).start()


def one_blas_thread() -> AbstractContextManager[Any]:
    """Keep NumPy's and SciPy's linear algebra to one thread within a `with` block."""
    limit: AbstractContextManager[Any] = _thread_pools().limit(limits=1, user_api="blas")
    return limit


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()  # finding the libraries takes longer than a small job


def worth_using(pool: Pool, job_seconds: Collection[float]) -> Pool:
    """Return the pool, or this process where local workers would save less time than they take to start."""
    if isinstance(pool, Processes) and sum(job_seconds) - max(job_seconds, default=0) <= pool.start_up_s:
        return InProcess()
    return pool


def completed(pool: Pool, jobs: Mapping[str, tuple[Any, ...]]) -> Iterator[Any]:
    """Start the jobs in order, and yield each result as it comes. A job is a function and its arguments, by name.

    A job whose worker died is tried again after the others, and alone, in case memory was short.
    """
    waiting, lost = deque(jobs), []
    running: dict[Any, str] = {}
    while waiting or running:
        while waiting and len(running) < pool.size:
            name = waiting.popleft()
            running[pool.submit(*jobs[name])] = name
        done = pool.first_done(running)
        name = running.pop(done)
        try:
            yield pool.result(done)
        except WorkerLost:
            lost.append(name)
    causes: dict[str, str] = {}
    for name in lost:
        for _ in range(ATTEMPTS - 1):
            try:
                yield pool.result(pool.first_done([pool.submit(*jobs[name])]))
                causes.pop(name, None)
                break
            except WorkerLost as error:
                causes[name] = f"{name} was tried {ATTEMPTS} times, and each time {error}."
    if causes:
        raise ChildProcessError(
            "\n".join([*causes.values(), "Use fewer sites or years, or a larger machine."])
        )


def default_workers() -> int:
    """Return one worker per core that this process may use, as far as memory allows."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    memory = min([psutil.virtual_memory().total, *_container_memory_limits()])
    return max(min(cores, memory // WORKER_BYTES, _MAX_PROCESSES if os.name == "nt" else cores), 1)


def _container_memory_limits() -> Iterator[int]:
    """Yield the limit of each Linux control group that this process is in, as containers and Slurm set them."""
    groups = {"/"}
    with suppress(OSError):
        groups |= {line.split(":", 2)[-1] for line in _OWN_CONTROL_GROUPS.read_text().splitlines()}
    for group in map(Path, groups):
        for level in (group, *group.parents):
            for name in (f".{level}/memory.max", f"memory{level}/memory.limit_in_bytes"):  # versions 2 and 1
                with suppress(OSError, ValueError):  # "max" stands for no limit
                    yield int((_CONTROL_GROUPS / name).read_text())


@contextmanager
def local_pool(workers: int) -> Iterator[Pool]:
    """Yield a pool on this machine. No process starts before the first job."""
    check_workers(workers)
    if workers == 1:
        yield InProcess()
        return
    with closing(Processes(workers)) as pool:
        yield pool


def check_workers(workers: int) -> None:
    if workers < 1:
        raise InputError(f"workers = {workers}: give 1 or more.")
