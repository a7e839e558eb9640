from dataclasses import replace

import pytest

from offshore.common.files import cache_folder
from temoa_bridge.breakeven.cost_target import find_cost_target
from temoa_bridge.engine import cache
from temoa_bridge.engine.inputs import files_hash
from tests.temoa_bridge.engine.random_systems import random_offer


@pytest.fixture
def builds(monkeypatch, tmp_path):
    """A fresh cache, and the list of models that had to be built."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    built, build = [], cache.build_model
    monkeypatch.setattr(cache, "build_model", lambda *arguments: built.append(1) or build(*arguments))
    return built


def test_a_cached_model_gives_the_same_answer_without_a_build(tmp_path, builds):
    offer, settings = random_offer(0, tmp_path)
    fresh, cached = cache.open_model(offer.system), cache.open_model(offer.system)
    assert len(builds) == 1 and cached.restricted is not None
    assert repr(find_cost_target(cached, offer, settings)) == repr(find_cost_target(fresh, offer, settings))


def test_a_damaged_or_stale_file_is_rebuilt(tmp_path, builds):
    system = random_offer(0, tmp_path)[0].system
    other = replace(system, options=replace(system.options, reserve_margin="dynamic"))
    objective = cache.open_model(system).objective
    (path,) = cache_folder("models").iterdir()
    sound = path.read_bytes()
    assert cache.open_model(other).objective != pytest.approx(objective)
    (other_path,) = set(cache_folder("models").iterdir()) - {path}

    for count, damaged in enumerate(
        [sound[:-9], sound[:999] + b"x" + sound[1000:], other_path.read_bytes()], start=3
    ):
        path.write_bytes(damaged)
        assert cache.open_model(system).objective == objective and len(builds) == count


def test_a_cache_that_cannot_be_written_is_no_error(tmp_path, builds):
    (tmp_path / "cache").write_text("a file where the folder should be")
    assert cache.open_model(random_offer(0, tmp_path)[0].system).feasible


def test_any_change_of_code_data_or_library_changes_the_hash(tmp_path):
    (tmp_path / "deep" / "__pycache__").mkdir(parents=True)
    hashes = [files_hash([tmp_path], ["1.0"]), files_hash([tmp_path], ["1.1"])]
    for name, content in (("deep/a.py", b"x\n"), ("deep/a.py", b"y\n"), ("curve.json", b"1")):
        (tmp_path / name).write_bytes(content)
        hashes.append(files_hash([tmp_path], ["1.0"]))
    assert len(set(hashes)) == 5
    (tmp_path / "deep" / "__pycache__" / "a.pyc").write_bytes(b"compiled")
    (tmp_path / "deep" / "a.py").write_bytes(b"y\r\n")
    assert files_hash([tmp_path], ["1.0"]) == hashes[-1]


def test_a_model_that_is_slow_to_restrict_is_used_whole(tmp_path, monkeypatch):
    offer, settings = random_offer(0, tmp_path)
    restricted = cache.build_model(offer.system)
    monkeypatch.setattr("temoa_bridge.engine.model._RESTRICTING_S", 0.0)
    whole = cache.build_model(offer.system)
    assert restricted.restricted and not whole.restricted
    assert find_cost_target(whole, offer, settings).multiplier == pytest.approx(
        find_cost_target(restricted, offer, settings).multiplier, rel=settings.tolerance
    )
