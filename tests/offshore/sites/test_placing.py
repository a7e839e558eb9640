"""Devices on a resource."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from offshore.common.diagnostics import InputError
from offshore.resource import shape
from offshore.resource.synthetic.weather import Weather
from tests.offshore.sites.builders import assert_same_sites, build, synthetic

REAL_WAVES = {"device": "wave-1.5mw", "resource": "wave/WaveHsTp.npz", "start": "2000-01-01T00:00:00"}


def notes_of(table):
    return " ".join(table.notes)


def test_screens_drop_the_sites_they_should_and_count_them(tmp_path):
    screens = {"min_capacity_factor": 0.3, "max_depth_m": 1500, "min_shore_km": 100}
    tables = build(
        tmp_path,
        every=synthetic("current-4mw", settings={"min_capacity_factor": 0}),
        screened=synthetic("current-4mw", settings=screens),
    )
    every, screened = tables.values()
    deep = every.depth_m > 1500
    near = ~deep & (every.shore_km < 100)
    poor = ~deep & ~near & (every.capacity_factor < 0.3)
    assert_same_sites(screened, every.take(~(deep | near | poor)))
    assert (
        f"{len(screened)} of {len(every)} sites are kept: {deep.sum()} are deeper than 1500 m (max_depth_m); "
        f"{near.sum()} are nearer the shore than 100 km (min_shore_km); {poor.sum()} have a capacity factor"
    ) in notes_of(screened)


def test_sites_where_the_rotor_would_be_under_the_seabed_are_dropped(tmp_path):
    deep_rotor = synthetic("current-4mw", settings={"hub_depth_m": 400, "min_capacity_factor": 0})
    table = build(tmp_path, current=deep_rotor)["current"]
    assert table.depth_m.min() >= 400
    assert "have no data at the device's depth" in notes_of(table)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"min_capacity_factor": 0.9}, r"16 have a capacity factor.*The best is 0\.[34]"),
        ({"min_depth_m": 99}, "min_depth_m"),
    ],
)
def test_a_screen_that_leaves_nothing_is_explained(tmp_path, settings, message):
    with pytest.raises(InputError, match=f"'wind': no site is left.*{message}.*technology.wind.settings"):
        build(tmp_path, wind=synthetic("wind-6mw", size=0.001, settings=settings))


def test_the_size_of_a_chunk_changes_nothing(tmp_path, monkeypatch):
    technologies = {name: synthetic(name) for name in ("wind-6mw", "wave-1.5mw", "current-4mw")}
    whole = build(tmp_path, **technologies)
    monkeypatch.setattr(shape, "CHUNK_VALUES", 250_000)
    for name, in_pieces in build(tmp_path, **technologies).items():
        assert_same_sites(in_pieces, whole[name])
        assert in_pieces.notes == whole[name].notes


def test_devices_on_one_resource_make_it_once_and_do_not_affect_each_other(tmp_path, monkeypatch):
    low, high = (
        synthetic("wind-6mw"),
        synthetic("wind-6mw", settings={"hub_height_m": 161, "max_depth_m": 28}),
    )
    alone = build(tmp_path, high=high)["high"]
    calls, wind = [], Weather.wind
    monkeypatch.setattr(Weather, "wind", lambda *arguments: calls.append(arguments[-1]) or wind(*arguments))
    together = build(tmp_path, low=low, high=high)
    assert calls == [[100, 161]]
    assert_same_sites(together["high"], alone)
    assert (alone.capacity_factor > together["low"].capacity_factor[together["low"].depth_m <= 28]).all()


def test_a_mistake_in_any_device_comes_before_any_weather(tmp_path, monkeypatch):
    monkeypatch.setattr(Weather, "wind", lambda *_: pytest.fail("the wind was made"))
    with pytest.raises(InputError, match="no site is left"):
        build(
            tmp_path, wind=synthetic("wind-6mw"), wave=synthetic("wave-1.5mw", settings={"min_shore_km": 500})
        )


def test_a_device_without_costs_is_not_priced(tmp_path):
    table = build(tmp_path, wind=synthetic("wind-6mw", settings={"cost_groups": []}))["wind"]
    assert not table.priced
    assert "No cost is known" in notes_of(table)


def test_years_box_and_max_units_apply_to_the_synthetic_coast(tmp_path):
    box = {"south": 35, "north": 36, "west": -76, "east": -74}
    whole = build(tmp_path, wind=synthetic("wind-6mw"))["wind"]
    part = build(tmp_path, wind=synthetic("wind-6mw", years=2012, box=box, max_units=8))["wind"]
    inside = whole.take((whole.lat >= 35) & (whole.lat <= 36) & (whole.lon >= -76))
    np.testing.assert_array_equal(part.output, inside.output[:, whole.time.year == 2012])
    np.testing.assert_array_equal(part.max_units, 2 * inside.max_units)


def test_real_wind_gives_the_reference_series(real_data):
    wind = {"device": "wind-6mw", "resource": "wind/Offshore_*_35.42*.csv.gz", "years": [2009, 2013]}
    table = build(real_data, wind=wind)["wind"]
    assert table.output.std() == approx(0.313, abs=1e-3)
    local = table.time - pd.Timedelta(hours=5)
    slices = pd.Series(table.output[0]).groupby([(local.month - 3) % 12 // 3, local.hour]).mean()
    reference = pd.read_csv(real_data / "reference/hatteras_wind_slices.csv")
    assert slices.to_numpy() == approx(reference["capacity_factor"].to_numpy(), abs=2e-3)
    assert not table.synthetic
    assert "Set max_units" in notes_of(table) and "Water depth" in notes_of(table)


def test_two_hubs_on_real_files_agree_with_each_alone(real_data):
    low = {"device": "wind-6mw", "resource": "wind/Offshore_2009_*.csv.gz"}
    high = low | {"settings": {"hub_height_m": 150}}
    together = build(real_data, low=low, high=high)
    assert_same_sites(together["low"], build(real_data, low=low)["low"])
    assert_same_sites(together["high"], build(real_data, high=high)["high"])


def test_only_a_known_depth_screens_a_site_out(real_data):
    guessed = build(real_data, wave=REAL_WAVES | {"default_depth_m": 20})["wave"]
    assert len(guessed) == 5
    assert "depth limits were not applied" in notes_of(guessed)
    known = build(real_data, wave=REAL_WAVES | {"bathymetry": "geo/mabsab_all.asc.gz"})["wave"]
    assert known.depth_m.tolist() == [120, 85]  # the other three are shallower than its 50 m
