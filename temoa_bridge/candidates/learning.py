"""Learning curves: the `[learning]` table, the curve that a candidate follows, and where it reaches a target."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from pydantic import Field, field_validator
from scipy.special import exprel

from offshore.common.settings import Settings
from offshore.workflows.interface import Layout


class LearningSpec(Settings):
    """One entry of `[learning]`."""

    installed_gw: float = Field(gt=0, le=1e5)
    """The capacity in the whole market when a plant costs what the study says."""
    rate: float | None = None
    """The share by which cost falls with each doubling. By default, the device's."""

    @field_validator("rate")
    @classmethod
    def _is_a_share(cls, rate: float | None) -> float | None:
        if rate is not None and not 0 < rate < 1:
            raise ValueError("give the share by which cost falls with each doubling, such as 0.088 for 8.8 %")
        return rate


@dataclass(frozen=True)
class LearningCurve:
    """Cost falls by `rate` with each doubling of the installed capacity. Without a rate, there is no curve."""

    rate: float = math.nan
    installed_gw: float = math.nan
    max_depth_m: float = math.inf  # of the sites for which the rate holds
    missing: str = ""  # why a study with `[learning]` has no curve for this candidate

    def parity_gw(self, multiplier: float) -> float:
        """Return the installed capacity at which cost has fallen to `multiplier` of today's; infinity on overflow."""
        with np.errstate(over="ignore"):
            return float(self.installed_gw * np.exp(self._log_growth(multiplier)))

    def excess_gw(self, multiplier: float) -> float:
        """Return the integral of (cost / today's cost - `multiplier`) over the capacity built until parity."""
        growth, exponent = self._log_growth(multiplier), math.log2(1 - self.rate)
        with np.errstate(over="ignore", invalid="ignore"):
            # exprel(x) = (e^x - 1) / x, which also covers a rate of 50 %, where the integral is a logarithm.
            per_growth = exprel((1 + exponent) * growth) - multiplier * exprel(growth)
        return float(self.installed_gw * growth * np.maximum(per_growth, 0.0))

    def _log_growth(self, multiplier: float) -> float:
        return math.log(min(multiplier, 1.0)) / (math.log1p(-self.rate) / math.log(2)) + 0.0


def curve_of_names(curves: Mapping[str, LearningCurve], *names: str | None) -> LearningCurve:
    """Return the curve of the first name that has one."""
    if not curves:
        return LearningCurve()
    named = (curves[name] for name in names if name and name in curves)
    return next(named, LearningCurve(missing=f"[learning] does not name {names[0]!r}"))


def curve_of_layout(curves: Mapping[str, LearningCurve], layout: Layout) -> LearningCurve:
    used = [placement.sites for placement in layout.placements if placement.capacity_mw]
    if curves and len(used) > 1:
        return LearningCurve(missing="its technologies each have an installed capacity of their own")
    curve = curve_of_names(curves, used[0].technology)
    if (used[0].depth_m > curve.max_depth_m).any():
        return LearningCurve(
            missing=f"it has sites deeper than {curve.max_depth_m:g} m, where the published learning rate does "
            f"not hold, so give learning.{used[0].technology}.rate"
        )
    return curve
