"""Frontiers on a pool: the same answers and files as in one process, and nothing that a worker says is lost."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import offshore
from offshore.common import pool
from offshore.common.diagnostics import WarningKind
from offshore.portfolio import frontier, pooled
from tests.offshore.portfolio.cases import random_case


@pytest.fixture
def study():
    rng, hours = np.random.default_rng(0), pd.date_range("2021", periods=1460, freq="6h", tz="UTC")

    def technology():
        sites = pd.DataFrame({"lat": 35 + rng.random(9) / 2, "lon": -75.0}, index=list("abcdefghi"))
        sites = sites.assign(shore_km=20, max_units=3, annual_cost=rng.uniform(8e5, 12e5, 9))
        output = pd.DataFrame(rng.random((1460, 9)), hours, sites.index)
        return {"unit_mw": 2, "sites": sites, "output": output, "radius_km": 15}

    portfolios = [
        {"name": "one", "mw": {"a": 6}, "points": 3},
        {"name": "both", "mw": {"b": 4, "a": 6}, "points": 3},
        {"name": "fused", "fused": {"line_mw": 10, "designs": ["a"]}, "lcoe_caps": [900]},
        {"name": "li", "mw": {"b": 6}, "li": {"max_cells": 2}, "points": 1},
    ]
    return {"technology": {"a": technology(), "b": technology()}, "portfolio": portfolios}


def test_answers_do_not_depend_on_the_workers_or_the_order(study, monkeypatch):
    alone = offshore.solve_frontiers(study | {"portfolio": study["portfolio"][::-1]})
    monkeypatch.setattr(pool, "_START_UP_S", 0)
    monkeypatch.setattr(frontier, "exact_points", lambda *_: pytest.fail("it was solved in this process"))
    together = offshore.solve_frontiers(study, workers=2)
    assert together.frontier["portfolio"].unique().tolist() == ["one", "both", "fused", "li"]
    for name in ("frontier", "layouts"):
        first, second = (
            results.tables[name].sort_values("portfolio", kind="stable", ignore_index=True)
            for results in (alone, together)
        )
        pd.testing.assert_frame_equal(first, second, check_exact=True, check_like=True)


def test_a_small_study_starts_no_worker(study, monkeypatch):
    monkeypatch.setattr(pool.Processes, "submit", lambda *_: pytest.fail("a worker was started"))
    assert len(offshore.solve_frontiers(study, workers=2).frontier) == 8


def test_figures_drawn_in_parts_are_all_written(study, tmp_path, monkeypatch):
    def stems(*_):
        return [(stem, None) for stem in ("lcoe-map", "frontiers", "correlation")]

    def save(_, folder, stem):
        folder.mkdir(exist_ok=True)
        (folder / f"{stem}.svg").write_text(stem)

    monkeypatch.setattr("offshore.figures.frontiers.study_figures", stems)
    monkeypatch.setattr("offshore.figures.style.save_figure", save)
    monkeypatch.setattr(pool.InProcess, "size", 2)
    offshore.solve_frontiers(study, tmp_path)
    assert sorted(path.read_text() for path in tmp_path.glob("figures/*")) == sorted(dict(stems()))


class Elsewhere(pool.InProcess):
    """Stands for a worker, whose log reaches nobody."""

    def submit(self, *job):
        with pytest.MonkeyPatch.context() as patch, threadpool_limits():
            patch.setattr(logging.getLogger("offshore"), "propagate", False)
            patch.setattr(logging.getLogger("offshore"), "handlers", [])
            return super().submit(*job)


def test_a_workers_warnings_and_log_arrive(monkeypatch, caplog):
    def speaking(*_):
        WarningKind("made-up", "", "").warn("sites", "A guess.")
        logging.getLogger("offshore.portfolio").warning("%d %% lost", 5)

    monkeypatch.setattr(frontier, "_frontier", speaking)
    case = random_case(0)
    study = case.study(points=1)
    (solved,) = pooled.solve_portfolios(Elsewhere(), study, study.portfolio, case.sites, Path())
    assert [warning.code for warning in solved.warnings] == ["made-up"]
    assert caplog.messages == ["5 % lost"]


def test_a_frontier_is_solved_on_one_thread_and_leaves_the_callers_limit(monkeypatch):
    def threads(*_):
        return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}

    monkeypatch.setattr(frontier, "_frontier", threads)
    with threadpool_limits(2, "blas"):
        assert random_case(0).solve(points=1) == {1}
        assert threads() == {2}
