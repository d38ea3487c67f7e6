"""The `drfjsp` command. A command imports JAX only if it computes with it."""

import os
import signal
import time
from types import FrameType

STARTED = time.monotonic()  # a time limit counts from here
next_line = 1.5  # seconds from then, when a silent command shows that it is alive
# Whether other processes still count on this one. If it ends meanwhile, it must end at once: JAX's
# own exit would wait for them, while they wait for its next step.
awaited = False


def _interrupt(number: int, frame: FrameType | None) -> None:
    """In an import, an extension module could turn `KeyboardInterrupt` into any other fault."""
    while frame is not None:
        if "importlib._bootstrap" in frame.f_code.co_filename:
            os._exit(128 + number)
        frame = frame.f_back
    raise KeyboardInterrupt


def main() -> None:
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _interrupt)
    try:
        from drfjsp_jax.cli.app import run

        run()
    except KeyboardInterrupt:
        raise SystemExit(130) from None
