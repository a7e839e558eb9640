import numpy as np
import pandas as pd
import pytest
import xarray as xr

from offshore.common.diagnostics import InputError
from offshore.devices.catalog import load_device
from offshore.devices.kite import device
from offshore.devices.kite.power import SHALLOWEST_FLIGHT_M, best_flight, best_kw, flight_depths
from offshore.sites.spec import TechnologySpec
from offshore.sites.technology import build_site_tables

LEVELS_M = np.array([0.0, 20, 50, 100, 200])
ONE_SITE = np.array([100.0]), np.array([30.0])


def profiles(speeds, depth_m=1000.0, levels_m=LEVELS_M):
    """Return a resource of one site, with a step for each row of `speeds`."""
    speeds = np.array(speeds, np.float32)[None]
    coords = {
        "level_m": levels_m,
        "time": pd.date_range("2010", periods=speeds.shape[1], freq="3h"),
        "depth_m": ("site", [depth_m]),
    }
    return xr.Dataset({"current_speed_m_s": (("site", "time", "level_m"), speeds)}, coords)


def power_kw(name, resource, **settings):
    kite = load_device(name, settings=settings)
    return 1000 * kite.unit_mw * kite.capacity_factor(resource)[0]


def test_in_an_even_current_a_kite_flies_shallow_up_to_its_rating():
    even = profiles([[speed] * 5 for speed in (0, 0.5, 2)])
    assert power_kw("kite-1.0", even) == pytest.approx([0, 221.77 / 8, 151.05], abs=0.01)


def test_a_kite_dives_for_a_faster_layer():
    assert power_kw("kite-1.5", profiles([[0, 0, 0, 1, 0]])) == pytest.approx([117.69], abs=0.01)


def test_a_kite_stays_above_the_seabed():
    rising = [[0, 0, 0, 1, np.nan]]
    assert power_kw("kite-1.5", profiles(rising, depth_m=110)) == pytest.approx([117.69], abs=0.01)
    # A regression value. It flies at most 95 m deep, where the current is 0.9 m/s.
    assert power_kw("kite-1.5", profiles(rising, depth_m=105)) == pytest.approx([87.24], abs=0.01)
    assert power_kw("kite-1.5", profiles(rising, depth_m=60)).tolist() == [0]
    assert power_kw("kite-1.5", profiles([[1, 1, np.nan, np.nan, np.nan]], depth_m=20)).tolist() == [0]


def test_an_unknown_seabed_is_where_the_data_end():
    resource = profiles([[0, 0, 1, np.nan, np.nan]], depth_m=np.nan)
    assert power_kw("kite-1.5", resource) == pytest.approx([151.05], abs=0.01)


def test_a_single_level_is_flown_at_and_levels_may_come_in_any_order():
    assert power_kw("kite-1.5", profiles([[1]], levels_m=[50.0])) == pytest.approx([151.05], abs=0.01)
    assert power_kw("kite-1.5", profiles([[1, 0]], levels_m=[100.0, 50])) == pytest.approx([117.69], abs=0.01)


def test_surface_currents_alone_are_refused():
    with pytest.raises(InputError, match="deeper levels"):
        power_kw("kite-1.0", profiles([[1]], levels_m=[0.0]))


def test_a_kite_on_current_files_uses_their_own_levels(tmp_path):
    axes = {
        "time": pd.date_range("2010", periods=16, freq="3h"),
        "depth": [0.0, 40, 50, 60],
        "lat": [35.0],
        "lon": [-75.0],
    }
    northward = np.zeros((16, 4, 1, 1))
    northward[:, 2] = 1
    hycom = xr.Dataset({"water_u": (list(axes), 0 * northward), "water_v": (list(axes), northward)}, axes)
    hycom.to_netcdf(tmp_path / "hycom.nc")
    spec = TechnologySpec(device="kite-1.5", resource="hycom.nc")
    sites = build_site_tables({"kites": spec}, tmp_path)["kites"]
    assert 1000 * sites.unit_mw * sites.capacity_factor == pytest.approx([151.05], abs=0.01)


