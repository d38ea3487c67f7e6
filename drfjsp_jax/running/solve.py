"""`solve`, the one entry point of every search."""

import os
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from drfjsp_jax.results.criteria import Objectives
from drfjsp_jax.results.result import Deadline, Progress, Result
from drfjsp_jax.running.request import WarmStart, make_request
from drfjsp_jax.running.run import Run
from drfjsp_jax.running.settings import Config
from drfjsp_jax.running.situation import Followed, PathLike
from drfjsp_jax.shop.errors import InputError
from drfjsp_jax.shop.instance import Instance


def solve(
    instance: Instance,
    *,
    time_limit: float | None = None,
    generations: int | None = None,
    evaluations: int | None = None,
    seed: int | None = None,
    config: Config | Sequence[Config] | None = None,
    callback: Callable[[Progress], object] | None = None,
    objectives: Objectives = (),
    warm_start: WarmStart = None,
    replan: Result | PathLike | None = None,
    now: Deadline | None = None,
    pick: str | int | None = None,
    deadline: Deadline | None = None,
    repair: bool = False,
    freeze: Deadline | None = None,
    reporting: str | None = None,
    checkpoint: PathLike | None = None,
    resume: bool = False,
    **settings: Any,
) -> Result:
    """Search for the Pareto front of a shop.

    Parameters
    ----------
    instance
        The shop.
    time_limit, generations, evaluations
        It stops at whichever comes first. The seconds count from this call, and
        include compiling. With none, the work follows the shop's size. One evaluation is
        one pass over a plan: a decoding, a sweep, or the timing of as many steps as it has.
    seed
        With ``generations`` or ``evaluations``, it makes the run repeatable. The default is 0.
    config
        ``"paper"``, ``"large"`` or a TOML file, or a list of these, in which the later win.
        Arguments override it.
    callback
        Called with a `Progress` after each chunk of generations. If it returns a
        true value, the run stops.
    objectives
        One or two of ``"makespan"``, ``"setup_time"``, ``"tardiness"``, ``"late_jobs"``,
        ``"flow_time"``, ``"workload"`` and ``"max_workload"``. The default is the first two, or
        with due dates tardiness and setup time (makespan, if no setup takes time).
        ``nsga2`` and ``mode`` take any list, as `Evaluator` does, but bare functions alone
        come on top of the default pair. With more than two, see `Result.extended_front`.
    warm_start
        What to start from: an earlier result or its file, chromosomes ``[P, operations]``, or
        a tuple of an `Evaluator`'s arguments, such as `Result.population`.
    replan, now, pick, deadline
        An earlier result or its file, and the time or date until which the floor has followed
        the schedule that ``Result.pick(pick, deadline=deadline)`` gives: by default its
        ``picked`` one, or else the knee. Only what is left of ``instance`` is planned.
    repair
        In a replan, trade tardiness, or makespan where nothing is due, against ``changes``.
    freeze
        In a replan, the steps that the old plan starts before then keep their place.
    reporting
        What an order with no row of progress has done: ``"complete"`` for no more than its
        ``done`` says, or ``"exceptions"`` for what the old plan says. Later replans inherit it.
    checkpoint, resume
        The file that the run is saved to, and whether to continue from it. A new
        run refuses a file that exists. A resumed replan follows the plan in its checkpoint.
    **settings
        Any key of a config, such as ``algorithm``, ``population`` or ``devices``.
        ``rule`` also takes what `tune` returns.

    Raises
    ------
    InputError
        Before the search, if an argument cannot be used.
    """
    started = time.monotonic()
    given = settings | {"time_limit": time_limit, "generations": generations, "seed": seed}
    given["evaluations"] = evaluations
    path = None if checkpoint is None else Path(checkpoint)
    if path is not None and not resume and os.path.exists(path):
        raise InputError(f"{path}: it holds an earlier run; pass resume=True, or another path")
    followed = Followed(replan, now, pick, deadline, repair, freeze, reporting)
    if replan is None and (pick not in (None, "knee") or deadline is not None):
        raise InputError("pick and deadline: they need replan. Else give them to Result.pick")
    request = make_request(instance, config, given, objectives, warm_start, path, resume, followed)
    return Run(request, started).search(callback)
