"""Compiled programs, and the command line's store of them.

JAX's own cache is keyed by the lowered program, so a hit still pays for tracing and
lowering. This one is keyed by the package's source and the arguments' shapes.
"""

import contextlib
import hashlib
import os
import pickle
import platform
import uuid
import zlib
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import jax
import jaxlib
import llvmlite
from jax.experimental import serialize_executable

from drfjsp_jax.kernels import machine_code

MOST_PROGRAMS = 200  # on disk
MOST_IN_MEMORY = 500  # of one function
Finding = TypeVar("Finding")
_folder: Path | None = None
_findings: dict[str, Any] = {}


def enable_compile_cache() -> None:
    """Keep compiled programs in the user's cache folder, so that the next process starts sooner.

    Call it before the first evaluation or search. It does nothing if JAX's own cache is set up or
    turned off. Programs that hold a function objective are not kept.
    """
    import platformdirs

    global _folder
    values = jax.config.values
    if values["jax_compilation_cache_dir"] or not values["jax_enable_compilation_cache"]:
        return
    with contextlib.suppress(OSError):
        folder = Path(platformdirs.user_cache_dir("drfjsp"), "programs")
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        # An entry is code, so nobody else may be able to write one.
        stat = folder.stat()
        if os.name == "nt" or (stat.st_uid == os.getuid() and not stat.st_mode & 0o022):
            _folder = folder


def _processor() -> str:
    """Machine code must not be shared by unlike hosts that share a home folder."""
    with contextlib.suppress(OSError), open("/proc/cpuinfo") as lines:
        return next((line for line in lines if line.startswith(("flags", "Features"))), "")
    return platform.node()


@cache
def source_digest() -> str:
    """Return a digest of the package's code, which changes more often than its version."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


@cache
def _maker() -> str:
    """All that a program depends on, besides its arguments."""
    settings = sorted(item for item in os.environ.items() if item[0].startswith(("JAX_", "XLA_")))
    versions = platform.python_version(), jax.__version__, jaxlib.__version__, llvmlite.__version__
    return repr((source_digest(), settings, versions, platform.machine(), _processor()))


def _described(value: Any) -> str:
    """The same in every process, for the package's own functions too."""
    if isinstance(value, tuple):
        return repr([_described(item) for item in value])
    if isinstance(value, jax.Device):
        return repr((value, value.device_kind, value.client.platform_version))
    if getattr(value, "__module__", "").startswith("drfjsp_jax.") and callable(value):
        return f"{value.__module__}.{value.__qualname__}"
    return repr(value)


def _name(key: object) -> str:
    return hashlib.sha256((_maker() + _described(key)).encode()).hexdigest()


def _read(path: Path) -> Any:
    """Return an entry. zlib's checksum raises an error if it is damaged."""
    entry = pickle.loads(zlib.decompress(path.read_bytes()))
    with contextlib.suppress(OSError):
        path.touch()
    return entry


def _write(path: Path, entry: object) -> None:
    """Failing to store an entry only means making it again."""
    temporary = path.with_name(uuid.uuid4().hex)
    with contextlib.suppress(OSError):
        try:
            temporary.write_bytes(zlib.compress(pickle.dumps(entry), 1))
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)
        by_use = sorted(path.parent.iterdir(), key=lambda file: -file.stat().st_mtime_ns)
        for old in by_use[MOST_PROGRAMS:]:
            old.unlink()


def remembered(
    key: object, find: Callable[[], Finding], is_lasting: Callable[[Finding], bool]
) -> Finding:
    """Return what ``find`` returned for this key: in this process, or earlier if it is lasting."""
    name = _name(key)
    if name not in _findings and _folder:
        with contextlib.suppress(Exception):  # missing or damaged: it is found again
            _findings[name] = _read(_folder / name)
    if name not in _findings:
        _findings[name] = find()
        if _folder and is_lasting(_findings[name]):
            _write(_folder / name, _findings[name])
    finding: Finding = _findings[name]
    return finding


def _load(path: Path, devices: tuple[Any, ...]) -> Any:
    try:
        (code, inputs, outputs), kernels = _read(path)
        for name, object_code in kernels.items():
            machine_code.load(name, object_code)
        return serialize_executable.deserialize_and_load(
            code, inputs, outputs, devices[0].client, devices
        )
    except Exception:  # missing or damaged: it is stored again
        return None


def _store(path: Path, compiled: Any, text: str) -> None:
    """Store a program, with the object code of the kernels that its text calls."""
    with contextlib.suppress(ValueError, NotImplementedError, jax.errors.JaxRuntimeError):
        _write(path, (serialize_executable.serialize(compiled), machine_code.called_by(text)))


class Program:
    """A function that is compiled as by `jax.jit`. The first ``static`` arguments are fixed.

    The first is a `Backend`, or has one as ``backend``. It may say that it ``is_transient``: that
    it means nothing to another process.
    """

    def __init__(self, function: Callable[..., Any], static: int, donate: str | None) -> None:
        self.function, self._static = function, static
        self.jitted = jax.jit(function, static_argnums=range(static), donate_argnames=donate)
        self.compiled: dict[object, Any] = {}

    def __call__(self, *arguments: Any) -> Any:
        given = arguments[self._static :]
        if any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(given)):
            return self.jitted(*arguments)
        with jax.set_mesh(None):  # the caller's mesh is not this program's
            return self.prepared(*arguments)(*given)

    def prepared(self, *arguments: Any) -> Any:
        """The compiled program for such arguments."""
        leaves, structure = jax.tree.flatten(arguments[self._static :])
        shapes = tuple((x.shape, x.dtype.name, getattr(x, "sharding", None)) for x in leaves)
        precision = jax.dtypes.canonicalize_dtype(float).name
        key = arguments[: self._static], structure, shapes, precision
        if key not in self.compiled:
            for old in list(self.compiled)[:-MOST_IN_MEMORY]:
                self.compiled.pop(old, None)
            self.compiled[key] = self._compile(key, arguments)
        return self.compiled[key]

    def _compile(self, key: object, arguments: tuple[Any, ...]) -> Any:
        devices = getattr(arguments[0], "backend", arguments[0]).devices
        is_kept = not getattr(arguments[0], "is_transient", False)
        path = _folder / _name((self.function, key)) if _folder and is_kept else None
        if path and (loaded := _load(path, devices)):
            return loaded
        lowered = self.jitted.lower(*arguments)
        compiled = lowered.compile()
        if path:
            _store(path, compiled, lowered.as_text())
        return compiled


def program(static: int, donate: str | None = None) -> Callable[[Callable[..., Any]], Program]:
    return partial(Program, static=static, donate=donate)
