"""From the public sample to the README's comparison. The expected figures come from an independent prototype."""

import pandas as pd
import pytest

import temoa_bridge
from offshore.common.files import sha256_of
from tests.offshore.resource.loopback import Reply, serving
from tests.temoa_bridge.suite.commands import temoa_bridge_command


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache [1]"))


def test_without_the_sample_the_study_says_which_command_to_run(tmp_path):
    with pytest.raises(
        temoa_bridge.InputError, match=r"not downloaded yet\. Run `temoa-bridge fetch sample`"
    ):
        temoa_bridge.run("hatteras", tmp_path / "out")


def test_another_file_than_the_published_one_is_not_kept(tmp_path, monkeypatch):
    monkeypatch.setattr("offshore.common.download.time.sleep", lambda seconds: None)
    with (
        serving(lambda request: Reply(b"something else")) as (url, _),
        pytest.raises(temoa_bridge.InputError, match="SHA-256"),
    ):
        temoa_bridge.fetch_sample(url)
    assert not list(tmp_path.rglob("NCreference.sqlite"))


def test_the_sample_is_the_published_list_and_is_fetched_once(real_data, sample_mirror, tmp_path):
    url, requests = sample_mirror
    assert temoa_bridge_command("fetch", "sample", "--base-url", url).returncode == 0
    folder = temoa_bridge.fetch_sample(url)
    manifest = pd.read_csv(real_data / "sample" / "manifest.csv")
    assert {path.name: sha256_of(path) for path in folder.iterdir()} == dict(
        zip(manifest.file, manifest.sha256, strict=True)
    )
    assert len(requests) == len(manifest)

    (folder / "WaveHsTp.npz").write_bytes(b"cut short")
    with pytest.raises(temoa_bridge.InputError, match=r"WaveHsTp\.npz is damaged"):
        temoa_bridge.dry_run("hatteras", tmp_path / "out")


def test_hatteras(real_data, sample_mirror, tmp_path):
    database = temoa_bridge.fetch_sample(sample_mirror[0]) / "NCreference.sqlite"
    before = sha256_of(database)
    results = temoa_bridge.run("hatteras", tmp_path / "out", report=False, strict=True)
    targets = results.cost_targets
    assert set(targets.status) == {"found"} and not targets.synthetic.any() and sha256_of(database) == before
    assert results.scenarios.objective[0] == pytest.approx(192_607.75, rel=1e-6)

    hatteras = targets.head(2)
    assert hatteras.breakeven_lcoe.tolist() == pytest.approx([49.8, 53.6], abs=0.05)
    # The prototype's break-evens with no capacity credit.
    assert hatteras.energy_value.tolist() == pytest.approx([46.1, 52.0], abs=0.05)
    # In 2050 unmodified Temoa builds all 300 MW at the first price, and 220 MW at the second.
    assert 53.580 < hatteras.breakeven_lcoe[1] < 53.634
    # Regression values, which are the exact thresholds within those brackets.
    assert hatteras.breakeven_lcoe.tolist() == pytest.approx([49.762, 53.607], abs=0.005)
    annual_cost = 3361 * 0.08 / (1 - 1.08**-30) + 105
    assert hatteras.lcoe.tolist() == pytest.approx((annual_cost / (8.76 * hatteras.capacity_factor)).tolist())
    profile = results.profiles[results.profiles.candidate == hatteras.candidate[0]]
    reference = pd.read_csv(real_data / "reference" / "hatteras_wind_slices.csv")  # to four decimals
    assert profile.capacity_factor.tolist() == pytest.approx(reference.capacity_factor.tolist(), abs=6e-5)

    points = targets.merge(
        results.frontier, left_on=["portfolio", "frontier_point"], right_on=["portfolio", "point"]
    )
    assert points.lcoe_x.tolist() == pytest.approx(points.lcoe_y.tolist())
    # Wind and waves of the same coast are worth much the same: the paper's premium for steadiness is absent.
    for year, single_site in zip((2030, 2050), hatteras.breakeven_lcoe, strict=True):
        assert targets.breakeven_lcoe[targets.year == year].tolist() == pytest.approx(
            [single_site] * 9, rel=0.02
        )
    # Regression values of each portfolio's cheapest layout. The other points may move within the frontier's gap.
    cheapest = targets[targets.point == "low"]
    assert cheapest.lcoe.tolist()[::2] == pytest.approx([114.665, 123.012, 157.607], abs=0.001)
    assert cheapest.breakeven_lcoe.tolist()[2:] == pytest.approx([49.284, 52.865, 48.992, 52.552], rel=1e-3)
    assert set(results.layouts.technology[results.layouts.portfolio == "wind and wave"]) == {"wind", "wave"}