def test_a_published_kite_follows_its_rating_and_loses_power_with_depth():
    resource = profiles([[0.5] * 5, [1.0] * 5, [1.7] * 5, [0, 0, 0, 1, 0]])
    shallow, deep = np.split(power_kw("kite-published-1.0", resource), [3])
    assert shallow == pytest.approx([312.6 / 8, 312.6, 312.6], rel=1e-5)
    assert deep == pytest.approx([158.86], abs=0.01)  # a regression value


def test_the_fast_search_agrees_with_trying_every_depth():
    geometry, floors_m = load_device("kite-1.0").geometry, np.array([45.0, 130, 1000])
    speeds = np.random.default_rng(0).uniform(0.3, 2, (3, 200, 5)).astype(np.float32)
    speeds[:, :100] = np.cbrt(1 + LEVELS_M / 120) * (
        1 + speeds[:, :100] / 50
    )  # the best depth is between levels

    def plain(depths_m, site):
        depths_m = depths_m[depths_m <= floors_m[site]]
        at_depths = np.array([np.interp(depths_m, LEVELS_M, profile) for profile in speeds[site]])
        return (best_flight(geometry, depths_m).kw_at_1_m_s * at_depths**3).max(axis=1)

    fast = best_kw(geometry, speeds, LEVELS_M, floors_m)
    for site in range(3):
        assert fast[site] == pytest.approx(plain(flight_depths(LEVELS_M), site), rel=1e-4)
    finely = np.union1d(np.linspace(SHALLOWEST_FLIGHT_M, 200, 2000), LEVELS_M[1:])
    assert fast[2] == pytest.approx(plain(finely, 2), rel=1e-3)


def test_the_reference_system_costs_what_the_sharks_workbook_says():
    capex, fixed_om = device.kite_capex(200), 200 * device.FIXED_OM_PER_KW_YEAR
    assert (capex / 2, capex, fixed_om) == pytest.approx((154_672, 309_344, 58_734.6), abs=1)
    assert (device.FIXED_CHARGE_RATE * capex + fixed_om) / 706.36 == pytest.approx(119.06, abs=0.005)
    assert device.kite_capex(200, 2201) - capex == pytest.approx(12.643, abs=0.0005)


@pytest.mark.parametrize(("rating_kw", "lcoe"), [(151.04, 50.693), (2360, 40.408), (147.47, 50.96)])
def test_cost_at_full_output_matches_the_authors_design_table(rating_kw, lcoe):
    kite = load_device("kite-1.0", settings={"unit_mw": rating_kw / 1000, "mass_kg": 2200})
    annual_cost = kite.costs(*ONE_SITE).annual_cost[0]
    assert annual_cost == pytest.approx(14_537.6 + 347.816 * rating_kw, rel=1e-5)
    assert annual_cost / (8.76 * rating_kw) == pytest.approx(lcoe, abs=0.005)


def test_a_study_can_put_its_own_costs_on_a_kite():
    kite = load_device("kite-published-1.0", settings={"capex_per_kw": 1000, "fixed_om_per_kw_year": 18})
    assert kite.costs(*ONE_SITE).annual_cost == pytest.approx([312.6 * (82 + 18)])


@pytest.mark.parametrize(("mw", "capacity_factor"), [(8, 0.461), (12, 0.482), (15, 0.483), (18, 0.483)])
def test_wind_designs_in_rayleigh_winds_of_8_5_m_s(mw, capacity_factor):
    quantiles = (np.arange(20_000) + 0.5) / 20_000
    speeds = 8.5 * np.sqrt(-4 / np.pi * np.log(1 - quantiles))
    turbine = load_device(f"wind-{mw}mw")
    assert turbine.unit_mw == mw
    assert turbine.output_at(speeds.astype(np.float32)).mean() == pytest.approx(capacity_factor, abs=0.0006)


def test_wind_costs():
    annual_per_kw = load_device("wind-18mw").costs(np.array([23.0]), np.array([35.0])).annual_cost / 18_000
    assert annual_per_kw == pytest.approx([244.58])
    # With the slipped rows moved back, each design is a steady share of the 8 MW design's capex.
    capex = {mw: np.array(load_device(f"wind-{mw}mw").cost_groups)[:, 2] for mw in (8, 12, 15)}
    assert capex[12] / capex[8] == pytest.approx(0.868, abs=0.002)
    assert capex[15] / capex[8] == pytest.approx([0.703] * 7 + [0.716] * 7, abs=0.002)
