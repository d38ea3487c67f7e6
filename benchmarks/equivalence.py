"""Many random chromosomes under every rule, decoded by the kernels and by `cpu_reference`."""

import time
from itertools import product

import click
import numpy as np

import cpu_reference
from benchmarks import common
from drfjsp_jax import Evaluator, generate
from drfjsp_jax.generating.generator import every_rule_shop
from drfjsp_jax.model.objectives import OBJECTIVES

NAMES = [name for name, objective in OBJECTIVES.items() if not objective.needs_old_plan]
SHOPS = 10  # of each setup mode


@click.command(help=__doc__)
@click.option("--chromosomes", type=click.IntRange(4 * SHOPS), default=100_000)
@click.option("--layout", default="auto")
def main(chromosomes: int, layout: str) -> None:
    cases = [*product(("detached", "attached"), range(SHOPS), (True, False))]
    size, random, differing = chromosomes // len(cases), np.random.default_rng(0), 0
    for setup_mode, seed, insertion in cases:
        shop = every_rule_shop(setup_mode, seed)
        evaluate = Evaluator(shop, objectives=NAMES, layout=layout)
        population = evaluate.random_population(size, seed)
        is_given = random.random(population.shape) < random.random((size, 1))
        modes = np.where(is_given, evaluate.random_modes(seed, size), -1)
        weights, thresholds = random.random(size), random.choice([0, 0.2, 0.5, 1, 1], size)
        arguments = population, modes, weights, insertion, None, thresholds
        points, timeline = evaluate(*arguments, timelines=True)
        reference = cpu_reference.Evaluator(shop, objectives=NAMES)
        expected_points, expected = reference(*arguments, timelines=True)
        pairs = [(points, expected_points)]
        pairs += [(array, getattr(expected, name)) for name, array in timeline._asdict().items()]
        differs = [(actual != np.asarray(right, actual.dtype)).any(1) for actual, right in pairs]
        differing += int(np.any(differs, 0).sum())
    reference = cpu_reference.Evaluator(shop := generate(jobs=15, operations=6, machines=8))
    began = time.process_time()
    reference(Evaluator(shop).random_population(200))
    milliseconds = (time.process_time() - began) / 200 * 1000
    header = ["chromosomes", "that differ", "the reference's milliseconds for 90 steps"]
    common.report(header, [[f"{size * len(cases):,}", differing, f"{milliseconds:.1f}"]])
    if differing:
        raise click.ClickException("the kernels and the reference differ")


if __name__ == "__main__":
    main()
