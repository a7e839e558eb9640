"""The columns of each stored table, declared once as the fields of its row.

The stored schema, the checks, the headings and the manual's reference all follow from these. To add a column, add
a field at the end of its row, fill it where the row is made, and run docs/generate.py. Stores that were written
without it read it as empty, so give it a type that can be empty: str, float, `int | None` or `bool | None`.
"""

import math
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields
from typing import Any, dataclass_transform

import pandas as pd

from temoa_bridge.breakeven.uncertainty import PERCENTILES
from temoa_bridge.system.currency import US_DOLLAR

PERCENTILE_COLUMNS = {f"P{level}": f"reduction_p{level}_pct" for level in PERCENTILES}

# By annotation: the pandas dtype, and the value of an empty cell. Without one, every row must give the column.
_TYPES: dict[object, tuple[str, Any]] = {
    str: ("str", ""),
    float: ("float64", math.nan),
    int: ("int64", MISSING),
    bool: ("bool", MISSING),
    int | None: ("Int64", None),
    bool | None: ("boolean", None),
}


@dataclass(frozen=True)
class StoredColumn:
    name: str
    dtype: str
    empty: Any
    heading: str
    unit: str
    description: str


def column(heading: str, description: str, unit: str = "", **default: Any) -> Any:
    """Declare a field of a row. The heading is in words, and the description is Markdown for the manual.

    "$" in the unit stands for the run's currency. `empty=` is the value in a store that lacks the column.
    """
    return {"heading": heading, "description": description, "unit": unit} | default


@dataclass_transform(kw_only_default=True, frozen_default=True)
def table_row[Row](row_type: type[Row]) -> type[Row]:
    """Make a frozen dataclass whose fields, each declared by `column`, are empty unless they are given."""
    for name, annotation in row_type.__annotations__.items():
        dtype, empty = _TYPES[annotation]
        declared = StoredColumn(name, dtype, **{"empty": empty} | getattr(row_type, name))
        setattr(row_type, name, field(default=declared.empty, metadata={"column": declared}))
    return dataclass(frozen=True, kw_only=True)(row_type)


def columns_of(row_type: type) -> dict[str, StoredColumn]:
    return {each.name: each.metadata["column"] for each in fields(row_type)}


def typed_rows[Row](row_type: type[Row], table: pd.DataFrame) -> list[Row]:
    """Return a table's rows as records. Columns that a later release added are not among their fields."""
    known = table[[name for name in columns_of(row_type) if name in table]]
    return [row_type(**values) for values in known.to_dict("records")]


_SCENARIO = column("Scenario", "The scenario's name.")
_STATUS = column("Status", "See [Statuses](../results/statuses.md).")
_CANDIDATE = column("Candidate", 'The candidate\'s name. Those of a portfolio are named like "wind (low)".')
_YEAR = column("Year", "The year in which the candidate is offered.")
_FORESIGHT = column(
    "Foresight",
    '"perfect", or such as "myopic (view 2, step 1)". [A myopic run](../how-to/own-model.md#myopic-runs) '
    "leaves some columns empty, and others cover only the window that commits the year.",
)
_SYNTHETIC = column("Synthetic", "Whether the candidate rests on synthetic data.")


@table_row
class CaseRow:
    """The columns that name a case. A row that extends this one starts with them."""

    scenario: str = _SCENARIO
    candidate: str = _CANDIDATE
    year: int = _YEAR


