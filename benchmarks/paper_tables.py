"""Refresh the manual's comparison with de Faria et al. (2022), in docs/validation/data/.

    python benchmarks/paper_tables.py table-1 report-2020 figure two-stage --reference NCreference.sqlite

`table-1` and `report-2020` run Temoa on `nc` and on the reference database, and write a CSV file. `figure` draws the
first of those files. `two-stage` prints the paper's method beside the exact one. All use the synthetic coast.
"""

import argparse
import time
from pathlib import Path

import matplotlib
import pandas as pd
from matplotlib.figure import Figure

import temoa_bridge
from offshore.common.files import write_text
from offshore.figures.style import series_look, styled
from offshore.portfolio.frontier import solve_portfolio
from offshore.sites.technology import build_site_tables
from offshore.study.study import load_offshore_study

FOLDER = Path(__file__).parents[1] / "docs" / "validation" / "data"
POINTS = ("low", "medium", "high")
YEARS = (2030, 2050)

# de Faria, de Queiroz and DeCarolis (2022), Table 1, in $/MWh: LCOE, then required LCOE in 2030 and 2050.
TABLE_1 = {
    "600/0/0": ((114, 50, 75), (121, 53, 80), (128, 56, 84)),
    "300/0/0": ((114, 50, 75), (126, 55, 83), (139, 61, 92)),
    "0/150/0": ((284, 58, 93), (288, 58, 94), (290, 54, 95)),
    "0/0/200": ((247, 56, 87), (296, 55, 90), (343, 56, 89)),
    "600/150/0": ((153, 52, 85), (164, 56, 90), (174, 57, 94)),
    "600/0/200": ((153, 52, 83), (168, 55, 91), (180, 57, 93)),
    "300/150/0": ((178, 54, 90), (195, 59, 99), (214, 60, 101)),
    "300/0/200": ((174, 53, 88), (198, 56, 93), (224, 60, 100)),
    "0/150/200": ((291, 55, 92), (315, 55, 92), (319, 56, 90)),
    "300/150/200": ((202, 54, 90), (227, 59, 85), (254, 59, 94)),
    "600/150/200": ((176, 54, 89), (192, 58, 90), (206, 57, 96)),
}
# DeCarolis and de Queiroz (2020), Table 1. Its LCOEs are those of the cheapest layouts.
REPORT_2020 = {
    "600/0/200": ((152, 48, 77),),
    "300/0/0": ((114, 46, 75),),
    "0/0/200": ((246, 76, 81),),
    "0/150/0": ((284, 50, 82),),
    "300/150/0": ((178, 52, 84),),
    "0/150/200": ((262, 50, 80),),
    "600/150/200": ((176, 50, 83),),
}
REFERENCE_SETTINGS = [
    "system.commodity=ELCRNWB",
    "system.utc_offset=-5",
    "system.seasons={s001=[3, 4, 5], s002=[6, 7, 8], s003=[9, 10, 11], s004=[12, 1, 2]}",
    "system.capacity_credit=0.2",  # what the file gives its own offshore wind
]
COMPARED_MIXES = ("300/0/0", "0/150/0", "0/0/200", "300/150/0")


def beside_published(
    study: str, published: dict, reference: str, out: Path, overrides: list[str]
) -> pd.DataFrame:
    """Run a study on both databases, in one folder so that they share its frontiers."""
    targets = {}
    for label, system in (("nc", []), ("NCreference", [f"system.database={reference}", *REFERENCE_SETTINGS])):
        start = time.process_time()
        results = temoa_bridge.run(study, out, overrides=[*overrides, *system], report=False)
        targets[label] = results.cost_targets.set_index(["portfolio", "point", "year"]).sort_index()
        statuses = [
            table["status"].value_counts().to_dict() for table in (results.frontier, results.cost_targets)
        ]
        print(f"{study} on {label}: {time.process_time() - start:.0f} s of CPU, {statuses}", flush=True)
    rows = []
    for mix, points in published.items():
        for point, (lcoe, *required) in zip(POINTS, points, strict=False):
            row = {"Mix": mix, "Point": point, "LCOE: published": lcoe}
            row["LCOE: ours"] = f"{targets['nc'].loc[(mix, point, YEARS[0]), 'lcoe']:.0f}"
            for year, theirs in zip(YEARS, required, strict=True):
                row[f"{year}: published"] = theirs
                for database in ("NCreference", "nc"):
                    row[f"{year}: {database}"] = (
                        f"{targets[database].loc[(mix, point, year), 'breakeven_lcoe']:.1f}"
                    )
            rows.append(row)
    return pd.DataFrame(rows)


