"""Every real sample opens. Expected values were read from the raw files, or are read here without our code."""

import gzip

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx
from scipy.io import netcdf_file

from offshore.common.diagnostics import InputError
from offshore.resource.selection import read_points
from tests.offshore.resource.provider_files import noted, opened


def test_all_toolkit_files_with_no_other_key(real_data):
    source = opened(real_data, "wind", [100], resource="wind/*.csv.gz")
    wind = source.load().wind_speed_m_s.sel(height_m=100)
    assert wind.sizes == {"site": 7, "time": 7 * 8760 - 5 - 2 * 5}  # what the UTC and local files share
    assert wind.sel(site="2285130", time="2009-01-01 01:30") == approx(21.23)  # the full native layout
    assert wind.sel(site="2296536", time="2008-01-01 05:30") == approx(7.56)  # 00:30 in local time
    raw = pd.read_csv(real_data / "wind/Offshore_2010_35.4208243_-75.12.csv.gz", skiprows=1)
    assert wind.sel(site="2327841", time="2010").values == approx(raw["wind speed at 100m (m/s)"].to_numpy())
    # The distances to the nearest point of the surveyed coastline, which this source was not given.
    assert wind.shore_km.sel(site=["2296536", "2327841"]).values == approx([1.2, 31.6], abs=1)
    assert noted(source, "30 m deep")


def test_relief_and_coastline_agree_with_nrels_own_figures(real_data):
    listed = pd.read_csv(real_data / "wind/Offshore_WindNREL.csv")
    source = opened(
        real_data,
        "wind",
        resource="wind/*2009*",
        points="wind/Offshore_WindNREL.csv",
        bathymetry="geo/mabsab_all.asc.gz",
        coastline="geo/Coastline_NC.csv",
    )
    both = source.sites.merge(listed, left_on=["lat", "lon"], right_on=["latitude", "longitude"])
    assert len(both) == 72
    assert (both["depth_m"] + both["bathymetry_meters"]).abs().median() < 1.1
    assert (both["shore_km"] - both["distance_to_coast_km"]).abs().median() < 1.5


def test_nrels_list_of_sites(real_data):
    points = read_points(real_data / "wind/wtk_site_summary2007_2014.csv")
    assert len(points) == 1700 and points.iloc[0, :3].tolist() == ["21824", 34.007038, -77.807922]


def test_wave_archive(real_data):
    waves = opened(real_data, "wave", resource="wave/WaveHsTp.npz", start="2000-01-01").load()
    first = waves.sel(site="35.0100N_75.4000W", time="2000-01-01 03:00")
    assert (first.hs_m.item(), first.peak_period_s.item()) == approx((0.9, 6.1))
    assert waves.time[-1] == np.datetime64("2009-12-31T23:00")


def test_copernicus_point_export(real_data):
    source = opened(real_data, "wave", resource="wave/cmems*", years=1993)
    waves = source.load().isel(site=0, time=2)
    assert (waves.hs_m.item(), waves.energy_period_s.item(), waves.lat.item()) == approx(
        (0.7, 3.11 * 1.08, 35.749357)
    )
    assert noted(source, "wind sea alone")


def test_hycom(real_data):
    current = opened(real_data, "current", resource="current/hycom*").load().current_speed_m_s
    assert current.sel(site="32.8800N_77.1200W", level_m=50, time="2009-01-01 00:00") == approx(
        np.hypot(0.235, 0.553)
    )
    with netcdf_file(real_data / "current/hycom_hatteras_P1.nc", mmap=False) as raw:
        assert current.sizes["site"] == (raw.variables["water_u"][0] != -30000).sum()


def test_transport_is_not_taken_for_speed(real_data):
    with pytest.raises(InputError, match="holds no current speeds"):
        opened(real_data, "current", resource="current/rapid*")


