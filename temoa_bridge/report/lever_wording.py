"""Levers, their values and their tipping points in words, for the report and the terminal."""

import math

import numpy as np
import pandas as pd

from temoa_bridge.policy.levers import lever_label, lever_noun
from temoa_bridge.report.findings import Findings
from temoa_bridge.report.lever_settings import lever_unit
from temoa_bridge.report.wording import NO_BREAK_SPACE, NOT_APPLICABLE, one_line, spoken
from temoa_bridge.results.columns import SensitivityRow, TippingPointRow, typed_rows
from temoa_bridge.results.tables import Results

_FIGURES = 3


def lever_name(lever: str) -> str:
    return one_line(lever_label(lever).words)


def lever_value(
    findings: Findings, row: SensitivityRow | TippingPointRow, value: float, *, with_unit: bool = True
) -> str:
    """Return a value of the row's lever, such as "128 $/t CO2". Money of another year than the report's says so."""
    if math.isnan(value):
        return NOT_APPLICABLE
    unit = lever_unit(row.lever, findings.results.currency)
    if lever_label(row.lever).is_fraction:
        return f"{_rounded(100 * value)}% {unit * with_unit}".strip()
    if not (unit and with_unit):
        return _rounded(value)
    other_year = row.value_dollar_year and str(row.value_dollar_year) != findings.dollar_year
    of_year = f" (in money of {row.value_dollar_year})" if other_year else ""
    return f"{_rounded(value)}{NO_BREAK_SPACE}{unit}{of_year}"


def lever_range(findings: Findings, row: SensitivityRow | TippingPointRow, low: float, high: float) -> str:
    return f"{lever_value(findings, row, low, with_unit=False)} to {lever_value(findings, row, high)}"


def _rounded(value: float) -> str:
    """Keep three figures, and every figure before the point, so that a year stays whole."""
    if abs(value) >= 10 ** (_FIGURES - 1):
        return f"{value:.0f}"
    return np.format_float_positional(value, _FIGURES, fractional=False, trim="-")


def tipping_value(findings: Findings, row: TippingPointRow) -> str:
    """Return words such as "128 $/t CO2 or above", or the status where there is no tipping point."""
    if row.status != "found":
        return spoken(row.status)
    side = f"and just {row.economic_when}" if row.monotone == "no" else f"or {row.economic_when}"
    return f"{lever_value(findings, row, row.value)} {side}"


def tipping_table(results: Results) -> pd.DataFrame:
    """Return every tipping point in words, for the terminal. A column that is all empty is left out."""
    findings = Findings(results)
    table = pd.DataFrame(
        {
            "Scenario": row.scenario,
            "Candidate": row.candidate,
            "Year": row.year,
            "Lever": lever_name(row.lever),
            "Breaks even at": tipping_value(findings, row).replace(NO_BREAK_SPACE, " "),
            "Data": "synthetic" * row.synthetic,
            "Remarks": one_line(row.cause),
        }
        for row in typed_rows(TippingPointRow, findings.results.tipping_points)
    )
    return table.loc[:, (table != "").any()]


def tipping_sentences(findings: Findings, limit: int = 2) -> list[str]:
    """Return the tipping points of the leading candidate in the reference scenario. Those that were found lead."""
    rows = [
        row
        for row in typed_rows(TippingPointRow, findings.results.tipping_points)
        if (row.scenario, row.candidate) == (findings.reference, findings.leader) and row.status != "no_costs"
    ]
    rows.sort(key=lambda row: row.status != "found")
    return [_sentence(findings, row) for row in rows[:limit]]


def _sentence(findings: Findings, row: TippingPointRow) -> str:
    lever = one_line(lever_noun(row.lever))
    subject = f"{'On synthetic data, ' * row.synthetic}“{row.candidate}”"
    searched = lever_range(findings, row, row.low, row.high)
    if row.status == "found" and row.monotone == "no":
        return (
            f"{subject} breaks even in {row.year} where the {lever} is {lever_value(findings, row, row.value)}. "
            f"Its target is not monotone in this lever, so it may not do so at every value {row.economic_when} that."
        )
    if row.status == "found":
        return f"{subject} breaks even in {row.year} if the {lever} is {tipping_value(findings, row)}."
    if row.status == "already_economic":
        return f"{subject} is already economic in {row.year} at every {lever} tried, from {searched}."
    if row.status == "none_in_range":
        return f"{subject} does not break even in {row.year} at any {lever} tried, from {searched}."
    return f"{subject} has no known tipping point in the {lever} for {row.year}: {row.cause}."
