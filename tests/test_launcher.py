"""`run.py`."""

import pytest

import run as launcher


def test_a_platform_without_jax_is_named(monkeypatch):
    monkeypatch.setattr("platform.system", lambda: "Darwin")
    monkeypatch.setattr("platform.machine", lambda: "x86_64")
    with pytest.raises(SystemExit, match="no build for Darwin on x86_64"):
        launcher.require_platform()
