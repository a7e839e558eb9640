"""What a run rested on: versions, input hashes, settings, levers, profiles and notes."""

import json
import platform
from collections.abc import Sequence
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import version

import pandas as pd

from offshore.common.diagnostics import InputWarning, warnings_table
from offshore.common.files import sha256_of
from temoa_bridge.candidates.candidate import Candidate
from temoa_bridge.database.connection import content_hash
from temoa_bridge.policy.law import law_in_words
from temoa_bridge.report.wording import LAW_TOPIC
from temoa_bridge.results.rows import Rows, tables_of
from temoa_bridge.suite.checks import CheckedStudy
from temoa_bridge.suite.cost_sources import cost_notes
from temoa_bridge.system.currency import in_currency, money_words

_PACKAGES = ("offshore-temoa", "temoa", "pyomo", "highspy", "numpy", "scipy", "pandas")


def notes_of(checked: CheckedStudy, candidates: Sequence[Candidate]) -> list[tuple[str, str]]:
    """Return every assumption and default, by topic."""
    notes = [
        ("study", note)
        for note in dict.fromkeys([*checked.notes, *(note for each in candidates for note in each.notes)])
    ]
    notes += [
        (f"scenario {each.name}", in_currency(change, checked.system.currency))
        for each in checked.scenarios
        for change in each.effects.changes
    ]
    notes += [("import", note) for note in checked.source.import_notes]
    return notes + [
        (f"technology {name}", note) for name, sites in checked.sites.items() for note in sites.notes
    ]


def input_rows(checked: CheckedStudy) -> list[dict[str, str]]:
    """Hash the inputs. They are named relative to the study, so that a report shows no private path."""
    inputs = [(checked.file.input_name(path), sha256_of(path)) for path in checked.input_files]
    inputs.append(("database rows, in the current schema", content_hash(checked.system.database)))
    return [{"kind": "input", "name": name, "value": digest} for name, digest in inputs]


def context_tables(
    checked: CheckedStudy,
    candidates: Sequence[Candidate],
    inputs: list[dict[str, str]],
    warnings: Sequence[InputWarning],
    state: str,
) -> dict[str, pd.DataFrame]:
    system, settings = checked.system, checked.source.settings
    money = money_words(system.currency, None)
    facts: dict[str, dict[str, object]] = {
        "run": {
            "state": state,
            "title": checked.file.title,
            "time_utc": f"{datetime.now(UTC):%Y-%m-%d %H:%M}",
            "dollar_year": checked.dollar_year or "",
            "costs_as_published": "yes" if checked.study.costs_as_published else "",
            "currency": system.currency,
        },
        "version": {"python": platform.python_version(), **{name: version(name) for name in _PACKAGES}},
        "system": {
            "database": checked.source.file.name if checked.source.file else settings.database,
            "region": system.region,
            "commodity": system.commodity,
            "periods": ", ".join(map(str, system.periods)),
            "time_slices": len(system.slices),
            "discount_rate": system.discount_rate,
            "co2": ", ".join(system.co2),
            "currency": system.currency,
            "dollar_year": system.dollar_year or "",
            **system.options.config_keys(),
            "foresight": system.options.foresight,
            **{
                f"unit_{name}".replace("dollars", money): f"{size:g}"
                for name, size in asdict(system.units).items()
            },
        },
        "breakeven": checked.study.breakeven.model_dump(mode="json"),
        "study": {"json": json.dumps(checked.file.table, default=str, ensure_ascii=False)},
    }
    built_in = checked.source.built_in
    law = [*law_in_words(system), *(built_in.law_sources() if built_in else [])]
    notes = [*notes_of(checked, candidates), *cost_notes(checked), *((LAW_TOPIC, text) for text in law)]
    rows: Rows = {
        "provenance": [
            {"kind": kind, "name": name, "value": str(value)}
            for kind, group in facts.items()
            for name, value in group.items()
        ]
        + inputs,
        "notes": [{"topic": topic, "note": note} for topic, note in notes],
        "levers": [
            {"scenario": scenario.name, "lever": lever, "value": in_currency(value, system.currency)}
            for scenario in checked.scenarios
            for lever, value in scenario.scenario.levers.items()
        ],
        "profiles": [
            {
                "candidate": candidate.name,
                "season": season,
                "tod": tod,
                "weight": weight,
                "capacity_factor": factor,
            }
            for candidate in candidates
            for (season, tod), weight, factor in zip(
                system.slices, system.slice_weights, candidate.profile, strict=True
            )
        ],
    }
    return tables_of(rows, [rows]) | {"warnings": warnings_table(warnings)}
