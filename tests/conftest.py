import gzip
import os
from pathlib import Path
from urllib.parse import urlsplit

import pandas as pd
import pytest
from hypothesis import settings

from tests.offshore.resource.loopback import Reply, serving

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

REFERENCE_DATA = Path(os.environ.get("OFFSHORE_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


@pytest.fixture(scope="session")
def real_data():
    """The folder of real public data, which is read in place and is not part of the repository."""
    if not REFERENCE_DATA.is_dir():
        pytest.skip("the real data are absent; set OFFSHORE_TEST_DATA to their folder")
    return REFERENCE_DATA


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture
def sample_mirror(real_data, tmp_path, monkeypatch):
    """A loopback server that has the sample at its published addresses. Yields its URL and the requests so far."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache [1]"))  # or later maps would draw its coast
    manifest = pd.read_csv(real_data / "sample" / "manifest.csv")
    names = {urlsplit(url).path: name for url, name in zip(manifest.url, manifest.file, strict=True)}

    def answer(request):
        if request.route not in names:
            return Reply(status=404)
        return Reply(gzip.decompress((real_data / "sample" / f"{names[request.route]}.gz").read_bytes()))

    with serving(answer) as served:
        yield served
