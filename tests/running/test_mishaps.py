"""Full disks, open files and limits: no run is lost."""

import errno
import os
import stat
import zipfile
from pathlib import Path

import numpy as np
import pytest

import drfjsp_jax
import run as launcher
from drfjsp_jax import InputError, InputNotice, solve
from drfjsp_jax.backend import allowance
from drfjsp_jax.cli import folder
from drfjsp_jax.formats.files import write_atomically
from drfjsp_jax.search import checkpoint
from tests import shops

QUICK = "--generations", 1, "--no-plots"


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
    assert checkpoint.load(tmp_path / "a.npz", example).ledger.generation == 3


def test_a_checkpoint_from_an_older_numpy_opens(example, tmp_path):
    with np.load(shops.DATA / "format-1" / "nsga2.npz") as stored:
        arrays = dict(stored)
    np.savez(tmp_path / "a.npz", **arrays)
    with (
        zipfile.ZipFile(tmp_path / "a.npz", "a") as archive,
        archive.open("allow_pickle.npy", "w") as part,
    ):
        np.save(part, False)
    assert checkpoint.load(tmp_path / "a.npz", example).ledger.generation > 0


def hold_open(monkeypatch, path):
    """As Windows does for a file that Excel has open."""
    for name in ("rename", "replace", "unlink"):
        method = getattr(Path, name)

        def refusing(*paths, plain=method, **options):
            if path in paths:
                raise PermissionError(errno.EACCES, "Access is denied")
            return plain(*paths, **options)

        monkeypatch.setattr(Path, name, refusing)


def test_an_open_workbook_costs_no_other_file(command, tmp_path, monkeypatch):
    command("solve", shops.EXAMPLE, "--out", tmp_path, *QUICK)
    names = {path.name for path in tmp_path.iterdir()}
    hold_open(monkeypatch, tmp_path / "dispatch.xlsx")
    said = command("solve", shops.EXAMPLE, "--out", tmp_path, "--seed", 1, *QUICK, status=2)
    assert "dispatch.xlsx: cannot replace it" in said and "open in another program" in said
    assert {path.name for path in (tmp_path / "earlier" / "1").iterdir()} == names
    assert {path.name for path in tmp_path.iterdir()} == {*names, "earlier"}
    assert drfjsp_jax.read_result(tmp_path / "result.json").run["settings"]["seed"] == 1


def test_an_earlier_run_is_never_left_half_moved(tmp_path, monkeypatch):
    for name in ("result.json", "dispatch.xlsx"):
        (tmp_path / name).write_text(name)
    hold_open(monkeypatch, tmp_path / "dispatch.xlsx")
    monkeypatch.setattr("shutil.copy2", lambda *_: (tmp_path / "dispatch.xlsx").unlink())
    with pytest.raises(InputError, match=r"dispatch\.xlsx: cannot move it"):
        folder.set_aside(tmp_path)
    assert sorted(path.name for path in tmp_path.rglob("*.*")) == ["dispatch.xlsx", "result.json"]
    assert (tmp_path / "result.json").exists()


def test_the_folder_is_synced_where_that_is_possible(tmp_path, monkeypatch):
    folders = []

    def unsupported(descriptor):
        folders.append(stat.S_ISDIR(os.fstat(descriptor).st_mode))
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(os, "fsync", unsupported)
    write_atomically(tmp_path / "a", "text")
    assert ((tmp_path / "a").read_text(), folders) == ("text", [False, True])


@pytest.mark.parametrize(
    "files",
    [
        {
            "proc/self/cgroup": "0::/job/step",
            "sys/fs/cgroup/job/memory.max": "9000",
            "sys/fs/cgroup/job/memory.current": "5000",
            "sys/fs/cgroup/job/memory.stat": "anon 4000\ninactive_file 1000",
            "sys/fs/cgroup/job/step/memory.max": "max",
            "sys/fs/cgroup/job/step/cpu.max": "150000 100000",
            "sys/fs/cgroup/cpu.max": "max 100000",
        },
        {
            "proc/self/cgroup": "4:memory:/job\n3:cpu,cpuacct:/outside",
            "sys/fs/cgroup/memory/job/memory.limit_in_bytes": "9000",
            "sys/fs/cgroup/memory/job/memory.usage_in_bytes": "4000",
            "sys/fs/cgroup/cpu/cpu.cfs_quota_us": "200000",
            "sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000",
        },
    ],
)
def test_the_limits_of_the_own_control_group_count(files, tmp_path, monkeypatch):
    for name, text in files.items():
        write_atomically(tmp_path / name, text)
    monkeypatch.setattr(allowance, "ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert (allowance.free_bytes(), allowance.usable_cores()) == (5000, 2)


def test_out_has_a_default(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command("solve", shops.EXAMPLE, *QUICK)
    assert "dispatch.xlsx" in command("export", "out/example/result.json", "--pick", 1)


def test_a_platform_without_jax_is_named(monkeypatch):
    monkeypatch.setattr("platform.system", lambda: "Darwin")
    monkeypatch.setattr("platform.machine", lambda: "x86_64")
    with pytest.raises(SystemExit, match="no build for Darwin on x86_64"):
        launcher.require_platform()
