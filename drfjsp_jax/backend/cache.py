"""The command line's persistent cache of compiled programs."""

import contextlib
import hashlib
import platform
import warnings
from pathlib import Path

MOST_PROGRAMS = 300


def _processor() -> str:
    """Machine code must not be shared by unlike hosts that share a home folder."""
    with contextlib.suppress(OSError), open("/proc/cpuinfo") as lines:
        return next((line for line in lines if line.startswith(("flags", "Features"))), "")
    return platform.node()


def enable_compile_cache() -> None:
    """Unless the user has set up JAX's cache, or turned it off."""
    import jax
    import platformdirs

    values = jax.config.values
    if values["jax_compilation_cache_dir"] or not values["jax_enable_compilation_cache"]:
        return
    host = hashlib.sha256((platform.machine() + _processor()).encode()).hexdigest()[:12]
    folder = Path(platformdirs.user_cache_dir("drfjsp"), host)
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        for old in sorted(folder.iterdir(), key=lambda f: -f.stat().st_mtime)[MOST_PROGRAMS:]:
            old.unlink()
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.2)
        # An entry that cannot be read or written only means compiling again.
        warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
