"""Levers that reach the candidates themselves: tax credits and the capacity credit.

Candidates are not in the database when a scenario is applied, so these levers hand on records for them. A tax credit
for one of the database's own technologies is written into its costs.
"""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from offshore.common.diagnostics import InputError
from offshore.common.money import capital_recovery_factor
from offshore.common.settings import Name, Settings, suggestion
from temoa_bridge.policy.changes import listed
from temoa_bridge.policy.declaration import Lever, LeverKind, ScenarioEffects, TaxCredit
from temoa_bridge.policy.scenario_database import ScenarioDatabase
from temoa_bridge.policy.values import FIRST_YEAR, LAST_YEAR, ValueType, Year, fraction_check
from temoa_bridge.system.lifetimes import Process

__all__ = ["TaxCredit"]

MAX_INVESTMENT_SHARE = 0.99
MAX_PRODUCTION_PER_MWH = 1000.0


class TaxCreditSpec(Settings):
    """A `[[scenario.tax_credit]]` table."""

    technologies: tuple[Name, ...] = Field(min_length=1)
    """Names of the study's technologies or candidates, or of the database's technologies."""
    first_vintage: Year = FIRST_YEAR
    """The first build year that qualifies."""
    last_vintage: Year = LAST_YEAR
    """The last build year that qualifies."""
    investment_share: Annotated[float, fraction_check(0, MAX_INVESTMENT_SHARE)] = 0.0
    """The share of capital cost that the credit pays."""
    production_per_mwh: float = Field(0.0, ge=0, le=MAX_PRODUCTION_PER_MWH)
    """A payment on output, in place of `investment_share`."""
    production_years: int = Field(10, ge=1, le=100)
    """The years for which that is paid."""

    @model_validator(mode="after")
    def _one_credit_for_some_vintages(self) -> Self:
        if bool(self.investment_share) == bool(self.production_per_mwh):
            raise ValueError("give either investment_share or production_per_mwh, above 0")
        if self.first_vintage > self.last_vintage:
            raise ValueError(f"first_vintage {self.first_vintage} is after last_vintage {self.last_vintage}")
        return self

    def covers(self, vintage: int) -> bool:
        return self.first_vintage <= vintage <= self.last_vintage

    def __str__(self) -> str:
        amount = (
            f"{100 * self.investment_share:g} % of capital cost"
            if self.investment_share
            else f"{self.production_per_mwh:g} $/MWh for {self.production_years} years"
        )
        since = f" from {self.first_vintage}" if self.first_vintage > FIRST_YEAR else ""
        until = f" up to {self.last_vintage}" if self.last_vintage < LAST_YEAR else ""
        built = f" built{since}{until}" if since or until else ""
        return f"{amount} on {', '.join(self.technologies)}{built}"


@LeverKind(
    key="tax_credit",
    label="Tax credits",
    phrase="tax credit of {value}",
    value=ValueType(tuple[TaxCreditSpec, ...], "list of tables"),
    is_money=lambda specs: any(spec.production_per_mwh for spec in specs),
    tables=("cost_invest", "cost_variable"),
    description="Investment or production credits, with [these keys](study.md#scenariotax_credit).",
)
def grant_tax_credits(database: ScenarioDatabase, lever: Lever) -> ScenarioEffects:
    """Credit the database's new plants, and return the credits that candidates can claim."""
    for_candidates = []
    notes = []
    credited: list[tuple[str, int]] = []
    for spec in lever.value:
        vintages = [period for period in database.system.periods if spec.covers(period)]
        if not vintages:
            raise InputError(
                f"no period lies from {spec.first_vintage} to {spec.last_vintage}. "
                f"The periods are {', '.join(map(str, database.system.periods))}."
            )
        parts = tuple(dict.fromkeys(name for name in spec.technologies if name in database.candidate_parts))
        plants = _qualifying_plants(database, spec)
        claims = {(plant.tech, plant.vintage) for plant in plants}
        claims |= {(part, vintage) for part in parts for vintage in vintages}
        if twice := sorted(claims.intersection(credited)):
            raise InputError(f"{twice[0][0]} of {twice[0][1]} gets two credits. Give each vintage one.")
        credited += claims

        notes += _credits_held(database, plants)
        per_mwh = database.dollars(spec.production_per_mwh, lever) if spec.production_per_mwh else 0.0
        for plant in plants:
            if spec.investment_share:
                _credit_investment(database, plant, spec.investment_share)
            else:
                _credit_production(database, plant, per_mwh, spec.production_years)
        if parts:
            notes.append(f"Candidates get a tax credit of {spec.model_copy(update={'technologies': parts})}.")
            for_candidates.append(
                TaxCredit(
                    technologies=parts,
                    first_vintage=spec.first_vintage,
                    last_vintage=spec.last_vintage,
                    investment_share=spec.investment_share,
                    production_per_mwh=per_mwh,
                    production_years=spec.production_years,
                )
            )
    return ScenarioEffects(tuple(notes), tax_credits=tuple(for_candidates))


