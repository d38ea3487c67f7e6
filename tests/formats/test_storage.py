"""Writing files."""

import errno
import os
import stat

from drfjsp_jax.formats.storage import write_atomically


def test_the_folder_is_synced_where_that_is_possible(tmp_path, monkeypatch):
    folders = []

    def unsupported(descriptor):
        folders.append(stat.S_ISDIR(os.fstat(descriptor).st_mode))
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(os, "fsync", unsupported)
    write_atomically(tmp_path / "a", "text")
    assert ((tmp_path / "a").read_text(), folders) == ("text", [False, True])