@table_row
class TargetRow:
    scenario: str = _SCENARIO
    candidate: str = _CANDIDATE
    portfolio: str = column("Portfolio", "Empty for a plain candidate.")
    point: str = column(
        "Point",
        "low, medium, high or best_value; empty for a plain candidate. A best_value layout differs by scenario "
        "and year, and so does its `lcoe`.",
    )
    year: int = _YEAR
    capacity_mw: float = column("Capacity", "The size offered.", "MW")
    capacity_factor: float = column("Capacity factor", "Mean available output, as a share of the capacity.")
    lcoe: float = column(
        "LCOE today",
        "Empty for a candidate without costs, as are the multiplier, the reductions, the decline and the "
        "capital costs.",
        "$/MWh",
    )
    multiplier: float = column(
        "Multiplier",
        "The largest factor on the candidate's costs at which all of it is built. With "
        '`scale = "capital"`, on its capital cost alone.',
    )
    breakeven_lcoe: float = column("Break-even LCOE", "The target: the LCOE at that multiplier.", "$/MWh")
    reduction_pct: float = column(
        "Reduction needed",
        "100 (1 \N{MINUS SIGN} `multiplier`). Negative where the candidate is already economic.",
        "%",
    )
    entry_lcoe: float = column(
        "Entry LCOE", "The highest LCOE at which the first megawatt is built.", "$/MWh"
    )
    average_lcoe: float = column(
        "Average LCOE", "The LCOE at which the whole project saves the system as much as it costs.", "$/MWh"
    )
    status: str = _STATUS
    cause: str = column(
        "Cause", "Why there is no target, or why one of the figures that explain it is missing."
    )
    monotone: str = column(
        "Monotone",
        "Whether a lower cost never builds less: proven, observed (in a scan of probes), or no. With no, the "
        "target is the highest cost that was found to build all.",
    )
    bracket_low_lcoe: float = column(
        "Bracket's low end", "The end of the bisection at which all is built.", "$/MWh"
    )
    bracket_high_lcoe: float = column(
        "Bracket's high end", "The end of the bisection at which not all is built.", "$/MWh"
    )
    energy_value: float = column(
        "Energy value",
        "What is left of `breakeven_lcoe` after the next three parts. All four are empty with "
        "`value_split = false`.",
        "$/MWh",
    )
    capacity_value: float = column("Capacity value", "The part that the reserve margin pays.", "$/MWh")
    carbon_value: float = column(
        "Carbon value",
        "The part that goes with the CO2 caps and prices, once the other policies are lifted.",
        "$/MWh",
    )
    policy_value: float = column(
        "Other policy value",
        "The part that goes when the policies other than carbon's are lifted, with the candidate's tax credits.",
        "$/MWh",
    )
    capex_per_kw: float = column("Capital cost today", "Empty where it is not known.", "$/kW")
    breakeven_capex_per_kw: float = column(
        "Target capital cost",
        "The capital cost that the target implies: `multiplier` \N{MULTIPLICATION SIGN} `capex_per_kw`.",
        "$/kW",
    )
    allowed_cost_per_kw_year: float = column(
        "Allowed cost",
        "All that a kilowatt may cost in a year: `breakeven_lcoe` \N{MULTIPLICATION SIGN} `capacity_factor` "
        "\N{MULTIPLICATION SIGN} 8.76.",
        "$/kW-year",
    )
    decline_pct_per_year: float = column(
        "Yearly reduction",
        "The compound yearly fall in cost that reaches the target: 100 (1 \N{MINUS SIGN} `multiplier`^(1/n)), "
        "over the n years to `year` from `breakeven.today`, or from a later `cost_year`. 0 if already economic; empty "
        "unless `year` is later.",
        "%",
    )
    capacity_credit: float = column("Capacity credit", "The share of the capacity that counted as firm.")
    sigma: float = column(
        "Sigma",
        "The standard deviation of the capacity factor over the full series. Empty for a profile given by time "
        "slice.",
    )
    variance_kept: float = column(
        "Variance kept",
        "The variance of the time slices over that of the full series. It can pass 1 with representative days.",
    )
    curtailed_share: float = column(
        "Curtailed share",
        "The share of the available energy that the system does not use: the least, among plans of equal cost.",
    )
    co2_avoided_t_per_mwh: float = column(
        "CO2 avoided",
        "The fall in the system's CO2 over the horizon, per MWh available. 0 where a cap binds throughout; empty "
        "if the database has no CO2.",
        "t/MWh",
    )
    reduction_p10_pct: float = column(
        "Reduction, P10",
        "The 10th percentile of `reduction_pct` over weather years and ranges of cost. Filled if the study has "
        "`[uncertainty]`.",
        "%",
    )
    reduction_p50_pct: float = column("Reduction, P50", "Likewise, the median.", "%")
    reduction_p90_pct: float = column("Reduction, P90", "Likewise, the 90th percentile.", "%")
    reduction_bound_pct: float = column(
        "Bound on the reduction", "For best_value: no layout needs a smaller reduction than this.", "%"
    )
    frontier_point: int | None = column(
        "Frontier point", "The `point` of frontier.csv that this candidate is."
    )
    dollar_year: int | None = column("Dollar year", "Empty if neither the study nor the database states one.")
    synthetic: bool = _SYNTHETIC
    life_years: float = column("Life", "The life that Temoa was given for the candidate.", "years")
    foresight: str = _FORESIGHT
    currency: str = column(
        "Currency",
        "The [database's currency](../reference/databases.md#currency), such as USD or EUR. "
        "In every unit here, $ stands for it.",
        empty=US_DOLLAR,
    )

    @property
    def percentiles(self) -> Mapping[str, float]:
        """The percentiles of the reduction, by labels such as "P10"."""
        return {label: getattr(self, name) for label, name in PERCENTILE_COLUMNS.items()}

    cost_year: int | None = column(
        "Cost year",
        'What "today" means in `lcoe`: the costs are those of a plant built in this year, which may be a projection. '
        "It is the latest among a portfolio's technologies, and `breakeven.today` for costs that state none.",
    )
    gap_per_mwh: float = column(
        "Gap",
        "`lcoe` less `breakeven_lcoe`, and at least 0. [Closing the gap](../concepts/gap.md) has the equations from "
        "here to `gap_cause`.",
        "$/MWh",
    )
    support_per_year: float = column(
        "Support", "The gap on a year's available energy: the payment that gets all of it built.", "$ a year"
    )
    net_cost_per_year: float = column(
        "Net cost",
        "`lcoe` less `average_lcoe`, on a year's available energy: what customers pay beyond what the system "
        "saves. Negative where they gain.",
        "$ a year",
    )
    bill_impact_per_mwh: float = column(
        "Bill impact", "The net cost per MWh of the system's electricity demand in `year`.", "$/MWh"
    )
    abatement_cost_per_t: float = column("Abatement cost", "The net cost per tonne of CO2 avoided.", "$/t")
    itc_needed: float = column(
        "Investment credit needed",
        "The `investment_share` of a tax credit for this candidate alone that brings the multiplier to 1. 0 if it is "
        "built without any credit.",
    )
    ptc_needed_per_mwh: float = column(
        "Production credit needed", "Likewise, the `production_per_mwh` of a credit for ten years.", "$/MWh"
    )
    credit_granted: bool | None = column(
        "Credit granted",
        "Whether the scenario grants the candidate a tax credit. The needed credits then take its place, while the "
        "gap, support and net cost are what is left after it.",
    )
    learning_rate: float = column(
        "Learning rate", "From `[learning]`: the share by which cost falls with each doubling of capacity."
    )
    installed_gw: float = column(
        "Installed", "From `[learning]`: the capacity installed at today's cost.", "GW"
    )
    parity_gw: float = column(
        "Parity",
        "The installed capacity at which learning brings the cost to the target. `installed_gw` if it is there.",
        "GW",
    )
    learning_investment: float = column(
        "Learning investment",
        "What the plants built until parity cost above the target, over their lives.",
        "$",
    )
    gap_cause: str = column("Gap's cause", "Why any of the values from `gap_per_mwh` on is empty.")
    whole_life_lcoe: float = column(
        "Whole-life LCOE",
        "The break-even if the last period's marginal value went on until the plant's life ends: see "
        "[A whole life](../concepts/break-even.md#a-whole-life). "
        "Empty in a myopic run, and where a mix of vintages is built.",
        "$/MWh",
    )
    life_beyond_horizon: float = column(
        "Life beyond the horizon", "The share of the plant's years that `breakeven_lcoe` does not see."
    )
    set_by: str = column(
        "Set by",
        "What the system would build or run instead of the candidate's last megawatts, and the limit under which "
        "it would: see [What sets the target](../concepts/break-even.md#what-sets-the-target).",
    )
    competitor: str = column(
        "Competitor",
        "The technology whose new plants make more than half of what those megawatts save, if there is one.",
    )
    lcoe_without_competitor: float = column(
        "Target without the competitor",
        "The break-even LCOE if none of `competitor` may be built. Empty if the system then has no feasible plan, "
        "or does not build the candidate.",
        "$/MWh",
    )


