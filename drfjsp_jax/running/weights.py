"""Job weights that are too heavy for the kernels' 32 bits."""

from itertools import islice

import numpy as np

from drfjsp_jax.heuristics.construction import constructions
from drfjsp_jax.heuristics.parameters import Construction
from drfjsp_jax.model.partial_schedule import timed
from drfjsp_jax.model.shop import ShopModel
from drfjsp_jax.model.timing import LARGEST_TOTAL
from drfjsp_jax.model.totals import totals
from drfjsp_jax.shop.errors import notify

_HEADROOM = 4  # a search may meet so many times the tardiness of its starts
_FINEST = 256  # the heaviest job keeps at least this weight


def weight_unit(shop: ShopModel) -> int:
    """Return the unit in which a search should count weights, so that tardiness fits.

    Their common divisor loses nothing. Only if that is not enough are they rounded.
    """
    weights = shop.jobs.weight
    if int(weights.sum()) * (shop.horizon - min(int(shop.jobs.due.min()), 0)) <= LARGEST_TOTAL:
        return 1
    common = int(np.gcd.reduce(weights))
    if (most := int(weights.max()) // _FINEST) <= common:
        return common
    ends = islice(constructions(shop, ("tardiness", "setup_time"), Construction()), 2)
    worst = max(totals(shop, timed(shop, solution), ["tardiness"])[0] for solution in ends)
    if (unit := min(-(-_HEADROOM * worst // LARGEST_TOTAL), most)) <= common:
        return common
    notify(
        f"the search rounds the weights to multiples of {unit:,}, so that tardiness fits its "
        "integers. The result has the exact values"
    )
    return unit
