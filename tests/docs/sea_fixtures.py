"""Inputs and servers for the examples on resource data and devices."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.offshore.resource.loopback import Reply, serving
from tests.offshore.resource.provider_files import toolkit_text, toolkit_year, write_netcdf

HOURS = pd.date_range("2013", periods=8760, freq="h", name="time")


def swinging(mean, days):
    """Return a year of hourly values that rise and fall by half of their mean."""
    return (mean * (1 + 0.5 * np.sin(2 * np.pi * np.arange(len(HOURS)) / (24 * days)))).round(3)


@pytest.fixture
def loopback_providers(tmp_path_factory, monkeypatch):
    """Put a loopback server in $MIRROR that answers as the WIND Toolkit and as ERDDAP."""
    relief = tmp_path_factory.mktemp("provider") / "relief.nc"
    write_netcdf(
        relief,
        {
            "latitude": ("latitude", np.linspace(35, 36, 5)),
            "longitude": ("longitude", np.linspace(-76, -75, 5)),
            "z": ("latitude longitude", np.full((5, 5), -30.0)),
        },
    )
    wind = toolkit_text(toolkit_year(2013), {100: swinging(9, days=4)}, lat=35.42, lon=-75.12).encode()
    with serving(lambda request: Reply(wind if "wtk" in request.route else relief.read_bytes())) as (url, _):
        environment = {"MIRROR": url, "no_proxy": "127.0.0.1", "NLR_API_KEY": "key", "NLR_EMAIL": "address"}
        for name, value in environment.items():
            monkeypatch.setenv(name, value)
        yield


@pytest.fixture
def list_of_wind_sites():
    Path("wtk_site_summary2007_2014.csv").write_text("latitude,longitude\n35.42,-75.12\n")


@pytest.fixture
def output_of_two_sites():
    pd.DataFrame({"north": swinging(0.4, days=0.5), "south": swinging(0.3, days=14)}, HOURS).to_csv(
        "output.csv"
    )


@pytest.fixture
def a_year_of_wind_and_load():
    time = HOURS.tz_localize("UTC")
    pd.DataFrame({"capacity_factor": swinging(0.4, days=4)}, time).to_csv("wind.csv")
    pd.DataFrame({"load_mw": swinging(16_000, days=1)}, time).to_csv("load.csv")
