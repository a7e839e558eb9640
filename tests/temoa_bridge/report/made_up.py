"""Results written by hand, for cases that would be slow or hard to bring about in a real run."""

import json
import math
from itertools import product

from temoa_bridge.policy.scenario import GridSpec, ScenarioSpec, expand_scenarios
from temoa_bridge.results.rows import tables_of
from temoa_bridge.results.tables import Results


def target(name, year=2030, lcoe=100.0, breakeven=40.0, *, point="", scenario="base", **columns):
    """A row of cost_targets for 300 MW. A `status` other than an answer leaves the thresholds empty."""
    row = {
        "scenario": scenario,
        "candidate": f"{name} ({point})" if point else name,
        "portfolio": name if point else "",
        "point": point,
        "year": year,
        "capacity_mw": 300.0,
        "capacity_factor": 0.5,
        "lcoe": lcoe,
        "capex_per_kw": 30 * lcoe,
        "capacity_credit": 0.2,
        "dollar_year": 2022,
        "synthetic": False,
    }
    if "status" in columns:
        return row | columns
    multiplier = breakeven / lcoe
    answer = {
        "status": "already_economic" if multiplier >= 1 else "found",
        "monotone": "proven",
        "multiplier": multiplier,
        "breakeven_lcoe": breakeven,
        "reduction_pct": 100 * (1 - multiplier),
        "breakeven_capex_per_kw": 30 * lcoe * multiplier,
        "allowed_cost_per_kw_year": 4.38 * breakeven,
        "decline_pct_per_year": 100 * (1 - min(multiplier, 1) ** (1 / (year - 2025))),
    }
    return row | answer | columns


def results_of(targets, *, extends=None, state="complete", scale="all", notes=(), facts=None, **rows):
    """A note is a text, or a topic and a text. Further keywords are the rows of other tables."""
    facts = {
        ("run", "state"): state,
        ("run", "title"): "A made-up run",
        ("run", "dollar_year"): "2022",
        ("system", "time_slices"): "96",
        ("breakeven", "years"): json.dumps(sorted({row["year"] for row in targets})),
        ("breakeven", "scale"): scale,
        ("breakeven", "today"): "2025",
    } | (facts or {})
    notes = [("study", note) if isinstance(note, str) else note for note in notes]
    rows |= {
        "cost_targets": targets,
        "scenarios": [
            {
                "scenario": name,
                "objective": 1e5,
                "status": "optimal",
                "extends": (extends or {}).get(name, ""),
            }
            for name in dict.fromkeys(row["scenario"] for row in targets)
        ],
        "notes": [{"topic": topic, "note": note} for topic, note in notes],
        "provenance": [{"kind": kind, "name": name, "value": value} for (kind, name), value in facts.items()],
    }
    return Results(**tables_of(rows, [rows]))


def every_status():
    """One scenario with each kind of row that the tables must tell apart."""
    percentiles = {"reduction_p10_pct": -3.0, "reduction_p50_pct": 55.0, "reduction_p90_pct": 68.0}
    return results_of(
        [
            target("wind", 2030, 114, 50, point="low", **percentiles),
            target("wind", 2050, 114, 75, point="low"),
            target("wind", 2030, 121, 53, point="medium", monotone="no"),
            target("wind", 2050, 121, 130, point="medium"),
            target("wind", 2030, 128, point="high", status="never_built"),
            target("wind", 2050, 128, point="high", status="failed", cause="HiGHS ran out of memory"),
            target("wind", 2030, 116, 50.4, point="best_value"),
            target("wind", 2050, 118, 80, point="best_value"),
            *(
                target(
                    "wave",
                    year,
                    math.nan,
                    point=point,
                    status="infeasible",
                    capacity_mw=math.nan,
                    cause="no layout",
                )
                for point in ("low", "medium", "high")
                for year in (2030, 2050)
            ),
            target("tidal", 2030, math.nan, 61, synthetic=True),
            target("tidal", 2050, math.nan, 88, synthetic=True),
        ],
        notes=["An ordinary note."],
        warnings=[{"code": "units-assumed", "topic": "system", "text": "The units were guessed."}],
    )


def many_warnings():
    """Twenty guesses with awkward text, and stored after them three losses in the import."""
    guess = "Its <b>depth</b> was read as 100% m_{}, at $5 & $6. " + "State the unit in the study. " * 4
    warnings = [("unit-assumed", f"technology t{n}", guess.format(n).strip()) for n in range(20)]
    warnings += [("import-loss", "import", f"Rows of table_{n} were not carried.") for n in range(3)]
    return results_of(
        [target("wind", synthetic=True), target("wave", status="failed", cause="no memory")],
        warnings=[dict(zip(("code", "topic", "text"), row, strict=True)) for row in warnings],
    )


