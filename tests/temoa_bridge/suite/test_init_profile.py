"""`init --profile` writes a study that gives a target for the user's own database and profile as it stands."""

import pandas as pd
import pytest

import temoa_bridge
from tests.temoa_bridge.systems import one_plant


def test_the_study_offers_the_profile_alone(tmp_path):
    seasons = dict.fromkeys(["winter", "spring", "summer", "autumn"], 0.25)
    database = one_plant(seasons=seasons).write(tmp_path / "system.sqlite")
    profile = tmp_path / "Ann's {wind} #1.csv"
    hours = pd.date_range("2021", periods=8760, freq="h", tz="UTC")
    pd.DataFrame({"time": hours, "capacity_factor": 0.5}).to_csv(profile, index=False)
    (tmp_path / "studies").mkdir()
    study = temoa_bridge.write_study_template(tmp_path / "studies/study.toml", database, profile=profile)

    with pytest.warns(temoa_bridge.InputWarning, match="guess"):
        targets = temoa_bridge.run(study, tmp_path / "out", report=False).cost_targets
    assert set(targets.candidate) == {"my project"} and not targets.synthetic.any()
    assert targets.breakeven_lcoe.tolist() == pytest.approx([36, 36], rel=1e-3)  # the gas that it displaces


def test_a_missing_profile_is_refused(tmp_path):
    with pytest.raises(temoa_bridge.InputError, match=r"wind\.csv: no such profile"):
        temoa_bridge.write_study_template(tmp_path / "study.toml", profile=tmp_path / "wind.csv")
    assert not (tmp_path / "study.toml").exists()
