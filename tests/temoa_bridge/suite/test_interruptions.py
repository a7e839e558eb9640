"""However a suite is run or interrupted, it ends with the table of a serial run."""

import os
import signal
import subprocess
import sys

import pytest

from offshore.common.outputs import locked_folder
from temoa_bridge import InputError, read_results, run
from tests.temoa_bridge.engine.random_systems import random_system
from tests.temoa_bridge.suite.commands import COMMAND, stored_cells, temoa_bridge_command, wait_until
from tests.temoa_bridge.systems import write_study

CELLS = 8 * 3


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    grid = "[[grid]]\ncarbon_price_per_tonne = [5, 10, 20, 30, 40, 60, 80, 120]\n"
    folder = tmp_path_factory.mktemp("suite")
    return write_study(folder, random_system(0), grid, breakeven={"years": [2030, 2035, 2045]})


@pytest.fixture(scope="module")
def serial(study):
    run(study, study.parent / "serial", report=False)
    return study.parent / "serial"


def heed_ctrl_c():
    """A shell makes its background jobs, and so their children, ignore it."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@pytest.fixture
def start(study, tmp_path):
    """Start processes with caches of their own and no solver on PATH, and end whichever are left."""
    processes = []

    def started(*command, name="run"):
        (tmp_path / name).mkdir(exist_ok=True)
        environment = os.environ | {
            "XDG_CACHE_HOME": str(tmp_path / name),
            "TMPDIR": str(tmp_path / name),
            "PATH": "",
        }
        with (tmp_path / f"{name}.log").open("w") as log:
            processes.append(
                subprocess.Popen(
                    list(map(str, command)),
                    env=environment,
                    cwd=tmp_path / name,
                    stdout=log,
                    stderr=log,
                    preexec_fn=heed_ctrl_c,
                )
            )
        return processes[-1]

    yield started
    for process in processes:
        process.kill()
        process.wait()


def assert_same_tables(out, serial):
    for name in ("cost_targets.csv", "scenarios.csv"):
        assert (out / name).read_text() == (serial / name).read_text()


@pytest.mark.parametrize("interruption", [signal.SIGKILL, signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_with_two_workers_resumes(
    study, serial, start, tmp_path, monkeypatch, interruption
):
    out = tmp_path / "out"
    command = [*COMMAND, "run", study, "--out", out, "--workers", 2, "--no-report"]
    process = start(*command)
    wait_until(lambda: stored_cells(out) >= 3)
    process.send_signal(interruption)
    assert process.wait(60) != 0
    assert "Traceback" not in (tmp_path / "run.log").read_text()
    partial = read_results(out)
    assert 3 <= len(partial.cost_targets) < CELLS and not partial.complete
    assert not (out / "cost_targets.csv").exists()
    left = list((tmp_path / "run").glob("offshore-temoa-*"))
    assert bool(left) == (interruption == signal.SIGKILL)

    if interruption == signal.SIGKILL:  # the same command again, which clears away what was left
        assert start(*command).wait(600) == 0
        assert not list((tmp_path / "run").glob("offshore-temoa-*"))
    else:  # here, with the interrupted run's cache, which saves three processes from importing Temoa
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "run"))
        assert run(study, out, report=False).complete
    assert_same_tables(out, serial)


def test_dask_with_a_worker_killed(study, serial, start, tmp_path):
    distributed = pytest.importorskip("distributed")
    dask, out, address_file = [sys.executable, "-m", "dask"], tmp_path / "out", tmp_path / "scheduler.json"
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    start(*dask, "scheduler", *loopback, "--port", 0, "--scheduler-file", address_file, name="scheduler")
    workers = [
        start(
            *dask,
            "worker",
            *loopback,
            "--scheduler-file",
            address_file,
            "--nthreads",
            1,
            "--no-nanny",
            name=name,
        )
        for name in ("first", "second")
    ]
    with distributed.Client(scheduler_file=str(address_file), timeout=120) as client:
        client.wait_for_workers(2, timeout=120)
        process = start(
            *COMMAND, "run", study, "--out", out, "--scheduler", client.scheduler.address, "--no-report"
        )
    wait_until(lambda: stored_cells(out) >= 6 or process.poll() is not None)
    workers[0].kill()
    assert stored_cells(out) < CELLS
    assert process.wait(600) == 0, (tmp_path / "run.log").read_text()
    assert_same_tables(out, serial)
    assert not (tmp_path / "run" / "offshore-temoa").exists()  # every model was built on a worker


def test_a_second_run_into_a_busy_folder_is_refused(study, tmp_path):
    with locked_folder(tmp_path):
        finished = temoa_bridge_command("run", study, "--out", tmp_path)
    assert finished.returncode == 2 and "another run" in finished.stderr
    assert not (tmp_path / "results.sqlite").exists()


def test_a_scheduler_that_is_not_an_address(study, tmp_path):
    pytest.importorskip("distributed")
    with pytest.raises(InputError, match="no Dask scheduler answers"):
        run(study, tmp_path, scheduler="nonsense://127.0.0.1:1")
