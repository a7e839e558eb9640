"""Real wind and real waves, 2007-2009, through a mixed frontier to cost targets on the built-in system."""

import numpy as np
import pandas as pd
from pytest import approx

import temoa_bridge
from offshore.devices.catalog import load_device
from offshore.resource.shape import make_resource, site_frame

STUDY = """
[system]
database = "nc"

[breakeven]
years = [2030, 2050]

[technology.wind]
device = "wind-6mw"
resource = '{data}/wind/*.csv.gz'
years = [2007, 2009]
bathymetry = '{data}/geo/mabsab_all.asc.gz'
coastline = '{data}/geo/Coastline_NC.csv'
max_units = 50
radius_km = 300

[technology.wave]
device = "wave-1.5mw"
resource = '{data}/wave/WaveHsTp.npz'
start = 2000-01-01T00:00:00
years = [2007, 2009]
bathymetry = '{data}/geo/mabsab_all.asc.gz'
coastline = '{data}/geo/Coastline_NC.csv'
radius_km = 300

[[portfolio]]
name = "wind and wave"
mw = {{ wind = 300, wave = 75 }}
points = 3
capacity_credit = 0.2
"""


def raw_wind(data, site):
    """Return a site's 100 m speeds by UTC hour, read without the product's readers."""
    years = []
    for path in sorted(data.glob("wind/*_200[789]_*.csv.gz")):
        facts = pd.read_csv(path, nrows=1, header=None).iloc[0].dropna().tolist()
        if str(facts[1]) == site:
            rows = pd.read_csv(path, skiprows=1)
            hours = pd.to_datetime(rows[["Year", "Month", "Day", "Hour"]]) - pd.Timedelta(hours=int(facts[5]))
            years.append(rows["wind speed at 100m (m/s)"].set_axis(hours))
    return pd.concat(years)


def raw_megawatts(data, placed):
    sites = site_frame([placed.lat], [placed.lon], depth_m=100, shore_km=30)
    if placed.technology == "wind":
        speeds = raw_wind(data, placed.site)
        time, variables = speeds.index, {"wind_speed_m_s": speeds.to_numpy().reshape(1, -1, 1)}
    else:
        with np.load(data / "wave/WaveHsTp.npz") as waves:
            row = [np.abs(waves["LatLong"][:, 0] - placed.lat).argmin()]
            variables = {"hs_m": waves["HsNC"][row], "peak_period_s": waves["TpNC"][row]}
        time = pd.date_range("2000-01-01", "2009-12-31 23:00", freq="h")
    device = load_device({"wind": "wind-6mw", "wave": "wave-1.5mw"}[placed.technology], data, {})
    output = device.capacity_factor(make_resource(sites, time, variables, levels_m=[100]))[0]
    return pd.Series(output * device.unit_mw * placed.units, time)


def test_real_wind_and_waves_give_cost_targets(real_data, tmp_path):
    (tmp_path / "study.toml").write_text(STUDY.format(data=real_data.as_posix()))
    results = temoa_bridge.run(tmp_path / "study.toml", tmp_path / "out", report=False)

    targets = results.cost_targets
    assert len(targets) == 6 and set(targets["status"]) == {"found"} and set(targets["year"]) == {2030, 2050}
    # Regression values. Only the cheapest layout is the same whichever way the search goes.
    by_point = targets.pivot(index="year", columns="point", values="breakeven_lcoe")
    assert by_point["low"].tolist() == approx([44.40, 92.32], rel=1e-3)
    assert by_point["high"].tolist() == approx(by_point["low"].tolist(), rel=0.025)
    frontier = results.frontier.sort_values("lcoe")
    assert frontier["sigma"].is_monotonic_decreasing

    # A shift of an hour or a day between wind and waves would change sigma.
    steadiest = frontier.iloc[-1]
    layout = results.layouts[results.layouts["point"] == steadiest["point"]]
    assert layout.groupby("technology")["units"].sum().to_dict() == {"wave": 50, "wind": 50}
    megawatts = pd.concat(
        [raw_megawatts(real_data, placed) for placed in layout.itertuples()], axis=1, join="inner"
    )
    share = megawatts.sum(axis=1) / 375
    assert (steadiest["capacity_factor"], steadiest["sigma"]) == approx(
        (share.mean(), share.std(ddof=0)), abs=1e-6
    )
