"""The library calls behind `offshore kite` and `offshore mobile`."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from offshore.common import progress
from offshore.common.diagnostics import WARNINGS_FILE, reported_warnings, warnings_table
from offshore.common.outputs import figure_files, writing_outputs
from offshore.common.settings import parse
from offshore.devices.kite.design import DesignAssumptions, compared_designs
from offshore.devices.mobile.designs import Designs, design_sweep, drift_curves, drift_sweep, load_designs
from offshore.devices.mobile.drift import best_drift, drift
from offshore.devices.mobile.polar import ACROSS_WIND_DEG, DOWNWIND_DEG, best_heading, polar
from offshore.figures.devices import kite_designs_figure, mobile_figures
from offshore.figures.style import save_figure
from offshore.resource.vertical import OFFSHORE_SHEAR_EXPONENT
from offshore.workflows.study_call import NOTES_FILE, write_results

WINDS_M_S = np.arange(1.0, 31.0)
ANGLES_DEG = np.arange(0.0, 181.0, 5.0)
_WINDS_10M_M_S = np.arange(1.0, 20.1, 0.5)
_CURVE_COLUMNS = ["wind_m_s", "wind_angle_deg", "vessel_m_s", "net_mw", "share_of_rated"]
_DRAWN_TABLES = ("power_curves", "shear", "design_sweep", "drift_curves", "drift_sweep")
_MOBILE_TABLES = ("polars", "comparison", *_DRAWN_TABLES)
_MOBILE_FIGURES = ("polar_ufowt", "polar_ship", *_DRAWN_TABLES)
_KITE_NOTE = (
    "The paper's drag, foam and buoyancy constants are unpublished, so its designs cannot be reproduced."
)
_CHANGED_DESIGN_NOTE = (
    "The thesis's figures in comparison.csv are for its own designs, without these changes: "
)


def design_kites(
    out: str | Path,
    *,
    design_depth_m: float | None = None,
    buoyancy_share: float | None = None,
    foam_kg_m3: float | None = None,
) -> pd.DataFrame:
    """Find the most powerful kite at each of ten rated speeds, and compare it with that of Maceda et al.

    Parameters
    ----------
    out : str or Path
        The folder for kite_designs.csv, its figure, notes.txt and warnings.csv.
    design_depth_m : float, default 50
        The depth at which a kite is rated [m].
    buoyancy_share : float, default 0.5
        The most that a structure may weigh [share of the water that it displaces].
    foam_kg_m3 : float, default 400
        The density of the wing's foam [kg/m3].

    Returns
    -------
    DataFrame
        One row for each `rated_speed_m_s` [m/s], with `power_kw` [kW], `mass_kg` [kg] and `span_m` [m], and the
        paper's values in the `published_*` columns. `power_ratio` is our power over theirs, `mass_share` is the mass
        over that of the water displaced, and `structure_binds` says whether the structure rules out the most
        powerful geometry. A speed that no kite can bear has the `status` "infeasible" and no numbers.

    Raises
    ------
    InputError
        If a value is out of range, or `out` cannot be written to.

    Examples
    --------
    >>> import offshore
    >>> designs = offshore.design_kites("kites", design_depth_m=50)
    >>> designs.loc[2, ["rated_speed_m_s", "power_kw"]].astype(float).round().tolist()
    [1.0, 151.0]
    """
    options = {"design_depth_m": design_depth_m, "buoyancy_share": buoyancy_share, "foam_kg_m3": foam_kg_m3}
    given = {name: value for name, value in options.items() if value is not None}
    assumptions = parse(DesignAssumptions, given, "offshore kite")
    outputs = [NOTES_FILE, WARNINGS_FILE, "kite_designs.csv", *figure_files(["kite_designs"])]
    with reported_warnings() as found, writing_outputs(out, "kite", outputs) as folder:
        designs = compared_designs(assumptions)
        write_results(folder.path, {"kite_designs": designs.round(6)}, warnings_table(found), [_KITE_NOTE])
        save_figure(kite_designs_figure(designs), folder.path, "kite_designs")
    return designs


def solve_mobile(out: str | Path, *, overrides: Sequence[str] = ()) -> dict[str, pd.DataFrame]:
    """Solve the unmoored turbine and the energy ship of Connolly (2022): polars, power curves and design sweeps.

    Parameters
    ----------
    out : str or Path
        The folder for the tables, figures, notes.txt and warnings.csv.
    overrides : sequence of str, optional
        Changes to a design, each as "ufowt.KEY=VALUE", "ship.KEY=VALUE" or "drift.KEY=VALUE".

    Returns
    -------
    dict of DataFrame
        Each table by the stem of its CSV file. Speeds are in [m/s], angles in [degrees], and powers in [MW] on
        board, before availability and the losses on the way ashore.

    Notes
    -----
    `polars` has the best steady state of each system by wind speed and angle, where 0 is a headwind. Where nothing
    can be gained, its powers are 0 and its controls are empty. `power_curves` has the net power under each rule of
    heading, `shear` the same by the wind at 10 m, and `design_sweep` the effect of one parameter at a time in 11 m/s.
    `drift_curves` and `drift_sweep` are of the one-dimensional turbine, under both readings of its thruster term;
    their speeds are shares of the wind's, and their powers shares of a moored turbine's. `comparison` sets the
    thesis's results beside ours.

    Raises
    ------
    InputError
        If an override names no key of a design or is out of range, or `out` cannot be written to.

    Examples
    --------
    >>> import offshore
    >>> tables = offshore.solve_mobile("mobile")
    >>> turbine = tables["power_curves"].query("system == 'ufowt' and case == 'best'")
    >>> round(float(turbine["net_mw"].max()))
    15
    """
    outputs = [
        NOTES_FILE,
        WARNINGS_FILE,
        *(f"{stem}.csv" for stem in _MOBILE_TABLES),
        *figure_files(_MOBILE_FIGURES),
    ]
    with reported_warnings() as found:
        designs = load_designs(overrides)
        with writing_outputs(out, "mobile", outputs) as folder:
            tables = mobile_tables(designs)
            notes = [
                *designs.ship.hull_notes(),
                *([_CHANGED_DESIGN_NOTE + ", ".join(overrides)] if overrides else []),
            ]
            rounded = {name: table.round(9) for name, table in tables.items()}
            write_results(folder.path, rounded, warnings_table(found), notes)
            for stem, figure in mobile_figures(tables).items():
                save_figure(figure, folder.path, stem)
    return tables


def mobile_tables(designs: Designs | None = None) -> dict[str, pd.DataFrame]:
    """Solve the mobile wind models of Connolly (2022), and return their tables by name.

    The designs are the thesis's unless `load_designs` made others. Powers are those on board,
    before availability and the losses on the way ashore.
    """
    designs = designs or load_designs()
    tables: dict[str, pd.DataFrame] = {}
    steps: dict[str, Callable[[], pd.DataFrame]] = {
        "polars": lambda: _polars(designs),
        "power_curves": lambda: _power_curves(designs, tables["polars"]),
        "shear": lambda: _under_shear(designs),
        "design_sweep": lambda: design_sweep(designs),
        "drift_curves": lambda: drift_curves(designs.drift),
        "drift_sweep": lambda: drift_sweep(designs.drift),
        "comparison": lambda: _beside_thesis(designs, tables["polars"], tables["power_curves"]),
    }
    with progress.task("Solving the mobile systems", len(steps)) as advance:
        for name, solve in steps.items():
            tables[name] = solve()
            advance()
    return tables


def _polars(designs: Designs) -> pd.DataFrame:
    polars = {system: polar(vessel, WINDS_M_S, ANGLES_DEG) for system, vessel in designs.systems.items()}
    return pd.concat(polars, names=["system"]).reset_index("system").reset_index(drop=True)


def _power_curves(designs: Designs, polars: pd.DataFrame) -> pd.DataFrame:
    curves = {}
    for system in designs.systems:
        own = polars[polars["system"] == system]
        curves[system, "best"] = best_heading(own)
        curves[system, "across-wind"] = own[own["wind_angle_deg"] == ACROSS_WIND_DEG]
    turbine = designs.ufowt
    curves["ufowt", "regeneration"] = polar(turbine.changed(regeneration=True), WINDS_M_S, DOWNWIND_DEG)
    curves["ufowt", "at-rest"] = polar(turbine.changed(max_speed_m_s=0), WINDS_M_S, 0)
    moored = {"wind_m_s": WINDS_M_S, "vessel_m_s": 0.0, "net_mw": turbine.moored_mw(WINDS_M_S)}
    curves["ufowt", "moored"] = pd.DataFrame(moored)
    table = pd.concat(
        curve.assign(
            system=system, case=case, share_of_rated=curve["net_mw"] / designs.systems[system].unit_mw
        )
        for (system, case), curve in curves.items()
    )
    return table[["system", "case", *_CURVE_COLUMNS]].reset_index(drop=True)


def _under_shear(designs: Designs) -> pd.DataFrame:
    """Return each system on its best heading in the same weather, which gives the taller more wind."""
    curves = []
    for system, vessel in designs.systems.items():
        wind_m_s = _WINDS_10M_M_S * (vessel.height_m / 10) ** OFFSHORE_SHEAR_EXPONENT  # eq. 3.21
        best = best_heading(polar(vessel, wind_m_s, vessel.headings_deg))
        share = best["net_mw"] / vessel.unit_mw
        curves.append(best.assign(system=system, wind_10m_m_s=_WINDS_10M_M_S, share_of_rated=share))
    return pd.concat(curves, ignore_index=True)[["system", "wind_10m_m_s", *_CURVE_COLUMNS]]


def _beside_thesis(designs: Designs, polars: pd.DataFrame, power_curves: pd.DataFrame) -> pd.DataFrame:
    """Return what the thesis reports of its own designs, beside what these designs give."""
    points = polars.set_index(["system", "wind_m_s", "wind_angle_deg"]).sort_index()
    downwind_mw = points.loc["ufowt"].xs(DOWNWIND_DEG, level="wind_angle_deg")["net_mw"]
    ship = points.loc["ship"]
    curves = power_curves.set_index(["system", "case", "wind_m_s"])
    base, at_rest = designs.drift, drift(designs.drift, 0)
    largest = base.model_copy(update={"thruster_area_ratio": 78.5 / 5030})  # Tables 2.2 and 2.3
    regained_mw = curves.loc[("ufowt", "regeneration", 11), "net_mw"] - downwind_mw[11]
    rows = [
        ("drift", "power ratio at rest", 0.5, at_rest.power_ratio),
        (
            "drift",
            "power ratio at rest, 1 m/s current in 11.2 m/s",
            0.92,
            drift(base, 0, 1 / 11.2).power_ratio,
        ),
        ("drift", "gain from moving, share of moored power", 0.13, best_drift(base).net - at_rest.net),
        ("drift", "best net share with the largest thrusters", 0.78, best_drift(largest).net),
        ("ufowt", "downwind in 11 m/s, MW", 9.1, downwind_mw[11]),
        ("ufowt", "downwind in 13 m/s, MW", 15, downwind_mw[13]),
        ("ufowt", "gain from regeneration in 11 m/s, MW", 0, regained_mw),
        ("ufowt", "speed into a 10 m/s wind, m/s", 0, points.loc[("ufowt", 10, 0), "vessel_m_s"]),
        ("ship", "most net power, MW (thesis: below this)", 1.6, ship["net_mw"].max()),
        ("ship", "most in a headwind, MW", 0, ship.xs(0, level="wind_angle_deg")["net_mw"].max()),
        ("ship", "median speed when producing, m/s", 10, ship.loc[ship["net_mw"] > 0, "vessel_m_s"].median()),
    ]
    table = pd.DataFrame(rows, columns=["system", "quantity", "thesis", "ours"])
    return table.astype({"ours": float})
