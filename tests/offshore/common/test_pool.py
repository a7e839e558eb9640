"""Local pools: how many workers there are, and what they are sent."""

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
    assert not Path(sent.path).exists()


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
