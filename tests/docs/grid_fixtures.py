"""Inputs and servers for the examples on power systems."""

import pytest


@pytest.fixture
def mirror_of_the_sample(sample_mirror, monkeypatch):
    """Put a loopback server that has the sample in $MIRROR."""
    monkeypatch.setenv("MIRROR", sample_mirror[0])
    monkeypatch.setenv("no_proxy", "127.0.0.1")
