"""Time and memory of one Python process and its children, in this checkout or the release. Needs Linux or macOS."""

import io
import os
import resource
import signal
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

RELEASE = "bdbe638"
CHECKOUT = Path(__file__).resolve().parents[1]
_RSS_UNIT_BYTES = 1 if sys.platform == "darwin" else 1024
_POLL_S = 0.2


@dataclass(frozen=True)
class Usage:
    cpu_s: float
    wall_s: float
    peak_gb: float  # of all its processes together
    stopped: bool

    def __str__(self) -> str:
        limit = " (stopped at its limit)" if self.stopped else ""
        return f"{self.cpu_s:7.1f} s CPU {self.wall_s:7.1f} s wall {self.peak_gb:5.2f} GB{limit}"


@contextmanager
def released_code() -> Iterator[Path]:
    """Yield a temporary folder with the code of the release, which is the baseline of a ratio."""
    archive = subprocess.run(["git", "archive", RELEASE], cwd=CHECKOUT, capture_output=True, check=True)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
        subprocess.run([sys.executable, "-m", "compileall", "-q", folder], check=True)
        yield Path(folder)


def run_command(package: str, arguments: list[object], cache: Path, code: Path = CHECKOUT) -> Usage:
    """Run a command of `offshore` or `temoa_bridge` from the folder `code`. Paths must be absolute."""
    return measured(["-m", package, *arguments], cache, cwd=code)


def measured(arguments: list[object], cache: Path, cwd: Path | None = None, cpu_limit_s: float = 0) -> Usage:
    """Run Python with `arguments`, and with `cache` as XDG_CACHE_HOME."""

    def limit() -> None:
        if cpu_limit_s:
            resource.setrlimit(resource.RLIMIT_CPU, (int(cpu_limit_s), int(cpu_limit_s) + 5))

    started = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        cwd=cwd,
        env=os.environ | {"XDG_CACHE_HOME": str(cache)},
        stdout=subprocess.DEVNULL if arguments[0] == "-m" else None,
        preexec_fn=limit,
    )
    together_bytes = 0
    while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
        together_bytes = max(together_bytes, _resident_bytes(process.pid))
        time.sleep(_POLL_S)
    _, status, used = ended
    process.returncode = os.waitstatus_to_exitcode(status)
    stopped = process.returncode == -signal.SIGXCPU
    if process.returncode and not stopped:
        raise SystemExit(f"{arguments} ended with status {process.returncode}")
    usage = Usage(
        used.ru_utime + used.ru_stime,
        time.perf_counter() - started,
        max(used.ru_maxrss * _RSS_UNIT_BYTES, together_bytes) / 1e9,
        stopped,
    )
    print(f"  {usage}", flush=True)
    return usage


def _resident_bytes(pid: int) -> int:
    total = 0
    with suppress(psutil.Error):
        parent = psutil.Process(pid)
        for process in (parent, *parent.children(recursive=True)):
            total += process.memory_info().rss
    return total
