"""Checkpoints that fail, or come from another NumPy."""

import errno
import zipfile

import numpy as np
import pytest

from drfjsp_jax import InputNotice, solve
from drfjsp_jax.running import checkpoint
from tests import shops


def test_a_checkpoint_that_fails_in_mid_run_is_tried_again(example, tmp_path, monkeypatch):
    calls, savez = [], np.savez

    def failing(*arguments, **arrays):
        calls.append(None)
        if len(calls) == 2:
            raise OSError(errno.ENOSPC, "No space left on device")
        savez(*arguments, **arrays)

    monkeypatch.setattr(np, "savez", failing)
    with pytest.warns(InputNotice, match="No space left.*try again"):
        result = solve(example, generations=3, checkpoint=tmp_path / "a.npz")
    assert result.run["generations"] == 3
    assert checkpoint.load(tmp_path / "a.npz").metadata.generation == 3


def test_a_checkpoint_from_an_older_numpy_opens(example, tmp_path):
    with np.load(shops.DATA / "format-1" / "nsga2.npz") as stored:
        arrays = dict(stored)
    np.savez(tmp_path / "a.npz", **arrays)
    with (
        zipfile.ZipFile(tmp_path / "a.npz", "a") as archive,
        archive.open("allow_pickle.npy", "w") as part,
    ):
        np.save(part, False)
    assert checkpoint.load(tmp_path / "a.npz").metadata.generation > 0
