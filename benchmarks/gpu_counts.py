"""The accelerator layout's sequential steps and memory. Computed, not measured on a GPU."""

import click
import numpy as np

from benchmarks import common
from benchmarks.lowering import PROGRAMS, loops_of, program
from drfjsp_jax import Evaluator, Instance, non_dominated_rank
from drfjsp_jax.backend.layout import WORKING_SHARE
from drfjsp_jax.decoding import decoder, evaluator
from drfjsp_jax.decoding.choice import STEPS_PER_TEST
from drfjsp_jax.pareto.ranks import FRONTS_PER_TEST
from drfjsp_jax.search.memetic import cooling, generation

DEVICE_GIB = (8, 16, 24, 40, 80)


def longest_walks(shop: Instance, size: int) -> tuple[np.ndarray, int]:
    """At each position, the most gaps that any individual tries; and the fronts to peel."""
    own = Evaluator(shop)
    found = own._run(evaluator._whole, own.random_population(size))
    order, option, start, end = (np.asarray(array) for array in found[1:])
    nodes, options, rows = own._shop.nodes, own._shop.options, np.arange(size)[:, None]
    held, began, longest = options[option[rows, order], :2], start[rows, order], []
    for position, op in enumerate(order.T):
        first, last, before = nodes[op, :3].T
        ready = np.where(
            before < len(end.T), end[rows[:, 0], np.minimum(before, len(end.T) - 1)], 0
        )
        tried = options[
            np.minimum(first[:, None] + np.arange((last - first).max() + 1), last[:, None])
        ]
        shares = (tried[:, :, None, :2] == held[:, None, :position]).any(3)
        later = began[:, None, :position] >= (ready[:, None] + tried[:, :, 2])[:, :, None]
        longest.append(1 + (shares & later).sum(2).max())
    return np.array(longest), int(np.median(non_dominated_rank(found.objectives))) + 1


@click.command(help=__doc__)
@click.option("--population", type=click.IntRange(2), default=4096)
def main(population: int) -> None:
    shop, rows = common.shop_like_mkf10(), []
    for name in PROGRAMS:
        loops = loops_of(*program(name, shop, population, threshold=1)[:2])
        rows.append(
            [name, ", ".join("  " + "> " * len(x.within) + str(x.trips or "open") for x in loops)]
        )
    common.report(["program", "its loops and their trips; > is one level of nesting"], rows)

    size = len(shop.operations)
    walks, fronts = longest_walks(shop, population)
    blocks, peels = np.ceil(walks / STEPS_PER_TEST).astype(int), -(-fronts // FRONTS_PER_TEST)
    sweeps = cooling.sweeps_per_generation(size, population, True) + 1
    common.report(
        [
            f"{size} operations, population {population:,}",
            "sequential steps",
            "tests of an open loop",
        ],
        [
            ["gap walks, testing at each step", size + walks.sum(), size + walks.sum()],
            ["gap walks, as built", size + STEPS_PER_TEST * blocks.sum(), size + blocks.sum()],
            ["similarity ranking, if on", size, 0],
            ["peeling fronts, Deb's survival", FRONTS_PER_TEST * peels, peels + 1],
            ["a memetic generation", size * (sweeps + 1), sweeps + 1],
        ],
    )

    rows = []
    for shop in (common.shop_like_mkf10(), common.shop_like_mkf10(200)):
        for name in PROGRAMS[1:]:
            own = program(name, shop, 8)[2]
            each = own.bytes_per_individual()
            working = (generation if name == "memetic" else decoder).working_bytes(own.shop.traits)
            # JAX takes three quarters of a GPU's memory.
            fit = (0.75 * gib * 2**30 * (1 - 1 / WORKING_SHARE) / each for gib in DEVICE_GIB)
            sizes = (f"{float(f'{n:.2g}'):,.0f}" for n in fit)
            rows.append([name, f"{len(shop.operations):,}", f"{each:,}", f"{working:,}", *sizes])
    header = ["algorithm", "operations", "bytes kept", "bytes while working"]
    common.report([*header, *(f"{gib} GiB" for gib in DEVICE_GIB)], rows)


if __name__ == "__main__":
    main()
