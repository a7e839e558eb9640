"""Running jobs on a Dask cluster, whose workers may come and go, and may not run the code that we do."""

import hashlib
import logging
import threading
import time
from collections.abc import Callable, Collection
from concurrent import futures
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from offshore.common.diagnostics import InputError
from offshore.common.pool import Pool, WorkerLost, check_workers, local_pool

_CONNECT_TIMEOUT_S = 10
_FIRST_WORKER_WAIT_S = 60
_LOST_WORKER_WAIT_S = 20  # long enough for Dask to restart one
_POLL_S = 1
_RESUME = "The work that has finished is kept, and the same command goes on from there."

logger = logging.getLogger(__name__)


class ClusterUnusable(InputError):
    """No further job should be sent, so the run ends."""


@cache
def code_fingerprint() -> str:
    """Return a hash of our code, its data and the solvers' versions, the same on any system and however installed."""
    digest = hashlib.sha256(repr([version(name) for name in ("temoa", "pyomo", "highspy")]).encode())
    root = Path(__file__).parents[2]
    modules = {
        path.relative_to(root).as_posix(): path
        for package in ("offshore", "temoa_bridge")
        for marker in (root / package).rglob("__init__.py")
        for pattern in ("[!.]*.py", "[!.]*.csv", "data/[!.]*.toml")
        for path in marker.parent.glob(pattern)
    }
    for name in sorted(modules):
        digest.update(name.encode() + modules[name].read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def run_if_same_code(fingerprint: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """Runs in a worker, for every job, since a worker may join at any time."""
    if fingerprint != code_fingerprint():
        raise ClusterUnusable(_other_code("A Dask worker"))
    return function(*arguments)


def _other_code(workers: str) -> str:
    return (
        f"{workers} runs other code than this command, so none of its answers is used. Install the same release of "
        f"offshore-temoa, Temoa, Pyomo and HiGHS on every machine, and restart the workers. {_RESUME}"
    )


def open_pool(workers: int, scheduler: str | None) -> AbstractContextManager[Pool]:
    """Return the Dask cluster at `scheduler` or, without one, a pool of local workers."""
    check_workers(workers)
    return closing(DaskCluster(scheduler)) if scheduler else local_pool(workers)


@dataclass(eq=False)
class _SentValue:
    """Dask cannot make a sent value again once the workers that hold it are lost, so we keep it."""

    value: Any
    on_cluster: Any = None


class DaskCluster:
    """Dask runs a lost worker's jobs again by itself. Jobs carry all that they need, so no file is shared."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                '--scheduler needs Dask. Install it with: pip install "distributed>=2025.1"'
            ) from None
        self._distributed, self._address = distributed, address
        self._empty_since: float | None = None
        self._some_job_done = threading.Event()
        self._sent: dict[int, _SentValue] = {}
        try:
            self._client = distributed.Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"--scheduler {address}: no Dask scheduler answers there ({error}). Check the address."
            ) from None
        try:
            self._client.wait_for_workers(1, timeout=_FIRST_WORKER_WAIT_S)
            self._refuse_other_code()
        except TimeoutError:
            self.close()
            raise InputError(
                f"--scheduler {address}: it has no workers. Start one: dask worker {address}"
            ) from None
        except BaseException:
            self.close()
            raise

    @property
    def size(self) -> int:
        return max(self._threads(), 1)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        sent = [self._on_cluster(each) if isinstance(each, _SentValue) else each for each in arguments]
        job = self._client.submit(run_if_same_code, code_fingerprint(), function, *sent, pure=False)
        job.add_done_callback(lambda _: self._some_job_done.set())
        return job

    def first_done(self, jobs: Collection[Any]) -> Any:
        while not (done := [job for job in jobs if job.done()]):
            if not self._some_job_done.wait(_POLL_S):
                self._refuse_empty_cluster()
            self._some_job_done.clear()
        return done[0]

    def result(self, job: Any) -> Any:
        wait_s = _CONNECT_TIMEOUT_S
        while True:
            try:
                return job.result(timeout=wait_s)
            except (self._distributed.KilledWorker, futures.CancelledError) as error:
                raise WorkerLost(f"the cluster lost the job ({error})") from None
            except Exception as error:
                if isinstance(error, TimeoutError) and job.status != "error":
                    # Either the worker was lost after the job was done, or the network is slow.
                    self._refuse_empty_cluster()
                    wait_s *= 2
                    continue
                self._refuse_other_code()  # another release may fail even to load the job
                raise

    def shared(self, job: Any) -> Any:
        return job

    def send_once(self, value: Any) -> Any:
        return self._sent.setdefault(id(value), _SentValue(value))

    def close(self) -> None:
        self._client.close()

    def _on_cluster(self, sent: _SentValue) -> Any:
        while sent.on_cluster is None or sent.on_cluster.status != "finished":
            try:  # in a list, or Dask would send a dict's items apart
                (sent.on_cluster,) = self._client.scatter([sent.value], hash=False, timeout=_POLL_S)
            except TimeoutError:
                self._refuse_empty_cluster()
        return sent.on_cluster

    def _threads(self) -> int:
        try:
            if self._client.status == "running":
                threads = int(sum(self._client.nthreads().values()))
                self._empty_since = None if threads else self._empty_since
                return threads
        except OSError:
            pass
        raise ClusterUnusable(f"--scheduler {self._address}: the scheduler no longer answers. {_RESUME}")

    def _refuse_empty_cluster(self) -> None:
        if self._threads():
            return
        if self._empty_since is None:
            self._empty_since = time.monotonic()
            logger.warning("The last Dask worker is lost. Waiting %d s for another.", _LOST_WORKER_WAIT_S)
        elif time.monotonic() - self._empty_since > _LOST_WORKER_WAIT_S:
            raise ClusterUnusable(
                f"--scheduler {self._address}: its last worker was lost. Start one: dask worker {self._address}\n"
                f"{_RESUME}"
            )

    def _refuse_other_code(self) -> None:
        def fingerprint() -> (
            str
        ):  # a local function is sent whole, so a worker without this module can run it
            try:
                from temoa_bridge.suite.cluster import code_fingerprint
            except ImportError:
                return ""
            return code_fingerprint()

        self._threads()
        answers = self._client.run(fingerprint, on_error="ignore")
        if others := sorted(worker for worker, answer in answers.items() if answer != code_fingerprint()):
            raise ClusterUnusable(_other_code(f"The Dask worker at {', '.join(others)}")) from None