@table_row
class ScenarioRow:
    scenario: str = _SCENARIO
    objective: float = column(
        "System cost",
        "Temoa's discounted system cost without any candidate. In a myopic run, it is the sum over the "
        "periods that each window commits, as Temoa reports it.",
        "the database's money",
    )
    status: str = _STATUS
    cause: str = column("Cause", "Why it failed.")
    extends: str = column("Extends", "The scenario that it builds on, as in the study.")
    description: str = column("Description", "As in the study.")
    foresight: str = _FORESIGHT


_PERIOD = column("Period", "The period's first year.")


@table_row
class SystemRow:
    scenario: str = _SCENARIO
    period: int = _PERIOD
    region: str = column("Region", "A region of the database.")
    technology: str = column("Technology", "A generator or a store of electricity.")
    capacity_mw: float = column(
        "Capacity",
        "In service, as a mean over the period. Empty for a technology with unlimited capacity.",
        "MW",
    )
    new_capacity_mw: float = column("New capacity", "Built in the period.", "MW")
    generation_gwh: float = column(
        "Generation", "Electricity delivered. For storage it is what is discharged.", "GWh a year"
    )
    fuel: str = column(
        "Fuel", "Inferred from names, descriptions and inputs, unless `system.plant_fuels` states it."
    )