@pytest.mark.parametrize(
    ("name", "time", "wind", "hs", "period"),
    [
        ("46035h1998", "1998-01-01 02:00", 6.3, 2.88, 11.11),
        ("46035h1999", "1999-01-01 02:00", None, 1.93, 14.29),
        ("46035h2005", "2005-01-01 01:00", 11.5, 4.76, 17.39),
        ("46035h2012", "2012-01-01 00:50", 6.6, 2.26, 8.33),
        ("41001h2021", "2021-06-20 05:40", 9.3, 1.42, 4.76),
        ("44013_realtime", "2022-06-05 12:50", 3.0, 0.5, 7),
        ("44095h2012", "2012-04-09 21:20", None, 0.87, 11.11),
        ("44095h2013", "2013-01-01 06:20", None, 0.81, 11.11),
    ],
)
def test_buoys_of_every_era(real_data, name, time, wind, hs, period):
    keys = {"resource": f"buoys/{name}*", "positions": {name[:5]: [35, -75]}, "anemometer_height_m": 5}
    waves = opened(real_data, "wave", **keys).load().sel(time=time, method="nearest")
    assert (waves.hs_m.item(), waves.peak_period_s.item()) == approx((hs, period))
    if wind:
        assert opened(real_data, "wind", **keys).load().wind_speed_m_s.sel(time=time).item() == approx(wind)


def test_buoy_records_saved_as_csv(real_data):
    paths = sorted(real_data.glob("buoys/2012/*.csv.gz"))
    assert len(paths) == 10
    for path in paths:
        raw = pd.read_csv(path, index_col="time", parse_dates=True)
        keys = {"resource": path.name, "positions": {path.name[:5]: [35, -75]}, "anemometer_height_m": 5}
        has_wind = raw["WSPD"].notna().any()
        medium, variable, column = (
            ("wind", "wind_speed_m_s", "WSPD") if has_wind else ("wave", "hs_m", "WVHT")
        )
        ours, theirs = opened(path.parent, medium, **keys).load()[variable], raw[column].dropna()
        assert ours.sel(time=theirs.index[100], method="nearest").item() == approx(theirs.iloc[100])


@pytest.mark.parametrize(
    ("name", "medium", "variables"),
    [
        ("ERA5_DutchCoast.nc", "wave", {"hs_m": "swh", "peak_period_s": "pp1d", "energy_period_s": "mwp"}),
        ("era5_100m_wind_speed.processed.nc", "wind", {"wind_speed_m_s": "ws100"}),
    ],
)
def test_era5(real_data, name, medium, variables):
    ours = opened(real_data, medium, resource=f"formats/{name}").load().isel(site=40)
    with xr.open_dataset(real_data / "formats" / name) as raw:
        cell = raw.sel(latitude=ours.lat.item(), longitude=ours.lon.item())
        for variable, theirs in variables.items():
            assert ours[variable].values.ravel() == approx(cell[theirs].values)


def test_wave_hindcast_hdf5(real_data):
    waves = opened(real_data, "wave", resource="formats/*.h5").load().sel(site="41.7889N_71.3790W")
    assert (waves.depth_m.item(), waves.shore_km.item()) == approx((1.1051, 0.48585608))
    with h5py.File(real_data / "formats/wpto_ri_wave_2010.h5") as raw:
        assert waves.hs_m.values == approx(raw["significant_wave_height"][:, 0])
        assert waves.energy_period_s.values == approx(raw["energy_period"][:, 0])


def test_sam_wave_csv(real_data):
    waves = opened(real_data, "wave", resource="formats/sam*").load().isel(site=0, time=0)
    assert (waves.hs_m.item(), waves.energy_period_s.item(), waves.lon.item()) == approx(
        (3.96809, 9.0372, -124.1346)
    )


def test_srw_in_a_leap_year(real_data):
    wind = opened(real_data, "wind", resource="formats/*.srw.gz", utc_offset=-7).load().wind_speed_m_s
    lines = gzip.decompress((real_data / "formats/wtk_colorado_2012.srw.gz").read_bytes()).splitlines()
    assert wind.sel(time="2012-01-01 07:00").item() == approx(4.831)
    assert wind.sel(time="2012-03-01 07:00").item() == approx(float(lines[5 + 59 * 24].split(b",")[3]))
