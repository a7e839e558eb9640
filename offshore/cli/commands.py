"""The `offshore` command, and each of its subcommands but `fetch`."""

from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from offshore.cli.fetch import fetch
from offshore.cli.shell import (
    EXIT_FAILED_CASES,
    OutOption,
    SetOption,
    StrictOption,
    StudyArgument,
    WorkersOption,
    new_app,
    print_table,
    print_warnings,
)

app = new_app("Turn wind, wave and current data into optimal offshore portfolios.")
app.add_typer(fetch, name="fetch")

# For each column that a command shows: its heading, and its decimals if it is a measure.
_HEADINGS: dict[str, tuple[str, int | None]] = {
    "portfolio": ("Portfolio", None),
    "case": ("Case", None),
    "point": ("Point", None),
    "technology": ("Technology", None),
    "sites": ("Sites", None),
    "room_mw": ("Room (MW)", 1),
    "best_capacity_factor": ("Best capacity factor", 3),
    "lowest_lcoe": ("Lowest LCOE ($/MWh)", 1),
    "lcoe_cap": ("LCOE cap ($/MWh)", 2),
    "lcoe": ("LCOE ($/MWh)", 2),
    "capacity_factor": ("Capacity factor", 4),
    "sigma": ("Standard deviation", 4),
    "sigma_bound": ("Lower bound", 4),
    "delivered_mw": ("Delivered (MW)", 2),
    "delivered_bound_mw": ("Upper bound (MW)", 2),
    "curtailed_mw": ("Curtailed (MW)", 2),
    "status": ("Status", None),
    "role": ("Role", None),
    "file": ("File", None),
    "rated_speed_m_s": ("Rated speed (m/s)", 2),
    "power_kw": ("Power (kW)", 2),
    "mass_kg": ("Mass (kg)", 2),
    "span_m": ("Span (m)", 2),
    "aspect_ratio": ("Aspect ratio", 2),
    "published_power_kw": ("Paper's power (kW)", 2),
    "power_ratio": ("Ours / paper's", 2),
    "system": ("System", None),
    "quantity": ("Quantity", None),
    "thesis": ("Thesis", 3),
    "ours": ("Ours", 3),
}

_SET_HELP = "Change a design: ufowt.KEY=VALUE, ship.KEY=VALUE or drift.KEY=VALUE. Repeatable."


def _print_answer(table: pd.DataFrame, *columns: str) -> None:
    """Print those of the columns that hold anything, and say so if the table rests on synthetic data."""
    shown = table[list(columns)].dropna(axis="columns", how="all")
    decimals = {name: places for name in columns if (places := _HEADINGS[name][1]) is not None}
    shown = shown.round(decimals).rename(columns={name: _HEADINGS[name][0] for name in columns})
    if "synthetic" in table and table["synthetic"].any():
        shown["Data"] = table["synthetic"].map({True: "synthetic", False: ""})
    print_table(shown)


def _print_ending(out: Path, notes_file: str) -> None:
    print_warnings()
    print(f"The results are in {out}, and the notes on them in {out / notes_file}.")


@app.command()
def frontier(
    study: StudyArgument,
    out: OutOption,
    overrides: SetOption = None,
    figures: Annotated[bool, typer.Option(help="Draw the maps, frontiers and layouts.")] = True,
    strict: StrictOption = False,
    workers: WorkersOption = None,
) -> None:
    """Solve each portfolio's frontier of LCOE against variability, with a proven bound at every point."""
    from offshore.common.pool import default_workers
    from offshore.portfolio.points import shortfalls
    from offshore.workflows.frontiers import ANSWER_COLUMNS, solve_frontiers
    from offshore.workflows.study_call import NOTES_FILE

    points = solve_frontiers(
        study,
        out,
        overrides=overrides or (),
        figures=figures,
        strict=strict,
        workers=workers or default_workers(),
    ).frontier
    _print_answer(points, *ANSWER_COLUMNS, "role")
    for shortfall in shortfalls(points):
        print(shortfall)
    _print_ending(out, NOTES_FILE)
    if (points["status"] == "failed").any():
        raise typer.Exit(EXIT_FAILED_CASES)


@app.command()
def fused(
    study: StudyArgument,
    out: OutOption,
    overrides: SetOption = None,
    strict: StrictOption = False,
    workers: WorkersOption = None,
) -> None:
    """Choose designs, sites and a hub to deliver the most power through one line under each LCOE cap."""
    from offshore.common.pool import default_workers
    from offshore.workflows.fused import NOTES_TABLE, solve_fused

    points = solve_fused(
        study, out, overrides=overrides or (), strict=strict, workers=workers or default_workers()
    ).points
    _print_answer(
        points, "case", "lcoe_cap", "lcoe", "delivered_mw", "delivered_bound_mw", "curtailed_mw", "status"
    )
    if points["status"].isin(["time_limit", "failed"]).any():
        print("Some points were not proven within fused.gap. Raise fused.max_nodes, or widen the gap.")
    _print_ending(out, f"{NOTES_TABLE}.csv")
    if (points["status"] == "failed").any():
        raise typer.Exit(EXIT_FAILED_CASES)


@app.command()
def kite(
    out: OutOption,
    design_depth_m: Annotated[
        float | None, typer.Option(help="The depth at which a kite is rated. Default 50.")
    ] = None,
    buoyancy_share: Annotated[
        float | None,
        typer.Option(
            help="The most that a structure may weigh, as a share of the water it displaces. Default 0.5."
        ),
    ] = None,
    foam_kg_m3: Annotated[
        float | None, typer.Option(help="The density of the wing's foam. Default 400.")
    ] = None,
) -> None:
    """Search for the most powerful kite at each of ten rated speeds, and compare with Maceda et al."""
    from offshore.workflows.devices import design_kites
    from offshore.workflows.study_call import NOTES_FILE

    designs = design_kites(
        out, design_depth_m=design_depth_m, buoyancy_share=buoyancy_share, foam_kg_m3=foam_kg_m3
    )
    ours = "rated_speed_m_s", "status", "power_kw", "mass_kg", "span_m", "aspect_ratio"
    _print_answer(designs, *ours, "published_power_kw", "power_ratio")
    _print_ending(out, NOTES_FILE)


@app.command()
def mobile(
    out: OutOption, overrides: Annotated[list[str] | None, typer.Option("--set", help=_SET_HELP)] = None
) -> None:
    """Solve the unmoored turbine and the energy ship: polars, power curves and design sweeps."""
    from offshore.workflows.devices import solve_mobile
    from offshore.workflows.study_call import NOTES_FILE

    tables = solve_mobile(out, overrides=overrides or ())
    _print_answer(tables["comparison"], "system", "quantity", "thesis", "ours")
    if overrides:
        print("The thesis's figures are for its own designs, without your changes.")
    _print_ending(out, NOTES_FILE)


@app.command()
def sites(
    study: StudyArgument,
    out: OutOption,
    overrides: SetOption = None,
    maps: Annotated[bool, typer.Option(help="Draw maps of capacity factor and LCOE.")] = True,
    strict: StrictOption = False,
) -> None:
    """Store each technology's site table, with maps, so that later runs need not read the resource."""
    from offshore.workflows.sites import NOTES_TABLE, store_sites

    stored = store_sites(study, out, overrides=overrides or (), maps=maps, strict=strict)
    _print_answer(
        stored.overview(), "technology", "sites", "room_mw", "best_capacity_factor", "lowest_lcoe", "file"
    )
    print('To reuse a table, give a technology site_table = "PATH/FILE.nc".')
    _print_ending(out, f"{NOTES_TABLE}.csv")
