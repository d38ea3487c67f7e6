"""Reading bytes and text, and writing so that a failure loses nothing."""

import contextlib
import errno
import filecmp
import os
import re
import shutil
import tempfile
import uuid
from collections.abc import Callable, Iterator, Mapping
from itertools import count
from pathlib import Path

import chardet

from drfjsp_jax.shop import limits
from drfjsp_jax.shop.errors import InputError, notify, shown

LOCK = ".drfjsp.lock"


@contextlib.contextmanager
def reporting(path: Path, action: str) -> Iterator[None]:
    """Turn the system's refusal into an `InputError`."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot {action}: {error.strerror or error}") from None


def read_bytes(path: Path, limit: int = limits.FILE_BYTES) -> bytes:
    with reporting(path, "read it"), path.open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        limits.require_within(str(path), size, limit, "bytes")
        data = file.read((size or min(limit, limits.FILE_BYTES)) + 1)  # a pipe has no size
    if len(data) > (size or limits.FILE_BYTES):
        raise InputError(f"{path}: it keeps growing, or is over {limits.FILE_BYTES:,} bytes")
    return data


def read_text(path: Path, encoding: str | None = None, limit: int = limits.FILE_BYTES) -> str:
    """The file's text with plain line ends, however it was saved."""
    data = read_bytes(path, limit)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(f"{path}: this is a workbook or an archive, not text")
    is_guess = encoding is None
    encoding = (
        encoding
        or chardet.detect(
            data,
            encoding_era=chardet.EncodingEra.MODERN_WEB,
            prefer_superset=True,
            max_bytes=len(data) + 1,
        )["encoding"]
    )
    if encoding is None:
        raise InputError(f"{path}: this is not text in a known encoding; save it as UTF-8")
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"encoding: {shown(encoding)} is not a known encoding") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{path}, line {line}: this is not {encoding} text") from None
    text = text.lstrip("\ufeff").rstrip("\x1a\x00").replace("\r\r\n", "\n")
    if "\x00" in text:
        raise InputError(f"{path}: this is not text: it holds zero bytes")
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    odd = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text) if not text.isascii() else None
    if odd and is_guess and not encoding.casefold().startswith("utf"):
        notify(
            f"{path} is not UTF-8, and was read as {encoding}, which gives {shown(odd[0])}. "
            "If that is wrong, give --encoding"
        )
    return text.replace("\r\n", "\n").replace("\r", "\n")


def require_writable(folder: Path) -> None:
    """Make the folder, and prove that a file can be written in it."""
    with reporting(folder, "write to this folder"):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as probe:
            probe.write(b"\n")


@contextlib.contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """The folder, for this process alone. The system drops the lock when the process ends."""
    import filelock

    require_writable(folder)
    lock = filelock.FileLock(folder / LOCK, blocking=False, fallback_to_soft=False)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise InputError(
            f"{folder}: another run is writing to this folder. Wait for it, or give another --out"
        ) from None
    except (OSError, NotImplementedError):
        notify(f"{folder}: it cannot be locked, so start no other run there before this one ends")
    try:
        yield
    finally:
        with contextlib.suppress(OSError):  # filelock tries again if it locked a deleted file
            (folder / LOCK).unlink()
        lock.release()


def write_atomically(path: Path, data: str | bytes) -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(data.encode() if isinstance(data, str) else data)


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary file that takes the place of ``path`` once it is whole on disk."""
    temporary = path.parent / f".{uuid.uuid4().hex[:12]}.partial{path.suffix}"
    with reporting(path, "write it"):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield temporary
            with temporary.open("rb+") as file:
                _sync(file.fileno())
            try:
                temporary.replace(path)
            except PermissionError as error:
                cause = f"{error.strerror or error}. If it is open in another program, close it"
                raise InputError(f"{path}: cannot replace it: {cause}") from None
        finally:
            temporary.unlink(missing_ok=True)
    # The rename is on disk only once the folder is. Windows cannot open a folder.
    with contextlib.suppress(OSError):
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _sync(descriptor: int) -> None:
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP):
            raise


def write_together(contents: Mapping[Path, str | bytes]) -> list[Path]:
    """Write all of the files, or leave all as they are. Each is whole on disk before any moves."""
    backups = {path: path.with_name(f".{uuid.uuid4().hex[:12]}.earlier") for path in contents}
    try:
        with contextlib.ExitStack() as undo:
            with contextlib.ExitStack() as moves:
                for path, data in reversed([*contents.items()]):
                    with reporting(path, "keep it until the new one is written"):
                        if path.is_file():
                            shutil.copy2(path, backups[path])
                    temporary = moves.enter_context(replacing(path))
                    temporary.write_bytes(data.encode() if isinstance(data, str) else data)
                    undo.callback(_restore, backups[path], path, os.path.lexists(path))
            undo.pop_all()
    finally:
        for backup in backups.values():
            backup.unlink(missing_ok=True)
    return list(contents)


def _restore(backup: Path, path: Path, existed: bool) -> None:
    with contextlib.suppress(OSError):  # one that cannot be replaced has not been
        if existed:
            backup.replace(path)
        else:
            path.unlink()


def write_each(writers: Mapping[Path, Callable[[Path], object]]) -> list[Path]:
    """A file that cannot be written is reported after the others have been."""
    problems: list[str] = []
    for path, write in writers.items():
        try:
            write(path)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return list(writers)


@contextlib.contextmanager
def keeping(path: Path) -> Iterator[None]:
    """A file at ``path``, or a CSV file in that folder, that changes meanwhile stays as a copy."""
    with reporting(path, "keep a copy of it"):
        copies = {}
        for file in filter(Path.is_file, sorted(path.glob("*.csv")) if path.is_dir() else [path]):
            names = (file.with_name(f"{file.name}.bak{k if k > 1 else ''}") for k in count(1))
            copies[file] = next(name for name in names if not os.path.lexists(name))
            shutil.copy2(file, copies[file])
    try:
        yield
    finally:
        for file, copy in copies.items():
            if filecmp.cmp(file, copy, shallow=False):
                copy.unlink()
            else:
                notify(f"{file}: its earlier content is kept as {copy.name}")
