"""The settings of levers that a run stored as text, read back and put in words with their units."""

import re
from dataclasses import dataclass

from temoa_bridge.policy.levers import lever_label, lever_phrase
from temoa_bridge.results.columns import LeverRow, typed_rows
from temoa_bridge.results.tables import Results
from temoa_bridge.system.currency import money_words, symbol_of

_NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?"
_PATH_POINT = re.compile(rf"({_NUMBER}) in (\d{{4}})")
_MONEY_YEAR = re.compile(r"(.*) \((\d{4}) (?:dollars|[A-Z]{3})\)", re.DOTALL)
_WORDS = {"true": "yes", "false": "no", "elcc": "as earned (ELCC)"}


def lever_unit(key: str, currency: str) -> str:
    """Return what follows a lever's figure. A fraction is shown in percent, and its figure holds that sign."""
    return lever_label(key).unit.replace("$", symbol_of(currency)).replace("per year", "a year")


@dataclass(frozen=True)
class Setting:
    """One lever of one scenario."""

    key: str  # as a study writes it
    text: str  # the stored value, without the year of its money
    currency: str
    other_money: str = ""  # such as "2020 dollars", if that is not the money of the results

    @property
    def number(self) -> float | None:
        return float(self.text) if re.fullmatch(_NUMBER, self.text) else None

    @property
    def unit(self) -> str:
        return lever_unit(self.key, self.currency)

    @property
    def figure(self) -> str:
        """The value alone, for an axis or a list that states the unit."""
        return self._value("")

    @property
    def words(self) -> str:
        """The lever with its value and unit, such as "carbon price 50 $/t CO2"."""
        return lever_phrase(self.key, self._value(self.unit)) + f" (in {self.other_money})" * bool(
            self.other_money
        )

    def _value(self, unit: str) -> str:
        if self.number is not None:
            return f"{self._figure(self.number)} {unit}".strip()
        points = [match for part in self.text.split(", ") if (match := _PATH_POINT.fullmatch(part))]
        if len(points) != self.text.count(", ") + 1:
            return _WORDS.get(self.text, self.text)
        return " and ".join(
            " ".join(filter(None, [self._figure(float(point[1])), unit * (place == 0), "in", point[2]]))
            for place, point in enumerate(points)
        )

    def _figure(self, value: float) -> str:
        if lever_label(self.key).is_fraction:
            return f"{100 * value:.10g}%"
        return f"{value:,.10g}" if self.unit else f"{value:.10g}"  # a year has no unit, and no separator


def settings_by_scenario(results: Results) -> dict[str, dict[str, Setting]]:
    """Return the levers in force in each scenario that has any, by their keys."""
    own_year, currency = results.fact("run", "dollar_year"), results.currency
    settings: dict[str, dict[str, Setting]] = {}
    for row in typed_rows(LeverRow, results.levers):
        text, year = match.groups() if (match := _MONEY_YEAR.fullmatch(row.value)) else (row.value, own_year)
        other_money = money_words(currency, year) * (year != own_year)
        settings.setdefault(row.scenario, {})[row.lever] = Setting(row.lever, text, currency, other_money)
    return settings
