"""`run.py`."""

import sys

import pytest

import run as launcher


def test_a_platform_without_jax_is_named(monkeypatch):
    monkeypatch.setattr("platform.system", lambda: "Darwin")
    monkeypatch.setattr("platform.machine", lambda: "x86_64")
    with pytest.raises(SystemExit, match="no build for Darwin on x86_64"):
        launcher.require_platform()


def test_it_takes_its_own_python_unless_a_working_one_is_chosen(monkeypatch, tmp_path):
    for version, status in (("3.14", 127), ("3.13", 0)):
        (path := tmp_path / f"python{version}").write_text(
            f"#!/bin/sh\necho {version}\nexit {status}"
        )
        path.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("DRFJSP_PYTHON", raising=False)
    assert launcher.interpreter()[0] == sys.executable
    monkeypatch.setenv("DRFJSP_PYTHON", "python3.13")
    assert launcher.interpreter() == ("python3.13", "3.13")
    monkeypatch.setenv("DRFJSP_PYTHON", "python3.14")
    with pytest.raises(SystemExit, match="no working Python"):
        launcher.interpreter()
