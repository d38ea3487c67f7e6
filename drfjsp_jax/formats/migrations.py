"""What earlier releases stored in another way. The rest of the code sees only today's forms."""

from collections.abc import Callable
from decimal import Decimal

import numpy as np

from drfjsp_jax.model.shop import ShopModel, Vector
from drfjsp_jax.results.past import Activity, past_of
from drfjsp_jax.results.result import Result
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.values import ZERO

Arrays = dict[str, Vector]


def migrated_result(result: Result, place: str) -> Result:
    """Complete a result's record of what had happened."""
    key, shop = "replan" if "replan" in result.run else "progress", result.instance
    past = past_of(result, place)
    if past is None or shop is None:
        return result
    if "reports" not in result.run:
        # Its file's counts are not known, but none was above the plan's.
        result.run["reports"] = {job: {"least": 0, "done": n} for job, n in past.done.items()}
    record = result.run[key]
    if "begun" not in record:  # steps had no labels, and were only counted
        counts = past.done | {job.name: job.done for job in shop.jobs}
        record["begun"] = {job: [str(k + 1) for k in range(n)] for job, n in counts.items()}
    if any("let_go" not in activity.model_fields_set for activity in past.running):
        activities = (_with_work(activity, shop) for activity in past.running)
        record["running"] = [activity.model_dump(mode="json") for activity in activities]
    return result


def _with_work(activity: Activity, shop: Instance) -> Activity:
    """Derive what is left of it, and when its worker is free, from the result's own shop."""
    changes: dict[str, Decimal] = {"let_go": activity.start}
    if "attended" not in activity.model_fields_set:
        hours = shop.rota.together(activity.machine)
        setup = shop.setup_of.get((activity.fixture or "", activity.machine or ""))
        rest = hours.open_until(activity.end) - hours.open_until(activity.start)
        changes |= {"rest": rest, "unload": setup.unload if setup else ZERO}
    elif activity.attended and activity.worker:
        for row in shop.downtime:
            if (row.worker, row.begin) == (activity.worker, activity.start):
                changes["let_go"] = shop.clock.time(row.end)
    return activity.model_copy(update=changes)


def without_options(arrays: Arrays) -> Arrays:
    """NumPy before 2.2 stored an option of `savez` among a checkpoint's arrays."""
    return {name: array for name, array in arrays.items() if name != "allow_pickle"}


def ends_in_weights(arrays: Arrays) -> bool:
    return "genes" in arrays and arrays["genes"].shape[-1] % 2 == 1


def without_insertion(arrays: Arrays, starts: Callable[[Vector, Vector], Vector]) -> Arrays:
    """Convert mode genes that end in a setup weight, and were decoded with a gap search.

    ``starts`` decodes orders and choices in that way. Sorted by start, an order needs no gaps.
    """
    size = arrays["genes"].shape[1] // 2
    genes, members = arrays["genes"][:, : 2 * size], arrays["archive.genes"][:, : 2 * size].copy()
    used = arrays["archive.points"][:, 0] < np.iinfo(np.int32).max
    order, choice = members[used, :size], members[used, size:]
    by_start = np.argsort(np.take_along_axis(starts(order, choice), order, 1), 1, kind="stable")
    members[used, :size] = np.take_along_axis(order, by_start, 1)
    return arrays | {"genes": genes, "archive.genes": members}


def with_dedicated_copies(arrays: Arrays, shop: ShopModel) -> Arrays:
    """Renumber the default search's genes, if they count a mode for every copy of a fixture.

    A pair's copies are neighbours there, and pairs are in the same order.
    """
    ends, changed = np.cumsum(shop.copies), {}
    for name in {"genes", "archive.genes"} & arrays.keys():
        position, choice = arrays[name].transpose(1, 0, 2)
        rows = np.searchsorted(ends, (ends - shop.copies)[shop.first_mode] + choice, "right")
        changed[name] = np.stack([position, rows - shop.first_mode], 1).astype(shop.gene)
    return arrays | changed
