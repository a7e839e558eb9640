"""What jobs carry, and a Dask cluster that cannot be trusted or is gone."""

import pickle
import threading

import pandas as pd
import pytest

from offshore.common.pool import InProcess
from temoa_bridge import InputError, read_results, run
from temoa_bridge.suite import cluster, ledger
from tests.temoa_bridge.candidates.builders import SLICING, hours, site_portfolio
from tests.temoa_bridge.systems import one_plant, write_study


@pytest.fixture
def study(tmp_path):
    return write_study(tmp_path, one_plant(), breakeven={"years": [2030, 2040], "value_split": False})


@pytest.fixture
def dask(tmp_path):
    """A cluster of one worker, in threads of this process and on the loopback address."""
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        local_directory=tmp_path / "dask",
    ) as local:
        yield local


def after_first_cell(monkeypatch, action):
    case_done = ledger.Ledger._case_done

    def then_act(self, *outcome):
        case_done(self, *outcome)
        action()

    monkeypatch.setattr(ledger.Ledger, "_case_done", then_act)


def give_workers_other_code(monkeypatch):
    def by_thread():
        return "client" if threading.current_thread() is threading.main_thread() else "worker"

    monkeypatch.setattr(cluster, "code_fingerprint", by_thread)


def test_no_job_or_result_holds_a_path_object(study, tmp_path, monkeypatch):
    sent, submit = [], InProcess.submit

    def recorded(pool, *job):
        done = submit(pool, *pickle.loads(pickle.dumps(job)))
        sent.append(pickle.dumps((job, done.result())))
        return done

    monkeypatch.setattr(InProcess, "submit", recorded)
    assert not run(study, tmp_path / "out", report=False).failed
    assert len(sent) == 3 and not any(b"pathlib" in message for message in sent)


def test_a_worker_with_other_code_is_refused_at_the_start(study, dask, tmp_path, monkeypatch):
    give_workers_other_code(monkeypatch)
    with pytest.raises(InputError, match=r"worker at tcp://127\.0\.0\.1.* runs other code"):
        run(study, tmp_path / "out", scheduler=dask.scheduler_address, report=False)
    assert not (tmp_path / "out/results.sqlite").exists()


def test_no_answer_of_a_worker_that_differs_later_is_stored(study, dask, tmp_path, monkeypatch):
    after_first_cell(monkeypatch, lambda: give_workers_other_code(monkeypatch))
    with pytest.raises(InputError, match="runs other code"):
        run(study, tmp_path / "out", scheduler=dask.scheduler_address, report=False)
    assert read_results(tmp_path / "out").cost_targets.year.tolist() == [2030]


@pytest.mark.parametrize(
    ("lost", "message"), [("worker", "last worker was lost"), ("all", "no longer answers")]
)
def test_a_run_ends_when_the_cluster_is_lost_and_keeps_its_work(
    study, dask, tmp_path, monkeypatch, lost, message
):
    monkeypatch.setattr(cluster, "_LOST_WORKER_WAIT_S", 0)
    monkeypatch.setattr(cluster, "_CONNECT_TIMEOUT_S", 3)
    after_first_cell(
        monkeypatch, dask.close if lost == "all" else lambda: dask.scale(0) or dask.sync(dask._correct_state)
    )
    with pytest.raises(InputError, match=message):
        run(study, tmp_path / "out", scheduler=dask.scheduler_address, report=False)
    assert read_results(tmp_path / "out").cost_targets.status.tolist() == ["found"]


def test_the_fingerprint_ignores_line_ends_and_nothing_else(tmp_path, monkeypatch):
    module = tmp_path / "temoa_bridge/suite/__init__.py"
    module.parent.mkdir(parents=True)
    monkeypatch.setattr(cluster, "__file__", str(module))
    fingerprints = []
    for code in (b"rate = 1\n", b"rate = 1\r\n", b"rate = 2\n"):
        module.write_bytes(code)
        fingerprints.append(cluster.code_fingerprint.__wrapped__())
    assert fingerprints[0] == fingerprints[1] != fingerprints[2]


def test_a_value_is_sent_once_and_again_when_its_worker_is_lost(dask):
    with cluster.open_pool(1, dask.scheduler_address) as pool:
        sent = pool.send_once({"a": 1, "b": 2})
        assert len({pool.result(pool.submit(id, sent)) for _ in range(3)}) == 1
        for workers in (0, 1):
            dask.scale(workers)
            dask.sync(dask._correct_state)
        assert pool.result(pool.submit(sorted, sent)) == ["a", "b"]


def test_a_frontier_a_search_and_a_grid_are_solved_on_the_cluster_and_the_same_as_here(
    dask, tmp_path, monkeypatch
):
    outputs = pd.DataFrame({"day": (hours().hour < 12) * 0.8, "flat": 0.5}, hours())[::3]
    more = site_portfolio(tmp_path, outputs, [4e7, 5e7], units=1, points=2, best_value=True)
    more += "[[grid]]\ncarbon_price_per_tonne = [0, 10, 40]\n"
    study = write_study(
        tmp_path, one_plant(), more, settings=SLICING | {"day_starts_at": 0, "dollar_year": 2014}
    )
    here = run(study, tmp_path / "here", report=False)
    sent, submit = [], cluster.DaskCluster.submit

    def recorded(pool, function, *arguments):
        sent.extend(each.__name__ for each in (function, arguments[0]) if callable(each))
        assert b"pathlib" not in pickle.dumps(
            [getattr(each, "value", each) for each in arguments if not hasattr(each, "key")]
        )
        return submit(pool, function, *arguments)

    monkeypatch.setattr(cluster.DaskCluster, "submit", recorded)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    for _ in range(2):
        there = run(study, tmp_path / "there", scheduler=dask.scheduler_address, report=False)
        assert there.frontier.equals(here.frontier) and there.layouts.equals(here.layouts)
        assert there.best_value_layouts.equals(here.best_value_layouts) and len(here.best_value_layouts) == 3
        assert there.cost_targets.breakeven_lcoe.tolist() == pytest.approx([36] * 5 + [41] * 5 + [56] * 5)
    assert [sent.count(job) for job in ("_solved_in_worker", "built_by_temoa", "searched")] == [1, 1, 3]
