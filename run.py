"""Run drfjsp from a checkout, after installing it into a virtual environment here.

python3 run.py solve examples/example.json    any drfjsp command
python3 run.py test                           the tests, with any pytest arguments

Set DRFJSP_PYTHON to an interpreter to take that one in place of this.
"""

import hashlib
import os
import platform
import signal
import subprocess
import sys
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


def home_of(version: str) -> Path:
    return ROOT / f".venv-{version}"


def digest() -> str:
    return hashlib.sha256(bytes(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()[:12]


def is_installed(version: str, extras: str) -> bool:
    """An environment is installed again when `pyproject.toml` changes."""
    return any(home_of(version).glob(f"installed-{digest()}-{extras or '*'}"))


def interpreter() -> "tuple[str, str]":
    """Return the Python to install into, and its version."""
    python = os.environ.get("DRFJSP_PYTHON") or sys.executable
    code = "import sys; assert sys.version_info >= (3, 11); print('%d.%d' % sys.version_info[:2])"
    if python == sys.executable and sys.version_info >= (3, 11):
        return python, f"{sys.version_info[0]}.{sys.version_info[1]}"
    try:
        version = subprocess.check_output(
            [python, "-c", code], stderr=subprocess.DEVNULL, timeout=30
        )
    except (OSError, subprocess.SubprocessError):
        sys.exit(f"error: {python} is no working Python 3.11 or later. Set DRFJSP_PYTHON to one")
    return python, version.decode().strip()


def environment(extras: str) -> Path:
    """Return the interpreter of a virtual environment that has drfjsp in it."""
    base, version = interpreter()
    home = home_of(version)
    python = home / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not is_installed(version, extras):
        require_platform()
        print(f"Installing drfjsp into {home} ...", file=sys.stderr, flush=True)
        try:
            subprocess.run([base, "-m", "venv", home], check=True)
            target = f".[{extras}]" if extras else "."
            # Python compiles what it imports, unless it may not keep the bytecode.
            bytecode = "--compile" if sys.dont_write_bytecode else "--no-compile"
            quickly = ["--quiet", "--disable-pip-version-check", bytecode]
            pip = [str(python), "-m", "pip", "install", *quickly, "-e", target]
            subprocess.run(pip, cwd=ROOT, check=True)
        except (OSError, subprocess.CalledProcessError) as error:
            sys.exit(f"error: the installation for Python {version} failed: {error}")
        (home / f"installed-{digest()}-{extras or 'base'}").touch()
    return python


def main(arguments: "list[str]") -> None:
    if arguments[:1] == ["test"]:
        os.chdir(ROOT)
        command = [str(environment("test")), "-m", "pytest", "-n", "2", *arguments[1:]]
    else:
        command = [str(environment("")), "-m", "drfjsp_jax", *arguments]
    if os.name == "nt":
        signal.signal(signal.SIGINT, lambda *_: None)  # the command gets Ctrl-C too, and saves
        sys.exit(subprocess.call(command))
    os.execv(command[0], command)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(130)
