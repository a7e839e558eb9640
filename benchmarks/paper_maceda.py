"""Print the manual's comparison with Maceda et al., on kites and fused portfolios.

    python benchmarks/paper_maceda.py kite-costs frontiers as-run
    python benchmarks/paper_maceda.py daily-means --wind 'Offshore_*_35.4208243_-75.12.csv'

The first three parts use the synthetic coast. The last needs hourly WIND Toolkit files of one site.
"""

import argparse
import tempfile
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

import offshore

# Table 4: the mean LCOE of the cheapest tenth of the sites, without a line, in $/MWh, by rated speed in m/s.
TABLE_4 = {"0.5": 30.06, "0.75": 23.49, "1.0": 23.86, "1.25": 28.49, "1.5": 39.90}
KITES = [f"kite {speed} m/s" for speed in TABLE_4]
# The output saved with the authors' code (github.com/vaduraes/OceanPortfolioOptimization): mean MW delivered
# through a 1,200 MW line, by LCOE cap. It used 2007 alone, daily means, and older kites than the paper's.
AUTHORS_MW = {
    "18 MW wind": {60: 688, 70: 819, 80: 894, 90: 944, 110: 1004, 130: 1043},
    "18 MW wind and kites": {50: 855, 60: 941, 70: 984, 80: 1012, 90: 1034, 110: 1063, 130: 1083},
}


def fused_points(study: str | dict, overrides: Sequence[str] = ()) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as out:
        points = offshore.solve_fused(study, out, overrides=overrides, figures=False).points
    sent_mw = points["generated_mw"] - points["curtailed_mw"]
    sent_on_daily_means_mw = points["generated_mw"] - points["curtailed_daily_mw"]
    return points.assign(on_daily_means_mw=points["delivered_mw"] * sent_on_daily_means_mw / sent_mw)


def kite_costs() -> pd.DataFrame:
    """The LCOE of the published kites at their best sites, in $/MWh, on synthetic currents."""
    technologies = {
        speed: {"device": f"kite-published-{speed}", "resource": "synthetic-nc"} for speed in TABLE_4
    }
    with tempfile.TemporaryDirectory() as out:
        sites = offshore.store_sites({"technology": technologies}, out, maps=False).sites
    ours = sites.groupby("technology")["lcoe"].agg(lambda lcoe: lcoe.nsmallest(len(lcoe) // 10).mean())
    return pd.DataFrame({"table_4": TABLE_4, "ours": ours, "ratio": ours / pd.Series(TABLE_4)})


def frontiers() -> pd.DataFrame:
    """Both ends of each frontier of the `maceda` study, on the synthetic coast."""
    cases = fused_points("maceda").groupby("case", sort=False)
    ends = {"first": cases.first(), "last": cases.last()}
    columns = ["lcoe", "delivered_mw", "capacity_mw", "hub_lat", "hub_shore_km"]
    return pd.concat({end: points[columns] for end, points in ends.items()}, axis=1)


def as_run() -> pd.DataFrame:
    """Mean MW delivered under the rules of the authors' code, on the synthetic coast, by LCOE cap."""
    wind = 'wind = ["wind-18mw"]'
    kites = f"kites = {KITES}"
    designs = {
        "18 MW wind": f"designs = {{ {wind} }}",
        "18 MW wind and kites": f"designs = {{ {wind}, {kites} }}, max_designs = {{ kites = 2 }}",
        "kites": f"designs = {{ {kites} }}, max_designs = {{ kites = 2 }}",
    }
    caps = list(AUTHORS_MW["18 MW wind and kites"])
    cases = (
        f'{{ name = "{name}", lcoe_caps = {caps}, fused = {{ line_mw = 1200, {keys} }} }}'
        for name, keys in designs.items()
    )
    points = fused_points("maceda", ["variant=as-run", f"portfolio=[{', '.join(cases)}]"])
    ours = points.pivot_table(["delivered_mw", "on_daily_means_mw"], "lcoe_cap", "case", dropna=False)
    return ours.join(pd.concat({"authors_mw": pd.DataFrame(AUTHORS_MW)}, axis=1)).T


def daily_means(wind_files: str) -> pd.DataFrame:
    """What averaging to days hides: 18 MW turbines at one real site, on a 1,200 MW line."""
    turbine = {"device": "wind-18mw", "resource": str(Path(wind_files).resolve()), "max_units": 400}
    study = {
        "technology": {"wind": turbine | {"default_depth_m": 30}},
        "portfolio": [{"name": "wind", "points": 5, "fused": {"line_mw": 1200, "designs": ["wind"]}}],
    }
    points = fused_points(study)
    return points[["capacity_mw", "curtailed_mw", "curtailed_daily_mw"]].assign(
        energy_overstated_pct=100 * (points["on_daily_means_mw"] / points["delivered_mw"] - 1)
    )


def main() -> None:
    parts = {part.__name__.replace("_", "-"): part for part in (kite_costs, frontiers, as_run, daily_means)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--wind", help="a pattern for the WIND Toolkit files of one site")
    options = parser.parse_args()
    if "daily-means" in options.parts and not options.wind:
        parser.error("daily-means needs --wind")
    for name in options.parts:
        table = daily_means(options.wind) if name == "daily-means" else parts[name]()
        print(f"\n{parts[name].__doc__}\n{table.round(1).to_string()}", flush=True)


if __name__ == "__main__":
    main()
