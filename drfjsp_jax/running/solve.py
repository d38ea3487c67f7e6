"""`solve`, the one entry point of every search."""

import os
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from drfjsp_jax.decoding.timeline import ExtraObjective
from drfjsp_jax.problem.errors import InputError
from drfjsp_jax.problem.instance import Instance
from drfjsp_jax.problem.result import Progress, Result
from drfjsp_jax.running.request import PathLike, make_request
from drfjsp_jax.running.run import Run


def solve(
    instance: Instance,
    *,
    time_limit: float | None = None,
    generations: int | None = None,
    seed: int | None = None,
    config: PathLike | None = None,
    callback: Callable[[Progress], object] | None = None,
    objectives: Sequence[ExtraObjective] = (),
    warm_start: Result | PathLike | None = None,
    checkpoint: PathLike | None = None,
    resume: bool = False,
    **settings: Any,
) -> Result:
    """Search for the Pareto front of makespan and setup time.

    Parameters
    ----------
    instance
        The shop.
    time_limit, generations
        It stops at whichever comes first. The seconds count from this call, and
        include compiling. With neither, the work follows the shop's size.
    seed
        With ``generations``, it makes the run repeatable. The default is 0.
    config
        ``"paper"``, ``"large"`` or a TOML file. Arguments override it.
    callback
        Called with a `Progress` after each chunk of generations. If it returns a
        true value, the run stops.
    objectives
        For ``nsga2`` and ``mode``: JAX functions from one schedule's `Timeline` to a
        number that is minimised as well. See `Result.extended_front`.
    warm_start
        An earlier result, or its file, to start from.
    checkpoint, resume
        The file that the run is saved to, and whether to continue from it. A new
        run refuses a file that exists.
    **settings
        Any key of a config, such as ``algorithm``, ``population`` or ``devices``.

    Raises
    ------
    InputError
        Before the search, if an argument cannot be used.
    """
    started = time.monotonic()
    given = settings | {"time_limit": time_limit, "generations": generations, "seed": seed}
    path = None if checkpoint is None else Path(checkpoint)
    if path is not None and not resume and os.path.exists(path):
        raise InputError(f"{path}: it holds an earlier run; pass resume=True, or another path")
    request = make_request(instance, config, given, objectives, warm_start, path, resume)
    return Run(request, started).search(callback)
