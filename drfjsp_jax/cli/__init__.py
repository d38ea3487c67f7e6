"""The `drfjsp` command. A command imports JAX only if it computes with it."""

import time

STARTED = time.monotonic()  # a time limit counts from here


def main() -> None:
    from drfjsp_jax.cli.app import run

    run()