@table_row
class PeriodRow:
    scenario: str = _SCENARIO
    period: int = _PERIOD
    demand_gwh: float = column(
        "Demand",
        "The demands for electricity in all regions, and the electricity that is turned into heat, travel or fuel. "
        "The losses of lines and storage are not in it.",
        "GWh a year",
    )
    co2_mt: float = column(
        "CO2", "Of the whole database, in all its regions and sectors. Empty if it has no CO2.", "Mt a year"
    )
    price_per_mwh: float = column("Mean price", "The mean of prices.csv over the hours of the year.", "$/MWh")
    capacity_price_per_kw_year: float = column(
        "Capacity price",
        "What the reserve margin pays for firm capacity in the candidate's region. 0 where none binds.",
        "$/kW-year",
    )
    co2_price_per_t: float = column(
        "CO2 price", "The stated price plus the shadow price of the caps, in the candidate's region.", "$/t"
    )
    years: int = column("Years", "The period's length.", "years")


@table_row
class PriceRow:
    scenario: str = _SCENARIO
    period: int = _PERIOD
    season: str = column("Season", "The time slice's season.")
    tod: str = column("Time of day", "The time slice's time of day.")
    price_per_mwh: float = column(
        "Price",
        "What one more MWh from a candidate saves the system, undiscounted. Firm capacity is paid apart. The value "
        "of any standard that the candidate counts toward is in it.",
        "$/MWh",
    )
    weight: float = column("Weight", "The slice's share of the year.")


@table_row
class ProbeRow(CaseRow):
    probe: int = column("Probe", "Its place in the search, from 1.")
    offered_mw: float = column("Offered", "The capacity on offer.", "MW")
    multiplier: float = column("Multiplier", "The factor on its costs at which it was offered.")
    lcoe: float = column("LCOE", "The LCOE at that multiplier.", "$/MWh")
    built_mw: float = column("Built", "What the system built.", "MW")


@table_row
class DeploymentRow(CaseRow):
    built_mw: float = column("Built", "A step of capacity.", "MW")
    lcoe: float = column(
        "Highest LCOE", "The highest LCOE at which that much is built. Empty if it never is.", "$/MWh"
    )
    synthetic: bool = _SYNTHETIC


@table_row
class DisplacedRow(CaseRow):
    technology: str = column("Technology", "A technology of the database.")
    gwh_per_year: float = column(
        "Displaced",
        "The fall in its output over the horizon when all of the candidate is built, divided by the candidate's "
        "years of service within the horizon. Negative for a rise.",
        "GWh a year",
    )
    synthetic: bool = _SYNTHETIC


