"""The synthetic coast. Its statistics are calibrated, so these tests guard the calibration and validate nothing."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from offshore.common.geo import great_circle_km
from offshore.resource.synthetic import coast
from offshore.resource.synthetic.source import GRIDS
from offshore.resource.synthetic.weather import TIME, RandomField, Spectrum, Weather
from tests.offshore.sites.builders import build, synthetic

WEATHER = Weather(0)
HATTERAS = np.array([35.2]), np.array([-75.15])


def correlation(first, second, lag=0):
    return np.corrcoef(first[lag:], second[: len(second) - lag])[0, 1]


def test_distance_and_depth_along_the_gulf_stream():
    # Published positions of the stream's axis, with distances and depths from surveyed data.
    lat, lon = [33.0, 33.25, 33.5, 33.75, 34.0], [-76.65, -76.42, -76.2, -75.97, -75.75]
    assert coast.shore_km(lat, lon) == approx([154, 149, 125, 107, 97], abs=3)
    assert coast.depth_m(lat, lon) == approx([700, 705, 720, 1020, 1450], rel=0.2)
    assert coast.depth_m(lat, lon) == approx([573, 591, 706, 918, 1510], abs=0.5)  # regression values


def test_land_and_other_seas_have_no_depth():
    pamlico_sound, raleigh, oregon = (35.3, -76.0), (35.8, -78.6), (44.6, -124.2)
    lat, lon = np.transpose([pamlico_sound, raleigh, oregon])
    assert np.isnan(coast.depth_m(lat, lon)).all()
    assert np.isnan(coast.shore_km(lat, lon)).tolist() == [False, False, True]


def test_distance_to_shore_agrees_with_a_search_along_it():
    shore_lat, shore_lon = (
        np.interp(np.arange(0, len(x) - 1, 0.01), np.arange(len(x)), x) for x in coast.shoreline()
    )
    lat, lon = np.random.default_rng(0).uniform([33, -79], [37.4, -74], (200, 2)).T
    searched = great_circle_km(lat[:, None], lon[:, None], shore_lat, shore_lon).min(axis=1)
    assert coast.shore_km(lat, lon) == approx(searched, abs=0.4)


def test_the_shore_is_near_the_surveyed_one(real_data):
    surveyed = pd.read_csv(real_data / "geo/Coastline_NC.csv")
    sites = GRIDS["wind"].sites(0.05)
    lat, lon = sites["lat"].to_numpy(), sites["lon"].to_numpy()
    real_km = great_circle_km(lat[:, None], lon[:, None], surveyed["Y"], surveyed["X"]).min(axis=1)
    assert coast.shore_km(lat, lon) == approx(real_km, abs=4)


@pytest.mark.parametrize(
    ("grid", "count", "within"), [("wind", 1692, 0.01), ("wave", 82, 0.1), ("current", 4108, 0.01)]
)
def test_grids_at_every_size_cover_the_papers_cells(grid, count, within):
    full, quarter, tenfold = (GRIDS[grid].sites(size) for size in (1, 0.25, 10))
    assert len(full) == approx(count, rel=within)
    assert len(quarter) == round(len(full) / 4)
    assert quarter["cells"].sum() == len(full)
    assert len(quarter.merge(full, on=["lat", "lon"])) == len(quarter)
    assert len(tenfold) == approx(10 * len(full), rel=0.1)


@pytest.mark.parametrize("size", [0.002, "small"])
def test_the_papers_megawatts_fit_within_20_km_on_a_small_coast(size):
    megawatts = {"wind-6mw": 600, "wave-1.5mw": 150, "current-4mw": 200}
    for name, table in build(Path(), **{name: synthetic(name, size=size) for name in megawatts}).items():
        near = great_circle_km(table.lat[:, None], table.lon[:, None], table.lat, table.lon) <= 20
        assert (near @ table.max_units).max() * table.unit_mw >= megawatts[name]
        assert table.synthetic and "Synthetic" in table.notes[0]
        assert table.output.shape[1] == 14608 and table.output.dtype == np.float32


def test_a_field_has_unit_variance_and_its_stated_scale_and_memory():
    field = RandomField(Spectrum.isotropic(200, 100, 2, 0, 12), np.random.default_rng(1))
    here, there = field.at(np.array([35, 35 + 50 / 111.195]), np.array([-76.0, -76.0]))
    assert (here.mean(), here.std()) == approx((0, 1), abs=0.06)
    assert correlation(here, there) == approx(np.exp(-0.5), abs=0.06)
    assert correlation(here, here, lag=4) == approx(np.exp(-1), abs=0.04)


@settings(max_examples=8)
@given(st.lists(st.integers(0, 15), min_size=1, unique=True))
def test_any_subset_of_sites_gets_the_same_series_to_the_last_bit(rows):
    sites = GRIDS["wave"].sites(0.01)
    lat, lon = sites["lat"].to_numpy(), sites["lon"].to_numpy()
    for make in (
        lambda *at: WEATHER.wind(*at, [100, 161]),
        lambda *at: np.stack(WEATHER.waves(*at), axis=-1),
        lambda *at: WEATHER.current(*at, [10, 100]),
    ):
        np.testing.assert_array_equal(make(lat[rows], lon[rows]), make(lat, lon)[rows])


def test_the_seed_alone_decides_the_weather():
    again = Weather(0)
    again.current(*HATTERAS, [50])  # drawing another field first must not matter
    wind = WEATHER.wind(*HATTERAS, [100]).ravel()
    np.testing.assert_array_equal(again.wind(*HATTERAS, [100]).ravel(), wind)
    assert abs(correlation(Weather(1).wind(*HATTERAS, [100]).ravel(), wind)) < 0.2


def test_different_seeds_in_one_study_are_noted():
    tables = build(Path(), wind=synthetic("wind-6mw"), wave=synthetic("wave-1.5mw", seed=1))
    assert "different seeds" in " ".join(tables["wave"].notes)


def test_wind_has_its_mean_seasons_daily_cycle_and_shear():
    at_100_m, at_161_m = WEATHER.wind(*HATTERAS, [100, 161])[0].T
    wind = pd.Series(at_100_m, TIME)
    assert wind.mean() == approx(8.85, abs=0.2)
    assert wind[TIME.month == 2].mean() - wind[TIME.month == 8].mean() > 2.5
    assert wind[TIME.hour == 3].mean() - wind[TIME.hour == 15].mean() > 0.5
    assert [at_100_m.mean(), at_161_m.mean()] == approx([8.892, 9.132], abs=0.001)  # regression values


def test_waves_follow_the_wind_by_some_hours():
    wind, hs_m = WEATHER.wind(*HATTERAS, [100]).ravel(), WEATHER.waves(*HATTERAS)[0].ravel()
    by_lag = [correlation(hs_m, wind, lag) for lag in range(6)]
    assert np.argmax(by_lag) in (1, 2)
    assert max(by_lag) == approx(0.707, abs=0.001)  # a regression value


def test_the_stream_meanders_and_weakens_with_depth():
    lat, lon = np.array([33.67, 33.5, 33.3]), np.array([-76.45, -76.2, -75.9])
    speeds = WEATHER.current(lat, lon, [50, 200, 600])
    shoreward, axis, seaward = speeds[..., 0]
    assert axis.mean() == approx(1.16, abs=0.005)
    assert correlation(shoreward, seaward) == approx(-0.669, abs=0.001)  # a regression value
    assert (np.diff(speeds[1]) < 0).all()
    assert np.isnan(speeds[0, :, 2]).all()  # below the seabed


def test_meanders_travel_downstream():
    upstream, downstream = WEATHER.current(np.array([33.67, 33.95]), np.array([-76.42, -76.15]), [50])[..., 0]
    assert correlation(downstream, upstream, lag=8) > correlation(upstream, downstream, lag=8) + 0.2
