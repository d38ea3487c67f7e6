"""Run drfjsp from a checkout, after installing it into a virtual environment here.

python3 run.py solve examples/example.json    any drfjsp command
python3 run.py test                           the tests, with any pytest arguments
"""

import hashlib
import os
import platform
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent

# The systems and processors for which jaxlib has wheels
PLATFORMS = {"Linux": ("x86_64", "aarch64"), "Darwin": ("arm64",), "Windows": ("AMD64",)}


def require_platform() -> None:
    system, machine = platform.system(), platform.machine()
    faults = {
        f"{system} on {machine}": machine not in PLATFORMS.get(system, ()),
        "Linux without glibc": system == "Linux" and platform.libc_ver()[0] != "glibc",
        "32-bit Python": sys.maxsize < 2**32,
        platform.python_implementation(): platform.python_implementation() != "CPython",
    }
    for name in (name for name, present in faults.items() if present):
        sys.exit(
            f"error: drfjsp needs JAX, which has no build for {name}. It runs with 64-bit CPython "
            "on Linux (x86-64 or ARM, with glibc), macOS (Apple silicon) and Windows (x86-64)"
        )


def environment(extras: str) -> Path:
    """Its interpreter. It is installed again when `pyproject.toml` changes."""
    home = ROOT / f".venv-{sys.version_info.major}.{sys.version_info.minor}"
    python = home / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    digest = hashlib.sha256(bytes(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()[:12]
    if not any(home.glob(f"installed-{digest}-{extras or '*'}")):
        require_platform()
        print(f"Installing drfjsp into {home} ...", file=sys.stderr, flush=True)
        try:
            venv.create(home, with_pip=True, symlinks=os.name != "nt")
            target = f".[{extras}]" if extras else "."
            # Python compiles what it imports, unless it may not keep the bytecode.
            bytecode = "--compile" if sys.dont_write_bytecode else "--no-compile"
            quickly = ["--quiet", "--disable-pip-version-check", bytecode]
            pip = [str(python), "-m", "pip", "install", *quickly, "-e", target]
            subprocess.run(pip, cwd=ROOT, check=True)
        except (OSError, subprocess.CalledProcessError) as error:
            sys.exit(f"error: the installation failed: {error}")
        (home / f"installed-{digest}-{extras or 'base'}").touch()
    return python


def main(arguments: list[str]) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("error: drfjsp needs Python 3.11 or later")
    if arguments[:1] == ["test"]:
        os.chdir(ROOT)
        command = [str(environment("test")), "-m", "pytest", "-n", "2", *arguments[1:]]
    else:
        command = [str(environment("")), "-m", "drfjsp_jax", *arguments]
    if os.name == "nt":
        sys.exit(subprocess.call(command))
    os.execv(command[0], command)


if __name__ == "__main__":
    main(sys.argv[1:])
