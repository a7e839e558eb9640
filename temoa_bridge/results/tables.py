"""The tables of a run, declared once as the fields of `Results`.

To add a table, declare its row in columns.py, add a field at the end of `Results`, and run docs/generate.py. It is
then checked, read back, written as CSV if it asks to be, and described in the manual.
"""

# ruff: noqa: RUF009  (`_table` returns a dataclass field)

from collections.abc import Iterable, Mapping
from dataclasses import MISSING, dataclass, field, fields
from typing import Any

import pandas as pd

from offshore.common.display import counted, record_html, record_repr
from temoa_bridge.results.columns import (
    BestValueSiteRow,
    DeploymentRow,
    DisplacedRow,
    LeverRow,
    NoteRow,
    OutlineRow,
    PeriodRow,
    PriceRow,
    ProbeRow,
    ProfileRow,
    ProvenanceRow,
    ScenarioRow,
    SensitivityRow,
    StoredColumn,
    SystemRow,
    TargetRow,
    TippingPointRow,
    WarningRow,
    columns_of,
)
from temoa_bridge.system.currency import US_DOLLAR, symbol_of

_ANSWER_COLUMNS = ["scenario", "candidate", "year", "lcoe", "breakeven_lcoe", "reduction_pct", "status"]
_NULLABLE = {"int64": "Int64", "bool": "boolean"}


