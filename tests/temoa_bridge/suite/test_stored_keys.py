"""A run into a used folder gives what a run into an empty one does, whatever has changed in between."""

import shutil

import numpy as np
import pandas as pd
import pytest

import offshore
import temoa_bridge
from offshore.devices.catalog import BUILT_IN_FOLDER
from temoa_bridge import dry_run, run
from temoa_bridge.engine import inputs
from tests.temoa_bridge.candidates.builders import SLICING, hours, site_portfolio
from tests.temoa_bridge.systems import SmallSystem, one_plant, run_study, write_study

SETTINGS = SLICING | {"day_starts_at": 0, "dollar_year": 2014}
TIME = hours()[::3]
DAY_AND_FLAT = pd.DataFrame({"day": np.where(TIME.hour < 12, 0.8, 0.0), "flat": 0.4}, TIME)


@pytest.fixture
def installed_copy(tmp_path, monkeypatch):
    """Have the hash of the code read a copy of both packages, which a test may change."""
    for package in (offshore, temoa_bridge):
        shutil.copytree(
            package.__path__[0], tmp_path / package.__name__, ignore=shutil.ignore_patterns("__pycache__")
        )
    monkeypatch.setattr(inputs, "files", lambda package: tmp_path / package)
    inputs.code_hash.cache_clear()
    yield tmp_path
    inputs.code_hash.cache_clear()


def test_a_change_to_any_folder_of_either_package_changes_the_hash(installed_copy):
    folders = [path for path in installed_copy.glob("*/*") if path.is_dir()]
    hashes = {inputs.code_hash()}
    for folder in folders:
        (folder / "__init__.py").write_text("# another release")
        inputs.code_hash.cache_clear()
        hashes.add(inputs.code_hash())
    assert len(folders) >= 23 and len(hashes) == len(folders) + 1


def test_a_new_release_redoes_every_kind_of_stored_work(installed_copy):
    folder = installed_copy / "study"
    more = site_portfolio(folder, DAY_AND_FLAT, [4e7, 4e7], units=1, points=1)
    more += "[sensitivity]\ncarbon_price_per_tonne = [0, 20]\n"
    more += '[[tipping_point]]\nlever = "candidate_cost_factor"\nbetween = [0.1, 1]\n'
    study = write_study(folder, one_plant(), more, settings=SETTINGS, breakeven={"explain": False})
    run(study, folder / "out", report=False)
    assert dry_run(study, folder / "out").to_do.sum() == 0

    with (installed_copy / "offshore" / "devices" / "data" / "wind-6mw.toml").open("a") as device:
        device.write("# another release\n")
    inputs.code_hash.cache_clear()
    work = dry_run(study, folder / "out")
    assert len(set(work.work)) == 5 and work.to_do.tolist() == work.cases.tolist()


def test_a_hub_cost_that_no_site_shows_redoes_the_frontier(tmp_path):
    device = (BUILT_IN_FOLDER / "li-turbine.toml").read_text(encoding="utf-8")
    more = """
        [technology.current]
        device = "mine.toml"
        resource = "synthetic-nc"
        size = 0.005
        years = 2010
        step_hours = 24
        [[portfolio]]
        name = "Li"
        mw = { current = 16 }
        points = 1
        li = {}
    """
    capex = []
    for hub_works in ("10.34", "110.34"):
        text = device.replace("hub_works = 10.34", f"hub_works = {hub_works}")
        (tmp_path / "mine.toml").write_text(text, encoding="utf-8")
        capex.append(run_study(tmp_path, one_plant(), more, settings=SETTINGS).frontier.shared_capex[0])
    assert capex[1] - capex[0] == pytest.approx(100e6 * 1.1)  # with the device's contingency of 10 %


def test_a_fused_frontier_follows_the_name_of_its_base_case(tmp_path):
    (tmp_path / "sites.csv").write_text("site,lat,lon,max_units,annual_cost,shore_km\nflat,35,-75,5,2e6,20")
    DAY_AND_FLAT[["flat"]].rename_axis("time (UTC)").to_csv(tmp_path / "output.csv")
    more = """
        [technology.tide]
        unit_mw = 10
        sites = "sites.csv"
        output = "output.csv"
        [[portfolio]]
        name = "%s"
        lcoe_caps = [500]
        fused = { line_mw = 50, designs = ["tide"] }
        [[portfolio]]
        name = "costly line"
        lcoe_caps = [500]
        fused = { line_mw = 50, designs = ["tide"], line_cost_factor = 2 }
    """
    for name in ("first", "second"):
        frontier = run_study(tmp_path, one_plant(), more % name, settings=SETTINGS).frontier
        assert frontier.sensitivity_of.iloc[-1] == name


def test_another_clock_redoes_the_siting_though_the_frontier_has_only_a_flat_site(tmp_path):
    """Power costs 120 $/MWh by day and 15 by night. Twelve hours on, the day site gives its output at night."""
    system = SmallSystem().demand(2.0, [3, 1, 3, 1]).plant("COAL", 15, 1.5).plant("OIL", 120, 2)
    more = site_portfolio(tmp_path, DAY_AND_FLAT, [4.4e7, 4e7], units=1, points=1, best_value=True)
    for utc_offset, site in ((0, "day"), (12, "flat")):
        results = run_study(tmp_path, system, more, settings=SETTINGS | {"utc_offset": utc_offset})
        assert (results.layouts.site.tolist(), results.best_value_layouts.site.tolist()) == (["flat"], [site])
