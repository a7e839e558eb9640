"""Inputs and servers for the examples on power systems."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import temoa_bridge
from tests.docs.examples import ROOT, run_steps, steps_of
from tests.temoa_bridge.systems import SmallSystem, one_plant, write_study

CONFIG = """\
scenario = "mine"
scenario_mode = "perfect_foresight"
time_sequencing = "seasonal_timeslices"
reserve_margin = "static"
"""


@pytest.fixture
def mirror_of_the_sample(sample_mirror, monkeypatch):
    """Put a loopback server that has the sample in $MIRROR."""
    monkeypatch.setenv("MIRROR", sample_mirror[0])
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def tutorial_study():
    """The tutorial's own project in 2030, without the portfolio and the cap that would take longer."""
    steps = steps_of((ROOT / "docs/tutorial/first-study.md").read_text(encoding="utf-8"))
    run_steps([step for step in steps if step.action == "python"], None)
    [candidate] = [step.code for step in steps if re.match(r"\[\[candidate", step.code)]
    head = '[system]\ndatabase = "nc"\n[breakeven]\nyears = [2030]\n[[scenario]]\nname = "base"\n'
    Path("study.toml").write_text(head + candidate)


@pytest.fixture
def own_model():
    system = one_plant(seasons={"summer": 0.5, "winter": 0.5})
    for period in system.periods:  # Temoa's myopic mode cannot inherit a line of unlimited capacity
        system.process("R", "LINE", period, "ELC", "DEMAND", life=5)
    system.write(Path("model.sqlite"))
    Path("config.toml").write_text(CONFIG)
    hours = pd.date_range("2021", periods=8760, freq="h")
    factors = 0.45 + 0.1 * np.cos(hours.hour / 24 * 2 * np.pi)
    pd.DataFrame({"time": hours, "capacity_factor": factors}).to_csv("wind.csv", index=False)


@pytest.fixture
def own_model_with_named_seasons(own_model):
    """The same with four seasons, whose months `init` can guess."""
    seasons = dict.fromkeys(["winter", "spring", "summer", "autumn"], 0.25)
    one_plant(seasons=seasons).write(Path("model.sqlite"))


@pytest.fixture
def own_model_study():
    system = SmallSystem().demand(1.0).add("commodity", name="NG", flag="p")
    system.add("technology", tech="IMP_NG", flag="p", unlim_cap=1).process("R", "IMP_NG", 2030, "FUEL", "NG")
    for period in system.periods:
        system.add("cost_variable", region="R", period=period, tech="IMP_NG", vintage=2030, cost=3)
    system.plant("GAS", per_mwh=3, existing_gw=2, fuel="NG", efficiency=0.5)
    system.plant("COAL_OLD", per_mwh=30, existing_gw=0.2).plant("COAL_NEW", per_mwh=25, existing_gw=0.2)
    system.plant("WIND", new_per_kw_year=200, profile=[0.4] * 4)
    write_study(
        Path("mine"),
        system,
        settings={"database": "mine/system.sqlite"},
        candidate={"profile": "mine/profile.csv"},
    ).rename("own.toml")


@pytest.fixture
def two_runs():
    for name, more in {
        "before": "",
        "after": '[[scenario]]\nname = "base"\ncarbon_price_per_tonne = 20\n',
    }.items():
        temoa_bridge.run(write_study(Path(), one_plant(), more), name, report=False)


@pytest.fixture
def local_cluster(tmp_path, monkeypatch):
    """A small study, and in $SCHEDULER a cluster of one worker on the loopback address."""
    distributed = pytest.importorskip("distributed")
    write_study(Path(), one_plant())
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        local_directory=tmp_path / "dask",
    ) as cluster:
        monkeypatch.setenv("SCHEDULER", cluster.scheduler_address)
        yield
