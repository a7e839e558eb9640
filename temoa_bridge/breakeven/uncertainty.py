"""P10, P50 and P90 of a required reduction, over weather years and stated ranges of cost."""

import hashlib
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from offshore.common.settings import Settings
from temoa_bridge.candidates.candidate import Part

PERCENTILES = (10, 50, 90)


def _around_one(factors: tuple[float, float]) -> tuple[float, float]:
    if not 0 < factors[0] <= 1 <= factors[1]:
        raise ValueError("give the lowest and highest factor on today's cost, around 1, such as [0.8, 1.3]")
    return factors


CostRange = Annotated[tuple[float, float], AfterValidator(_around_one)]


class UncertaintySettings(Settings):
    """`[uncertainty]`."""

    weather_years: bool = True
    """Whether to draw a weather year. Needs two whole years, and seasonal slices."""
    cost: CostRange | dict[str, CostRange] = (
        1.0,
        1.0,
    )
    """The lowest and highest factor on today's cost: one pair, or a table by technology."""
    draws: int = Field(default=10_000, ge=10, le=1_000_000)
    """The number of draws."""
    seed: int = Field(default=0, ge=0)
    """Of the random draws."""


def reduction_percentiles(
    multipliers: Sequence[float], parts: Sequence[Part], settings: UncertaintySettings
) -> list[float]:
    """Each draw takes one weather year's break-even multiplier, and costs that are triangular with mode 1.

    Draws depend on the seed and the technology's name alone, so rows can be compared.
    """

    def factors(name: str, low: float, high: float) -> np.ndarray:
        stream = np.random.default_rng([settings.seed, *hashlib.sha256(name.encode()).digest()[:8]])
        return stream.triangular(low, 1.0, high, settings.draws) if low < high else np.ones(settings.draws)

    if isinstance(settings.cost, dict):
        ranges = settings.cost
        cost = sum(
            part.cost_share * factors(part.technology, *ranges.get(part.technology, (1, 1))) for part in parts
        )
    else:
        cost = factors("", *settings.cost)
    reductions = 100 * (1 - np.resize(multipliers, settings.draws) / cost)
    return np.percentile(reductions, PERCENTILES).tolist()
