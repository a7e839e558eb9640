"""Where the costs of each technology and candidate come from, in sentences for the report."""

import re
from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import Any

from offshore.workflows.interface import built_in_devices, load_device, own_dollar_year
from temoa_bridge.candidates.candidate import CandidateSpec
from temoa_bridge.database.source_tables import read_source_table
from temoa_bridge.policy.changes import listed
from temoa_bridge.report.wording import COSTS_TOPIC
from temoa_bridge.suite.checks import CheckedStudy
from temoa_bridge.system.currency import US_DOLLAR, in_currency, money_words

_COST_WORDS = {
    "capex_per_kw": "a capital cost of {:,.10g} $/kW",
    "fixed_om_per_kw_year": "fixed O&M of {:,.10g} $/kW a year",
    "variable_om_per_mwh": "variable O&M of {:,.10g} $/MWh",
    "cost_groups": "its own cost classes",
    "fixed_charge_rate": "a fixed charge rate of {:.1%}",
    "loan_rate": "a loan rate of {:.1%}",
    "life_years": "a life of {:g} years",
}
_MONEY_YEARS = ("dollar_year", "cost_year")
_SYSTEM_COST_TABLES = {"new_plants": "New plants", "fuel_prices": "Fuel prices"}
_LINE_SOURCE = (
    "The export line is costed as in Maceda et al., section 2.2.3, from sources taken as 2014 dollars."
)


def cost_notes(checked: CheckedStudy) -> list[tuple[str, str]]:
    """Return one note for each technology, plain candidate and export line, and the system's, each with its topic."""
    study = checked.study
    notes = [(f"technology {name}", " ".join(_of_technology(checked, name))) for name in checked.sites]
    notes += [(f"candidate {spec.name}", _of_candidate(checked, spec)) for spec in study.candidate]
    notes += [(f"portfolio {spec.name}", _LINE_SOURCE) for spec in study.portfolio if spec.fused]
    notes.append(("the power system", _of_system(checked)))
    return [(COSTS_TOPIC + subject, text) for subject, text in notes]


def _of_system(checked: CheckedStudy) -> str:
    source = checked.source
    name = source.file.name if source.file else source.settings.database
    if not (source.built_in and (folder := source.built_in.tables)):
        return f"The figures of the database {name}."
    references = read_source_table(folder, "sources").set_index("key")["reference"].to_dict()
    sentences = [f"The built-in database {name}."]
    for table, subject in _SYSTEM_COST_TABLES.items():
        words = dict.fromkeys(re.findall(r"[\w-]+", " ".join(read_source_table(folder, table)["source"])))
        # What follows "as tabulated" only says through which files the figures were taken.
        cited = [references[word].partition(", as tabulated")[0] for word in words if word in references]
        assumed = " Some are assumptions." * ("assumption" in words)
        sentences.append(f"{subject}: {'; '.join(cited)}.{assumed}")
    return " ".join(sentences)


def _of_technology(checked: CheckedStudy, name: str) -> Iterator[str]:
    spec, folder, currency = checked.study.technology[name], checked.file.folder, checked.system.currency
    if not checked.sites[name].priced:
        yield "No cost is known."
        return
    is_built_in = spec.device in built_in_devices()
    own_currency = US_DOLLAR if is_built_in or spec.site_table else currency
    money = _money(checked, own_dollar_year(spec, folder), own_currency)
    if not spec.device:
        table = PurePath(spec.sites or spec.site_table or "").name
        yield f"The figures of the study's site table {table}, {money}."
    else:
        device = (
            f"built-in device {spec.device}"
            if is_built_in
            else f"study's own device file {PurePath(spec.device).name}"
        )
        figures = in_currency(_figures(spec.settings), own_currency)
        if spec.settings.keys() & {"capex_per_kw", "cost_groups"}:
            yield f"The study's own figures, {money}: {figures}. All else is from the {device}."
        else:
            yield f"The {device}, {money}."
            if figures:
                yield f"The study gives it {figures}."
        if others := [key for key in spec.settings if key not in (*_COST_WORDS, *_MONEY_YEARS)]:
            yield f"The study also changes its settings for {listed(key.replace('_', ' ') for key in others)}."
    if spec.cost_factor != 1:
        converts = own_currency != currency and checked.study.system.currency_per_usd
        yield f"Costs are multiplied by {spec.cost_factor:g}{', exchange rate included' if converts else ''}."
    if spec.device:
        source = " ".join(load_device(spec.device, folder, spec.settings).source.split())
        yield f"The device's source: {source.rstrip('.')}." if source else "The device file names no source."


def _of_candidate(checked: CheckedStudy, spec: CandidateSpec) -> str:
    if not spec.priced:
        return "No cost is known."
    currency = checked.system.currency
    stated = {
        key: value for key, value in spec.model_dump().items() if value or (key, value) == ("loan_rate", 0)
    }
    return (
        f"The study's own figures, {_money(checked, spec.dollar_year, currency)}: "
        f"{in_currency(_figures(stated), currency)}."
    )


def _figures(keys: Mapping[str, Any]) -> str:
    return listed(words.format(keys[key]) for key, words in _COST_WORDS.items() if keys.get(key) is not None)


def _money(checked: CheckedStudy, own_year: int | None, currency: str) -> str:
    if own_year is None:
        return "taken to be in the money of the results"
    year = checked.study.dollar_year
    change = " and not converted" if year is None else f" converted to {year}" * (year != own_year)
    is_foreign = currency == US_DOLLAR != checked.system.currency
    return f"in {f'US dollars of {own_year}' if is_foreign else money_words(currency, own_year)}{change}"
