from math import erf, sqrt

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

from temoa_bridge import InputError, run
from temoa_bridge.reliability.credit import outage_table
from tests.temoa_bridge.candidates.builders import SLICING, hours, write_series
from tests.temoa_bridge.systems import SmallSystem, run_study, write_study

TIME = hours()
EVENING = (TIME.hour == 18) | (TIME.hour == 19)
LOAD = 1000 + 400 * EVENING + 100 * np.random.default_rng(0).random(len(TIME))


def test_a_small_fleets_loss_of_load_is_the_hand_sum():
    """100, 100 and 50 MW, out 10, 10 and 20 % of the time. 120 MW is short if both large units are out
    (0.01), or one and the small one (0.18 x 0.2). 210 MW is short unless all run (0.81 x 0.8)."""
    table = outage_table(np.array([100.0, 100.0, 50.0]), np.array([0.1, 0.1, 0.2]))
    assert table.probability(np.array([0, 50, 120, 210, 250, 251])) == pytest.approx(
        [0, 0.002, 0.046, 0.352, 0.352, 1]
    )
    assert table.lole_hours_per_year(np.array([120, 120, 120, 210])) == pytest.approx(
        6570 * 0.046 + 2190 * 0.352
    )


def earned(folder, series, load_year=2021, **settings):
    """Return each series' credit, and the run's notes. The load's year decides whether they overlap."""
    system = SmallSystem().demand(1.0, [1.2, 0.8, 1.2, 0.8]).plant("GAS", 36, 2)
    folder.mkdir(exist_ok=True)
    more = ""
    for name, values in series.items():
        write_series(folder / f"{name}.csv", TIME, values)
        more += f'[[candidate]]\nname = "{name}"\nprofile = "{name}.csv"\ncapacity_mw = 200\ncapacity_credit = "elcc"\n'
    if load_year:
        write_series(folder / "load.csv", hours(load_year), LOAD, "load_mw")
        settings["load"] = {"files": "load.csv"}
    settings.setdefault("reliability", {"unit_mw": 100})
    results = run_study(folder, system, more, settings=SLICING | settings)
    return results.cost_targets.set_index("candidate").capacity_credit, " ".join(results.notes.note)


@pytest.mark.parametrize(
    ("load_year", "assumed", "widest_swing"),
    [
        (2021, "matched hour by hour", 0.1778),
        (2015, "assumed independent", 0.1763),
        (None, "no extreme days", 0.1476),
    ],
)
def test_constant_earns_its_capacity_factor_and_steadier_earns_no_less(
    tmp_path, load_year, assumed, widest_swing
):
    swing = np.random.default_rng(1).choice([-1, 1], len(TIME))
    credits, notes = earned(tmp_path, {f"swing{k}": 0.4 + k / 10 * swing for k in range(5)}, load_year)
    assert credits["swing0"] == pytest.approx(0.4, abs=1e-5)
    assert credits.drop("wind").is_monotonic_decreasing
    assert credits["swing4"] == pytest.approx(widest_swing, abs=1e-4)  # a regression value
    assert assumed in notes


def test_only_output_in_the_risky_hours_counts(tmp_path):
    credits, _ = earned(tmp_path, {"peak": 1.0 * EVENING, "rest": 1.0 * ~EVENING})
    assert [credits["peak"], credits["rest"]] == pytest.approx(
        [0.9738, 0.0002], abs=1e-4
    )  # regression values


def test_the_credit_matches_a_direct_sum_over_outage_states(tmp_path):
    output = np.random.default_rng(2).random(len(TIME))
    pd.DataFrame({"capacity_mw": [500], "outage_rate": ["2%"], "count": [4]}).to_csv(
        tmp_path / "fleet.csv", index=False
    )
    credits, _ = earned(tmp_path, {"noisy": output}, reliability={"fleet": "fleet.csv"})
    chances = [0.02**4, 4 * 0.02**3 * 0.98, 6 * 0.02**2 * 0.98**2, 4 * 0.02 * 0.98**3, 0.98**4]
    normal = np.vectorize(lambda z: (1 + erf(z / sqrt(2))) / 2)

    def lole(load):
        return sum(chance * normal((load - 500 * up) / 40).sum() for up, chance in enumerate(chances))

    load = LOAD * brentq(lambda scale: lole(scale * LOAD) - 2.4, 0.1, 2, xtol=1e-7)
    carried = brentq(lambda added: lole(load - 200 * output + added) - 2.4, 0, 200, xtol=1e-3)
    assert credits["noisy"] == pytest.approx(carried / 200, abs=2e-3)


def test_a_profile_by_slice_cannot_earn_a_credit(tmp_path):
    system = SmallSystem().demand(1.0).plant("GAS", 36, 2)
    with pytest.raises(InputError, match="needs a time series"):
        run(write_study(tmp_path, system, candidate={"capacity_credit": "elcc"}), tmp_path / "out")