def overloaded():
    """Every notice at once, with many warnings, and with names, causes and sources that are far too long."""
    wide, long = "W" * 190, "It goes on for many more words than a page can hold. " * 20
    rows = [
        target(
            wide,
            year,
            scenario=wide,
            synthetic=True,
            monotone="no",
            cost_year=2019,
            gap_per_mwh=60.0,
            support_per_year=8e7,
        )
        for year in (2030, 2050)
    ]
    rows += [
        target(f"{status} {n}", scenario=wide, status=status, cause=f"{n} {long}", synthetic=True)
        for status in ("failed", "infeasible")
        for n in range(5)
    ]
    rows.append(target(wide, scenario="风" * 190, synthetic=True))
    return results_of(
        rows,
        state="running",
        facts={("run", "title"): long, ("system", "foresight"): "myopic (view 2, step 1)"},
        notes=[*((f"costs of technology {n}", f"{n} {long}") for n in range(9)), ("law", long)],
        levers=[{"scenario": wide, "lever": "edit", "value": long}],
        warnings=many_warnings().warnings.to_dict("records"),
    )


def gridded(grid, outcome, *, years=(2030,), candidates=("wind",), written=("base",), dollar_year=2022):
    """A grid's scenarios, named and stored as a run does it, after those that are `written`.

    `outcome` gives the break-even LCOE, or a status, from the year and the place of each lever's value in its list.
    """
    specs = [ScenarioSpec(name=name) for name in written]
    scenarios = expand_scenarios(specs, [GridSpec(**grid)], dollar_year)
    axes = GridSpec(**grid).axes(None)
    places = [(0,) * len(axes)] * len(written) + list(product(*(range(len(axis)) for axis in axes)))
    rows = []
    for scenario, place in zip(scenarios, places, strict=True):
        for name, year in product(candidates, years):
            found = outcome(year, *place)
            columns = {"status": found} if isinstance(found, str) else {"breakeven": found}
            lcoe = math.nan if name == "unpriced" else 100.0
            rows.append(target(name, year, lcoe, scenario=scenario.name, **columns))
    levers = [
        {"scenario": scenario.name, "lever": lever, "value": value}
        for scenario in scenarios
        for lever, value in scenario.levers.items()
    ]
    study = json.dumps({"title": "A grid", "scenario": [{"name": name} for name in written]})
    return results_of(rows, levers=levers, facts={("study", "json"): study})


def crowded(scenarios=40, portfolios=11):
    """Three points of each portfolio in every scenario and two years, with long names that differ in the middle."""
    targets, deployment, displaced = [], [], []
    for s in range(scenarios):
        scenario = f"a carbon price and dear gas, variant {s}, with the nuclear licences extended to 80 years"
        for p in range(portfolios):
            name = (
                f"{'W' * 150} {p}"
                if p == 1
                else f"offshore wind {p} with wave and ocean current near Cape Hatteras"
            )
            for step, point in enumerate(("low", "medium", "high")):
                for year in (2030, 2050):
                    breakeven = 40 + 1.5 * s + (year - 2030) * (1 + s % 3) + p
                    split = {
                        "energy_value": 35,
                        "capacity_value": 9,
                        "carbon_value": breakeven - 40,
                        "policy_value": -4,
                    }
                    extra = {"status": "never_built"} if (s + p + year) % 13 == 0 else split
                    row = target(
                        name,
                        year,
                        110 + 15 * p + 9 * step,
                        breakeven,
                        point=point,
                        scenario=scenario,
                        **extra,
                    )
                    targets.append(row | {"variance_kept": 0.05, "sigma": 0.3, "co2_avoided_t_per_mwh": 0.3})
                    cell = {key: row[key] for key in ("scenario", "candidate", "year", "synthetic")}
                    if s == 0:
                        deployment += [
                            cell | {"built_mw": mw, "lcoe": breakeven + (300 - mw) / 30}
                            for mw in (1, 150, 300)
                        ]
                    if s == 0 or p == 0:
                        displaced += [
                            cell | {"technology": f"E_PLANT_{t}", "gwh_per_year": 50.0 * (t - 2)}
                            for t in range(12)
                        ]
    return results_of(targets, deployment=deployment, displaced=displaced)