def cheapest_points_only(study: str) -> str:
    """Return an override that leaves each portfolio its lowest-LCOE point alone."""
    tables = (
        f'{{name="{spec.name}", points=1, mw={{{", ".join(f"{name}={mw}" for name, mw in spec.mw.items())}}}}}'
        for spec in load_offshore_study(study)[0].portfolio
    )
    return f"portfolio=[{', '.join(tables)}]"


def two_stage_against_exact() -> pd.DataFrame:
    study, file = load_offshore_study("de-faria-2022")
    sites = build_site_tables(study.technology, file.folder)
    rows = []
    for spec in (spec for spec in study.portfolio if spec.name in COMPARED_MIXES):
        exact = solve_portfolio(study, spec, sites).points
        at_same_caps = {"method": "two-stage", "points": None, "lcoe_caps": list(exact["lcoe_cap"])}
        staged = solve_portfolio(study, spec.model_copy(update=at_same_caps), sites).points
        excess = staged["stage2_sigma"] / exact["sigma"] - 1
        rows.append(
            {
                "Mix": spec.name,
                "Exact: widest gap": f"{(exact['sigma'] / exact['sigma_bound'] - 1).max():.2%}",
                "Two-stage: widest gap": f"{(staged['stage2_sigma'] / staged['stage1_sigma'] - 1).max():.2%}",
                "The same, in sigma": f"{(staged['stage2_sigma'] - staged['stage1_sigma']).max():.4f}",
                "Stage 2 against exact": f"{excess.min():+.2%} to {excess.max():+.2%}",
                "Caps where stage 2 fails": f"{staged['stage2_sigma'].isna().sum()} of {len(staged)}",
            }
        )
    return pd.DataFrame(rows)


def write_table(name: str, table: pd.DataFrame) -> None:
    text = table.assign(Unit="$/MWh", **{"Our resource": "synthetic"}).to_csv(index=False)
    print(text, flush=True)
    write_text(FOLDER / f"{name}.csv", text)


@styled()
def draw_table_1() -> None:
    table = pd.read_csv(FOLDER / "table-1.csv")
    figure = Figure(figsize=(7.2, 3))
    panels = figure.subplots(1, len(YEARS), sharey=True)
    sides = {"The paper": ("published", "published"), "Ours (synthetic coast)": ("ours", "NCreference")}
    for axes, year in zip(panels, YEARS, strict=True):
        for index, (label, (lcoe, target)) in enumerate(sides.items()):
            x, y = table[f"LCOE: {lcoe}"], table[f"{year}: {target}"]
            axes.plot(x, y, linestyle="none", label=label, **series_look(index))
        axes.set(title=f"Built in {year}", xlabel="Today's LCOE ($/MWh)", ylim=(0, 110))
    panels[0].set_ylabel("Break-even LCOE ($/MWh)")
    panels[0].legend(loc="upper left", frameon=True)
    with matplotlib.rc_context({"svg.fonttype": "none"}):  # text stays text, which keeps the file small
        figure.savefig(FOLDER / "table-1.svg", metadata={"Date": None})


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("tables", nargs="+", choices=["table-1", "report-2020", "figure", "two-stage"])
    parser.add_argument("--reference", default="NCreference.sqlite", help="from github.com/TemoaProject/data")
    parser.add_argument("--out", type=Path, default=Path("out/paper"))
    arguments = parser.parse_args()
    for name in arguments.tables:
        out = arguments.out / name
        if name == "table-1":
            write_table(name, beside_published("de-faria-2022", TABLE_1, arguments.reference, out, []))
        elif name == "report-2020":
            cheapest = [cheapest_points_only("decarolis-2020")]
            write_table(
                name, beside_published("decarolis-2020", REPORT_2020, arguments.reference, out, cheapest)
            )
        elif name == "figure":
            draw_table_1()
        else:
            print(two_stage_against_exact().to_string(index=False))


if __name__ == "__main__":
    main()
