"""`offshore sites`, and reusing what it stores."""

import subprocess
import sys

import netCDF4
import pandas as pd
import pytest
import xarray as xr
from pytest import approx

from offshore.common.diagnostics import InputError, InputWarning, collected_warnings
from offshore.resource import shape
from offshore.sites.stored import read_site_table, site_table_writer
from offshore.workflows.sites import store_sites
from tests.offshore.sites.builders import OWN, assert_same_sites, build, synthetic, write_own

TIDAL = '[technology.tidal]\nunit_mw = 2\nsites = "sites.csv"\noutput = "output.csv"\n'
CURRENT = '[technology.current]\ndevice = "current-4mw"\nresource = "synthetic-nc"\nsize = 0.01\n'
STORED = {"site_table": "out/tidal.nc"}


@pytest.fixture
def store(tmp_path):
    def run(study=TIDAL, out="out"):
        write_own(tmp_path)
        (tmp_path / "study.toml").write_text(study)
        return store_sites(tmp_path / "study.toml", tmp_path / out, maps=False)

    return run


def test_a_table_stored_in_chunks_comes_back_the_same(store, tmp_path, monkeypatch):
    monkeypatch.setattr(shape, "CHUNK_VALUES", 250_000)
    stored = store(TIDAL + "representative = true\n" + CURRENT)
    direct = build(tmp_path, tidal=OWN, current=synthetic("current-4mw"))
    for name, table in direct.items():
        reused = build(tmp_path, again={"site_table": f"out/{name}.nc"})["again"]
        assert_same_sites(reused, table)
        assert reused.technology == "again"
        assert not [note for note in table.notes if note not in " ".join(reused.notes)]
        assert stored.sites.query("technology == @name")["lcoe"].to_numpy() == approx(table.lcoe)


def test_xarray_opens_a_stored_table(store):
    with xr.open_dataset(store().files["tidal"]) as file:
        assert file["output"].sel(site="south", time="2010-01-01 02:00") == 0.5


def test_stored_costs_keep_their_dollar_year_and_are_converted_once(store, tmp_path):
    store("dollar_year = 2020\n" + TIDAL + "dollar_year = 2017\n")
    direct = build(tmp_path, 2023, tidal=OWN | {"dollar_year": 2017})["tidal"]
    assert build(tmp_path, 2023, tidal=STORED)["tidal"].annual_cost == approx(direct.annual_cost)
    with pytest.raises(InputError, match="in 2020 dollars"):
        build(tmp_path, 2023, tidal=STORED | {"dollar_year": 2017})


def test_a_study_can_change_a_stored_tables_limits_and_costs(store, tmp_path):
    store()
    table = build(tmp_path, tidal=STORED | {"max_units": 9, "cost_factor": 2, "radius_km": 5})["tidal"]
    assert table.max_units.tolist() == [9, 9]
    assert table.lcoe == approx([400, 400])
    assert "radius_km" not in " ".join(table.notes)


def test_a_newer_format_is_refused(store, tmp_path):
    with netCDF4.Dataset(store().files["tidal"], "a") as file:
        file.offshore_site_table_format = 2
    with pytest.raises(InputError, match="format 2, but this release reads format 1"):
        build(tmp_path, tidal=STORED)


def test_damaged_foreign_and_missing_files_are_refused(store, tmp_path):
    path = store(CURRENT).files["current"]
    whole = path.read_bytes()
    middle = len(whole) // 2
    for content in (whole[:middle], whole[:middle] + bytes(64) + whole[middle + 64 :], b"site,lat\n"):
        path.write_bytes(content)
        with pytest.raises(InputError, match="cannot read it as a stored site table"):
            build(tmp_path, current={"site_table": "out/current.nc"})
    xr.Dataset({"hs": ("time", [1.0])}).to_netcdf(tmp_path / "waves.nc")
    with pytest.raises(InputError, match="name it as `resource`"):
        build(tmp_path, wave={"site_table": "waves.nc"})
    with pytest.raises(InputError, match="no such site table"):
        build(tmp_path, tidal=STORED)


def test_a_failure_leaves_earlier_results_as_they_were(store, tmp_path):
    store()
    before = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    with pytest.raises(InputError, match="no site is left"):
        store(TIDAL + "cost_factor = 2\n" + CURRENT + "settings.min_capacity_factor = 0.99\n")
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before


def test_an_input_is_never_written_over(store):
    store()
    with pytest.raises(InputError, match="would replace this input"):
        store('[technology.tidal]\nsite_table = "out/tidal.nc"\n')


def test_a_study_without_technologies_is_refused(store):
    with pytest.raises(InputError, match="no sites"):
        store('title = "empty"\n')


def test_the_command(tmp_path):
    name = "../Strøm $x^$ [bold]"
    (tmp_path / "study.toml").write_text(CURRENT.replace(".current", f'."{name}"'), encoding="utf-8")
    command = [sys.executable, "-m", "offshore", "sites", "study.toml", "--out", "out"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert name in done.stdout and "synthetic" in done.stdout
    assert "Synthetic data" in (tmp_path / "out/site_notes.csv").read_text(encoding="utf-8")
    summary = pd.read_csv(tmp_path / "out/site_summary.csv")
    assert set(summary["technology"]) == {name} and summary["synthetic"].all()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out", "study.toml"]
    assert {path.suffix for path in (tmp_path / "out").glob("[!.]*")} == {
        ".nc",
        ".csv",
        ".png",
        ".svg",
        ".pdf",
    }
    assert all("synthetic" in path.read_text().lower() for path in (tmp_path / "out").glob("*.svg"))


def test_a_stored_table_keeps_the_warnings_that_it_was_made_with(tmp_path):
    table = build(tmp_path, wind=synthetic("wind-6mw"))["wind"]
    given = [InputWarning("guess", f"technology {name}", f"A guess on {name}.") for name in ("wind", "wave")]
    with site_table_writer(tmp_path / "wind.nc", given) as append:
        append(table)
    with collected_warnings() as found:
        read_site_table(tmp_path / "wind.nc", "again")
    assert [(each.code, each.topic, "A guess on wind." in each.text) for each in found] == [
        ("guess", "technology again", True)
    ]
