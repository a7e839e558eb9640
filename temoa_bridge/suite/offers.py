"""Making candidates of layouts, and offers of candidates, on a study's terms."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

from offshore.common.diagnostics import InputError
from offshore.common.money import convert_dollars
from offshore.workflows.interface import (
    Layout,
    PortfolioSpec,
    SiteTable,
)
from temoa_bridge.breakeven.offer import Offer
from temoa_bridge.breakeven.repricing import repriced, sharing_solve
from temoa_bridge.candidates.candidate import Candidate
from temoa_bridge.candidates.learning import LearningCurve, curve_of_layout
from temoa_bridge.candidates.making import (
    candidate_of_layout,
    with_weather_years,
)
from temoa_bridge.engine.inputs import ModelInputs
from temoa_bridge.policy.apply import ScenarioEffects
from temoa_bridge.policy.scenario import Scenario
from temoa_bridge.reliability.credit import CreditModel
from temoa_bridge.study.study import Study
from temoa_bridge.system.settings import CapacityCredit
from temoa_bridge.system.slicing import Slicing
from temoa_bridge.system.system import System


@dataclass(frozen=True, eq=False)
class AppliedScenario:
    scenario: Scenario
    system: System  # with the scenario applied
    effects: ScenarioEffects
    inputs: ModelInputs

    @property
    def model_key(self) -> str:
        return self.inputs.key

    @property
    def name(self) -> str:
        return self.scenario.name


@dataclass(frozen=True, eq=False)
class OfferMaker:
    """The part of a checked study that offers are made from. It names no file, so a worker can have it too."""

    study: Study  # its `dollar_year` is the one that costs are converted to, if they are
    study_name: str  # for messages
    sites: dict[str, SiteTable]
    dollar_year: int | None  # of all the results
    slicing: Slicing | None  # None where the study has no time series
    system_credit: CapacityCredit | None  # for the candidates that state none
    credit_model: CreditModel | None  # None where no capacity credit is earned
    learning: dict[str, LearningCurve]
    notes: list[str]

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        """Send this part alone, even of a subclass."""
        return OfferMaker, tuple(getattr(self, each.name) for each in fields(OfferMaker))

    @cached_property
    def _earned_credits(self) -> WeakKeyDictionary[Candidate, tuple[float, float]]:
        return WeakKeyDictionary()

    def candidate_of(
        self,
        spec: PortfolioSpec,
        point: str,
        layout: Layout,
        frontier_point: int | None = None,
        *,
        with_weather: bool = True,
    ) -> Candidate:
        assert self.slicing
        candidate = candidate_of_layout(spec, point, layout, self.slicing, frontier_point)
        candidate = replace(candidate, learning=curve_of_layout(self.learning, layout))
        by_weather_year = with_weather and self.study.by_weather_year
        return with_weather_years(candidate, self.slicing) if by_weather_year else candidate

    def stated_credit(self, scenario: AppliedScenario, candidate: Candidate) -> CapacityCredit:
        return first_credit(scenario.effects.capacity_credit, candidate.capacity_credit, self.system_credit)

    def offer(self, scenario: AppliedScenario, candidate: Candidate, year: int) -> Offer:
        credit = self.stated_credit(scenario, candidate)
        output_at_risk = None
        if credit == "elcc":
            (credit, output_at_risk), candidate = self._with_earned_credit(candidate)
        dollars = convert_dollars(1.0, self.dollar_year, scenario.system.dollar_year)
        credits = scenario.effects.tax_credits

        def offer_of(priced: Candidate) -> Offer:
            offer = Offer.of(priced, scenario.system, year, credit, self.study.breakeven, credits, dollars)
            return replace(offer, output_at_risk=output_at_risk)

        if not scenario.effects.reprices_candidates:
            return offer_of(candidate)
        return sharing_solve(offer_of(repriced(candidate, scenario.effects)), offer_of(candidate))

    def _with_earned_credit(self, candidate: Candidate) -> tuple[tuple[float, float], Candidate]:
        if candidate.series is None or self.credit_model is None:
            raise InputError(
                f'{self.study_name}: capacity_credit = "elcc" needs a time series, but the profile of '
                f"{candidate.name!r} has one value per slice. Give it the columns time,capacity_factor, or a number."
            )
        if candidate not in self._earned_credits:
            credit, assumptions = self.credit_model.credit(candidate.series, candidate.capacity_mw)
            self._earned_credits[candidate] = credit, self.credit_model.output_at_risk(candidate.series)
            if assumptions not in self.notes:
                self.notes.append(assumptions)
        synthetic = candidate.synthetic or self.credit_model.synthetic
        return self._earned_credits[candidate], replace(candidate, synthetic=synthetic)


def first_credit(*credits: CapacityCredit | None) -> CapacityCredit:
    """A scenario's credit comes before the candidate's, and that before the system's."""
    return next((credit for credit in credits if credit is not None), 0.0)
