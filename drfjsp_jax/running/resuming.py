"""From a checkpoint's arrays to the state of today's search."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from drfjsp_jax.formats import migrations
from drfjsp_jax.model.shop import Vector
from drfjsp_jax.pareto.archive import emptied
from drfjsp_jax.running import checkpoint
from drfjsp_jax.running.checkpoint import Checkpoint
from drfjsp_jax.running.request import Request
from drfjsp_jax.search.algorithm import State

if TYPE_CHECKING:
    from drfjsp_jax.search.evolution.algorithm import Evolution
    from drfjsp_jax.search.evolution.generation import Generation


def _starts(request: Request, order: Vector, choice: Vector) -> Vector:
    """Return the starts that the gap search gives to these orders and modes."""
    from drfjsp_jax.evaluating.evaluator import Evaluator

    shop = request.packing.shop
    modes = shop.listed[shop.first_mode + choice]
    schedules = Evaluator(request.instance).schedules(shop.job_of[order], modes)
    by_label = ({row[:2]: row.start for row in schedule.operations} for schedule in schedules)
    starts = [[times[label] for label in request.instance.labels] for times in by_label]
    return np.array(starts).reshape(order.shape)


def restored(request: Request, earlier: Checkpoint, path: Path, like: State) -> tuple[State, bool]:
    """Return the state, and whether its scores may no longer be those of its genes."""
    arrays, settings = earlier.state, request.settings
    if settings.abilities.free_form and not earlier.metadata.dedicated:
        arrays = migrations.with_dedicated_copies(arrays, request.packing.shop)
    if inserted := settings.has_mode_genes and migrations.ends_in_weights(arrays):
        arrays = migrations.without_insertion(arrays, lambda *genes: _starts(request, *genes))
    state: State = checkpoint.restore(path, arrays, like)
    return state, inserted or bool(request.criteria.functions)


def rescored(
    algorithm: "Evolution", state: "Generation", score: Callable[["Generation"], "Generation"]
) -> "Generation":
    """Return the state with the scores that its genes have now. If none changed, it is the same.

    ``score`` runs generation 0, which scores a population and offers it to the archive.
    """
    fresh = state._replace(archive=emptied(state.archive))
    for genes in algorithm.whole_populations(state):
        fresh = score(fresh._replace(genes=genes))
    is_same = np.array_equal(fresh.archive.points, state.archive.points)
    return state if is_same and np.array_equal(fresh.points, state.points) else fresh