@dataclass(frozen=True)
class StoredTable:
    row_type: type | None  # None where `offshore` decides the columns, and they are stored as they come
    description: str
    csv: bool  # whether a run writes it as a file too
    per_cell: bool  # whether each finished cell adds its rows

    @property
    def columns(self) -> dict[str, StoredColumn]:
        return columns_of(self.row_type) if self.row_type else {}

    def from_rows(self, rows: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
        """Return the rows under the declared columns. The row's own class refuses any other column."""
        if self.row_type is None:
            return pd.DataFrame(rows)
        table = pd.DataFrame([vars(self.row_type(**row)) for row in rows], columns=list(self.columns))
        for (name, column), found in zip(self.columns.items(), table.dtypes, strict=True):
            if found != column.dtype:  # converting every column would take longer than solving a cell
                table[name] = table[name].astype(column.dtype)
        return table

    def completed(self, stored: pd.DataFrame) -> pd.DataFrame:
        """Add, as empty, each declared column that was not stored. Any that is not declared here is kept."""
        if stored.columns.empty:
            return self.from_rows([])
        absent = {
            name: pd.Series(
                None if column.empty is MISSING else column.empty,
                stored.index,
                _NULLABLE.get(column.dtype, column.dtype),
            )
            for name, column in self.columns.items()
            if name not in stored
        }
        return stored.assign(**absent)[list(dict.fromkeys([*self.columns, *stored.columns]))]


def _table(row_type: type | None, description: str, *, csv: bool = False, per_cell: bool = False) -> Any:
    table = StoredTable(row_type, description, csv, per_cell)
    return field(default_factory=lambda: table.from_rows([]), metadata={"table": table})


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """The tables of a run, as `run` and `read_results` return them. docs/reference/outputs.md describes every column.

    $ stands for the database's currency, which `currency` names.

    Attributes
    ----------
    cost_targets : pandas.DataFrame
        The answer: for each scenario, candidate and year, today's `lcoe` and the `breakeven_lcoe` [$/MWh], the
        `reduction_pct` between them [%], and a `status`.
    scenarios : pandas.DataFrame
        Each scenario's system cost without any candidate [the database's money].
    system, periods, prices : pandas.DataFrame
        Each scenario without any candidate: its plants' capacity [MW] and generation [GWh a year], each period's
        demand, CO2 and mean prices, and the price in each time slice [$/MWh].
    frontier, layouts, best_value_layouts : pandas.DataFrame
        The portfolios' frontier points, and the units at each site of their layouts.
    probes, deployment : pandas.DataFrame
        The capacity built [MW] at each LCOE [$/MWh]: in each solve of a bisection, and along a curve.
    displaced : pandas.DataFrame
        The generation that a candidate displaces [GWh a year].
    sensitivity, tipping_points : pandas.DataFrame
        The targets at a low and a high value of each lever, and the value at which a candidate breaks even.
    levers, profiles, site_summary : pandas.DataFrame
        The inputs: each scenario's levers, each candidate's output by time slice, and the sites on offer.
    outlines : pandas.DataFrame
        The coast and the areas that the maps show.
    notes, provenance : pandas.DataFrame
        The assumptions, and the versions, settings and input hashes.
    warnings : pandas.DataFrame
        Each guess or loss that could make a number wrong. A clean study has none.

    Examples
    --------
    >>> import pandas as pd
    >>> import temoa_bridge
    >>> flat = pd.Series(0.5, pd.date_range("2021", periods=8760, freq="h", tz="UTC"))
    >>> candidate = {"name": "flat", "profile": flat, "capacity_mw": 100, "capex_per_kw": 6000, "loan_rate": 0.08}
    >>> study = {"system": {"database": "nc"}, "breakeven": {"years": [2030]}, "candidate": [candidate]}
    >>> results = temoa_bridge.run(study, "results", report=False)
    >>> results
    <Results: 1 cost target, 1 scenario, 0 warnings>
    >>> results.cost_targets[["candidate", "year", "status"]]
      candidate  year status
    0      flat  2030  found
    >>> results.complete, results.failed
    (True, False)
    """

    cost_targets: pd.DataFrame = _table(
        TargetRow, "One row for each scenario, candidate and year.", csv=True, per_cell=True
    )
    scenarios: pd.DataFrame = _table(ScenarioRow, "One row for each scenario.", csv=True)
    frontier: pd.DataFrame = _table(
        None,
        "One row for each frontier point of a portfolio: see [Portfolios](../concepts/portfolios.md).",
        csv=True,
    )
    layouts: pd.DataFrame = _table(
        None,
        "One row for each site that a point uses: see [Portfolios](../concepts/portfolios.md).",
        csv=True,
    )
    best_value_layouts: pd.DataFrame = _table(
        BestValueSiteRow, "One row for each site of a best_value layout.", csv=True, per_cell=True
    )
    probes: pd.DataFrame = _table(ProbeRow, "One row for each solve of a bisection.", per_cell=True)
    deployment: pd.DataFrame = _table(
        DeploymentRow,
        "One row for the first megawatt, and one for each of `curve_points` equal steps of capacity. The curve is "
        "not known between them.",
        csv=True,
        per_cell=True,
    )
    displaced: pd.DataFrame = _table(
        DisplacedRow,
        "One row for each generator whose output moves by more than 0.01 % of the candidate's energy.",
        csv=True,
        per_cell=True,
    )
    levers: pd.DataFrame = _table(
        LeverRow, "One row for each [lever](../reference/levers.md) in force, inherited ones included."
    )
    profiles: pd.DataFrame = _table(
        ProfileRow, "One row for each candidate and time slice. Best-value layouts have none."
    )
    site_summary: pd.DataFrame = _table(None, "One row for each site that a portfolio could use.")
    notes: pd.DataFrame = _table(NoteRow, "One row for each fact that the run states about itself.")
    provenance: pd.DataFrame = _table(ProvenanceRow, "One row for each version, setting and input.")
    warnings: pd.DataFrame = _table(
        WarningRow, "One row for each [warning](../results/warnings.md). A clean study has none.", csv=True
    )
    system: pd.DataFrame = _table(
        SystemRow,
        "One row for each scenario, period, region and power plant that has capacity or output, without any candidate.",
        csv=True,
    )
    periods: pd.DataFrame = _table(
        PeriodRow,
        "One row for each scenario and period, without any candidate. A myopic run leaves the three prices empty.",
        csv=True,
    )
    prices: pd.DataFrame = _table(
        PriceRow,
        "One row for each scenario, period and time slice, at the candidate's commodity and region, without any "
        "candidate. A myopic run has none.",
        csv=True,
    )
    sensitivity: pd.DataFrame = _table(
        SensitivityRow, "One row for each lever of `[sensitivity]`, value, candidate and year.", csv=True
    )
    tipping_points: pd.DataFrame = _table(
        TippingPointRow, "One row for each scenario, `[[tipping_point]]`, candidate and year.", csv=True
    )
    outlines: pd.DataFrame = _table(
        OutlineRow,
        "One row for the coast and each area that the maps show, cut to the sites' region and simplified.",
    )

    def __repr__(self) -> str:
        targets = self.cost_targets
        return record_repr(
            self,
            counted(len(targets), "cost target"),
            counted(len(self.scenarios), "scenario"),
            counted(len(self.warnings), "warning"),
            "synthetic data" * any(targets.get("synthetic", [])),
            "failed cases" * self.failed,
            "unfinished" * (not self.complete),
        )

    def _repr_html_(self) -> str:
        targets, dollar_year = self.cost_targets, self.fact("run", "dollar_year")
        shown = _ANSWER_COLUMNS + ["synthetic"] * any(targets.get("synthetic", []))
        answer = targets.reindex(columns=shown).round(1)
        answer.columns = [heading(name, dollar_year=dollar_year, currency=self.currency) for name in shown]
        return record_html(self, answer, self.warnings, {name: getattr(self, name) for name in TABLES})

    def fact(self, kind: str, name: str) -> str:
        """Return one value of the provenance, or "" if the run did not record it."""
        if self.provenance.empty:
            return ""
        values = self.provenance.value[(self.provenance.kind == kind) & (self.provenance.name == name)]
        return str(next(iter(values), ""))

    @property
    def currency(self) -> str:
        """The code of the currency that all money is in, such as "USD" or "EUR"."""
        return self.fact("run", "currency") or US_DOLLAR

    @property
    def complete(self) -> bool:
        """Whether the run got to its end, with or without failed cases."""
        return self.fact("run", "state") == "complete"

    @property
    def failed(self) -> bool:
        """Whether any case failed. An infeasible case is an answer, not a failure."""
        tables = self.cost_targets, self.scenarios, self.frontier, self.sensitivity, self.tipping_points
        return any((table.status == "failed").any() for table in tables if not table.empty)


TABLES: dict[str, StoredTable] = {each.name: each.metadata["table"] for each in fields(Results)}


def heading(
    column: str, table: str = "cost_targets", *, dollar_year: str = "", currency: str = US_DOLLAR
) -> str:
    """Return a column's heading in words with its unit, such as "Break-even LCOE (2022 $/MWh)"."""
    declared = TABLES[table].columns[column]
    unit = declared.unit.replace("$", f"{dollar_year} {symbol_of(currency)}".strip())
    return f"{declared.heading} ({unit})" if unit else declared.heading


def check_declared(name: str, table: pd.DataFrame) -> None:
    """Refuse to store what would not be read back, or would be appended under the wrong columns."""
    if name not in TABLES:
        raise TypeError(f"The table {name!r} is not declared as a field of Results.")
    declared = list(TABLES[name].columns)
    if declared and list(table.columns) != declared:
        raise TypeError(
            f"The table {name!r} is declared with the columns {declared}, not {list(table.columns)}."
        )