@table_row
class BestValueSiteRow:
    scenario: str = _SCENARIO
    year: int = _YEAR
    portfolio: str = column("Portfolio", "The portfolio's name.")
    technology: str = column("Technology", "The site's technology, as in site_summary.")
    site: str = column("Site", "The site's name, as in site_summary.")
    lat: float = column("Latitude", "Of the site.", "degrees north")
    lon: float = column("Longitude", "Of the site.", "degrees east")
    units: int = column("Units", "How many units stand there.")
    synthetic: bool = _SYNTHETIC


_MOVED_LEVER = column("Lever", 'Its key in the study, such as "fuel_price_factor.gas".')
_VALUE_DOLLAR_YEAR = column(
    "Dollar year of the value", "Where the value is money: the scenario's `dollar_year`, or else the study's."
)


@table_row
class SensitivityRow:
    lever: str = _MOVED_LEVER
    value: float = column("Value", "The lever's low or high value, in its own unit.")
    candidate: str = _CANDIDATE
    year: int = _YEAR
    lcoe: float = column("LCOE", "The candidate's own, at that value.", "$/MWh")
    breakeven_lcoe: float = column("Break-even LCOE", "As in cost_targets.", "$/MWh")
    reduction_pct: float = column("Reduction", "As in cost_targets.", "%")
    multiplier: float = column("Multiplier", "As in cost_targets.")
    status: str = _STATUS
    cause: str = column("Cause", "Why there is no break-even LCOE.")
    scenario: str = column("Scenario", "The study's first, around which the lever is moved.")
    value_dollar_year: int | None = _VALUE_DOLLAR_YEAR
    synthetic: bool = _SYNTHETIC


@table_row
class TippingPointRow(CaseRow):
    lever: str = _MOVED_LEVER
    value: float = column(
        "Tipping point",
        "The value at which the multiplier reaches 1, in the lever's own unit. Empty unless found.",
    )
    status: str = _STATUS
    cause: str = column("Remarks", "Why there is no value, and any jump, reversal or infeasible stretch.")
    economic_when: str = column(
        "Economic when", "above or below: the side of the value on which it is built."
    )
    multiplier: float = column("Multiplier", "At that value. It exceeds 1 where the multiplier jumps.")
    monotone: str = column(
        "Monotone", "observed, or no if the multiplier both rose and fell along the lever."
    )
    low: float = column("Low", "The low end of the range searched.")
    high: float = column("High", "The high end of the range searched.")
    values_tried: int = column("Values tried", "At how many values of the lever the multiplier was found.")
    value_dollar_year: int | None = _VALUE_DOLLAR_YEAR
    synthetic: bool = _SYNTHETIC


@table_row
class LeverRow:
    scenario: str = _SCENARIO
    lever: str = column("Lever", 'Its key in the study. Raw edits share the lever "edit".')
    value: str = column("Value", "Its setting, in words.")


@table_row
class ProfileRow:
    candidate: str = _CANDIDATE
    season: str = column("Season", "The time slice's season.")
    tod: str = column("Time of day", "The time slice's time of day.")
    weight: float = column("Weight", "The slice's share of the year.")
    capacity_factor: float = column("Capacity factor", "The output that Temoa was given.")


@table_row
class OutlineRow:
    kind: str = column("Kind", "coast, lease or excluded.")
    name: str = column("Name", "A lease area's name, if it has one.")
    source: str = column("Source", "Whom the map credits, or else the file's name.")
    wkt: str = column(
        "Shape", "Well-known text, in degrees east and north. Longitudes run on past 180 where the map does."
    )


@table_row
class NoteRow:
    topic: str = column(
        "Topic", "study, import, law, a scenario, a technology, or whose costs the note is about."
    )
    note: str = column("Note", "An assumption or default that the run used.")


@table_row
class WarningRow:
    code: str = column("Code", "The kind of warning. It stays the same between releases.")
    topic: str = column("Topic", "What it concerns, such as system, import or a technology.")
    text: str = column("Warning", "What was guessed or lost, and how to settle it.")


@table_row
class ProvenanceRow:
    kind: str = column(
        "Kind",
        "run (its title, time, currency, dollar year, and state: running or complete), "
        "version, system, breakeven, input "
        "or study.",
    )
    name: str = column("Name", "The name of one fact.")
    value: str = column(
        "Value",
        "An input's value is its SHA-256. The study's is the whole study as JSON, which the report leaves out "
        "because it may hold private paths.",
    )