def _qualifying_plants(database: ScenarioDatabase, spec: TaxCreditSpec) -> list[Process]:
    """Return the new plants of the database that get this credit."""
    candidate_parts = database.candidate_parts
    in_database = database.names("technologies")
    plants: set[Process] = set()
    for name in spec.technologies:
        if name not in in_database and name not in candidate_parts:
            raise InputError(
                f"{name!r} is no technology of a candidate, of the database or of [system.mapping]. "
                f"{suggestion(name, [*candidate_parts, *in_database])}"
            )
        processes = database.processes(database.techs(name, "technologies")) if name in in_database else []
        new = [
            one for one in processes if one.vintage in database.system.periods and spec.covers(one.vintage)
        ]
        if not new and name not in candidate_parts:
            raise InputError(
                f"{name!r} cannot be built in the years of its credit. Remove it, or widen them."
            )
        plants.update(new)
    return sorted(plants)


def _credits_held(database: ScenarioDatabase, plants: list[Process]) -> list[str]:
    """Return a sentence on the plants with a negative variable cost, which is how databases hold a credit."""
    techs = {
        plant.tech
        for plant in plants
        if any((row["cost"] or 0) < 0 for row in database.rows("cost_variable", **plant.key))
    }
    if not techs:
        return []
    return [
        f"The database gives {listed(sorted(techs))} a negative variable cost, which may be a credit already. "
        "The tax credit comes on top of it."
    ]


def _credit_investment(database: ScenarioDatabase, plant: Process, share: float) -> None:
    for row in database.rows("cost_invest", **plant.key):
        database.put("cost_invest", **row | {"cost": row["cost"] * (1 - share)})


def _credit_production(database: ScenarioDatabase, plant: Process, per_mwh: float, years: int) -> None:
    """Spread the credit over the plant's life, as Temoa does its capital cost.

    Temoa counts only the part of a plant's cost that falls inside the horizon. If the credit were paid in the plant's
    first years, as in law, a late plant would collect most of its credit against a small part of its cost.
    """
    (rate,) = database.column("metadata_real", "value", element="global_discount_rate")
    paid_years = min(years, plant.life_years)
    level_share = capital_recovery_factor(rate, plant.life_years) / capital_recovery_factor(rate, paid_years)
    costs = {row["period"]: row["cost"] for row in database.rows("cost_variable", **plant.key)}
    for period in database.periods_of(plant):
        cost = costs.get(period, 0.0) - database.variable_cost(per_mwh * level_share)
        database.put("cost_variable", **plant.key, period=period, cost=cost)


def _capacity_credit(value: Any) -> float | Literal["elcc"]:
    if isinstance(value, str) and value.lower() == "elcc":
        return "elcc"
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= 1:
        raise ValueError('it should be a fraction from 0 to 1, or "elcc"')
    return float(value)


@LeverKind(
    key="capacity_credit",
    label="Capacity credit of candidates",
    phrase="candidates' capacity credit {value}",
    is_fraction=True,
    value=ValueType(
        Annotated[float | Literal["elcc"], PlainValidator(_capacity_credit)],
        'fraction from 0 to 1, or `"elcc"`',
        float,
    ),
    tables=(),
    description=("Sets every candidate's capacity credit. The database's own plants keep theirs."),
)
def set_capacity_credit(database: ScenarioDatabase, lever: Lever) -> ScenarioEffects:
    note = f"Every candidate's capacity credit is set to {lever.value_text}."
    return ScenarioEffects((note,), capacity_credit=lever.value)
