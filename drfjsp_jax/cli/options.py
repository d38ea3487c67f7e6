"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

PATH = click.Path(path_type=Path, readable=False)
SEED = click.IntRange(0, 2**32 - 1)
Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def together(*decorators: Decorator) -> Decorator:
    def apply(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


reading = together(
    click.option("--resolution", type=float, help="Round times to this.  [tables: 0.001]"),
    click.option("--encoding", help="Of a text file, if it is detected wrongly."),
)
picking = together(
    click.option(
        "--pick",
        default="knee",
        show_default=True,
        help="The schedule to use: knee, fastest, least-setup or a number.",
    ),
    click.option("--deadline", type=float, help="Pick the least setup time that ends by then."),
)
out_folder = click.option("--out", type=PATH, required=True, metavar="DIR", help="Where to write.")


def start_jax(cache: bool = True, devices: int | None = None) -> None:
    from drfjsp_jax.backend.cache import enable_compile_cache
    from drfjsp_jax.backend.cores import claim_cores

    claim_cores(min(devices or 1, 8))
    if cache:
        enable_compile_cache()
