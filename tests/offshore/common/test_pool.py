"""Local pools: how many workers there are, and what they are sent."""

import os
import pickle
from operator import itemgetter
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from offshore.common import pool

GIGABYTE = 1_000_000_000


def test_a_value_sent_once_reaches_a_worker_whole_and_does_not_travel_with_each_job():
    arrays = {
        "odd": np.arange(3, dtype=np.int8),
        "large": np.arange(1e6).reshape(100, -1).T,
        "none": np.empty(0),
    }
    with pool.local_pool(2) as workers:
        sent = workers.send_once(arrays)
        assert len(pickle.dumps(sent)) < 1000
        for name, array in arrays.items():
            np.testing.assert_array_equal(workers.result(workers.submit(itemgetter(name), sent)), array)
        assert workers.send_once(arrays) is sent
    assert not Path(sent.path).exists()


class Unreliable(pool.InProcess):
    """Loses the worker of each job as many times as `losses` says."""

    size = 2

    def __init__(self, losses):
        self.losses = losses

    def result(self, job):
        if self.losses.get(name := job.result()):
            self.losses[name] -= 1
            raise pool.WorkerLost("a worker died")
        return name


def test_a_lost_job_is_tried_again_and_reported_only_after_the_others_end():
    finished = []
    with pytest.raises(
        ChildProcessError, match=r"^Job b was tried 3 times, and each time a worker died\.\nUse"
    ):
        finished += pool.completed(
            Unreliable({"a": 2, "b": 3}), {f"Job {name}": (str, name) for name in "abc"}
        )
    assert finished == ["c", "a"]


def test_a_process_that_dies_is_replaced(monkeypatch):
    monkeypatch.setattr(pool, "ATTEMPTS", 2)
    finished = []
    with pool.local_pool(2) as workers, pytest.raises(ChildProcessError, match=r"^Dying .* process died"):
        finished += pool.completed(workers, {"Dying": (os._exit, 1), "Sound": (abs, -1)})
    assert finished == [1]


@pytest.mark.parametrize(
    ("seconds", "used"), [([], False), ([900], False), ([900, 1, 1], False), ([9, 9], True)]
)
def test_workers_start_only_where_they_would_save_time(seconds, used):
    with pool.local_pool(2) as workers:
        assert (pool.worth_using(workers, seconds) is workers) == used


@pytest.mark.parametrize(
    ("limits", "expected"),
    [
        ({}, 10),
        ({"memory.max": "max"}, 10),
        ({"memory.max": 7 * GIGABYTE}, 2),
        ({"jobs/memory.max": 10 * GIGABYTE, "jobs/7/memory.max": "max"}, 3),
        ({"memory/jobs/7/memory.limit_in_bytes": GIGABYTE}, 1),
    ],
)
def test_the_default_workers_fit_in_memory_without_sysconf(tmp_path, monkeypatch, limits, expected):
    for name, limit in (limits | {"own": "0::/jobs/7"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{limit}\n")
    monkeypatch.setattr(pool, "_CONTROL_GROUPS", tmp_path)
    monkeypatch.setattr(pool, "_OWN_CONTROL_GROUPS", tmp_path / "own")
    monkeypatch.setattr(pool, "os", SimpleNamespace(cpu_count=lambda: 64, name="nt"))
    monkeypatch.setattr(pool.psutil, "virtual_memory", lambda: SimpleNamespace(total=32 * GIGABYTE))
    assert pool.default_workers() == expected
