"""The default search with one part taken out at a time, for equal times after compiling."""

from pathlib import Path
from typing import Any

import click

from benchmarks import common
from benchmarks.factories import cost
from benchmarks.quality import reference_of, score
from drfjsp_jax import Instance, Result
from drfjsp_jax.running.request import make_request
from drfjsp_jax.running.run import Run
from drfjsp_jax.search.annealing.parameters import Parameters

VARIANTS: dict[str, dict[str, Any]] = {
    "nothing": {},
    "further-constructions": {"construction": {"effort": 0}},
    "idling": {"construction": {"idling_from": 10**9}},
    "long-cooling": {"long_from": 10**9},
    "work-price": {"with_choices": {"work_prices": (1e-9, 1e-9)}},
    "surrogate": {"surrogate_from": 10**9},
    "breeding": {"phases": (1, 0, 0), "phases_with_mounts": (0.78, 0.22, 0)},
    "slow-cooling": {"phases": (0, 0, 1), "phases_with_mounts": (0, 0.31, 0.69)},
    "mounts": {"mounts_from": 10**9},
    "few-resources": {"few_resources": 0},
    "gaps": {"with_setups": {"aiming": 0}},
    "joining": {"sweeps": {"joining": 0}},
    "aiming": {"sweeps": {"aiming": False}},
    "favourites": {"sweeps": {"favouring": 0}},
    "skipping": {"sweeps": {"off_critical": 1}},
    "exchanges": {"shifts": {"flexible": (3, 2, 2, 3, 3, 1, 0)}},
    "early-rejection": {"shifts": {"early_rejection": 1e9}},
    "factories": {"factories": {"operations_from": 10**9}},
    "factory-relaxation": {"factories": {"light_load": 0}},
    "factory-exchanges": {"factories": {"shifts": {"flexible": (2, 2, 5, 4, 4, 0, 0)}}},
    "factory-mount-moves": {"factories": {"shifts": {"whole_mounts": 0}}},
    "factory-aiming": {"factories": {"shifts": {"aiming": 0, "plain": 1}}},
    "factory-breeding": {"factories": {"breeding": (0, 0)}},
}


def _changed(values: Any, changes: Any) -> Any:
    if not isinstance(changes, dict):
        return changes
    return values | {name: _changed(values[name], change) for name, change in changes.items()}


def parameters_without(part: str) -> Parameters:
    return Parameters.model_validate(_changed(Parameters().model_dump(), VARIANTS[part]))


def solve(shop: Instance, part: str, **settings: Any) -> Result:
    return Run(make_request(shop, None, settings), tuning=parameters_without(part)).search(None)


@click.command(help=__doc__)
@common.SOURCES
@click.option("--references", type=click.Path(path_type=Path), help="A folder of NAME.csv fronts.")
@click.option("--without", "parts", type=click.Choice([*VARIANTS][1:]), multiple=True)
@click.option("--time-limit", type=click.FloatRange(0.1), default=5.0)
@click.option("--seeds", type=click.IntRange(1), default=3)
def main(
    sources: tuple[Path, ...],
    references: Path | None,
    parts: tuple[str, ...],
    time_limit: float,
    seeds: int,
) -> None:
    shops, variants = common.shops(sources), ["nothing", *(parts or [*VARIANTS][1:])]
    runs: dict[str, dict[str, Any]] = {name: {} for name in shops}
    for variant in variants:
        for name, shop in shops.items():
            solve(shop, variant, generations=2)
            results = (solve(shop, variant, time_limit=time_limit, seed=k) for k in range(seeds))
            runs[name][variant] = [[(0, result.points)] for result in results]

    def cell(name: str, shop: Instance, variant: str) -> str:
        reference, fronts = reference_of(name, references, runs[name]), runs[name][variant]
        if shop.setups_take_time and shop.dues:
            return f"{sum(cost(history[0][1]) for history in fronts) / seeds:,.0f}"
        if shop.setups_take_time:
            return f"{sum(score(shop, history[0][1], reference) for history in fronts) / seeds:.3f}"
        return f"{sum(history[0][1][0][0] for history in fronts) / seeds:,.1f}"

    rows = ([v, *(cell(name, shop, v) for name, shop in shops.items())] for v in variants)
    common.report(["without", *shops], rows)


if __name__ == "__main__":
    main()
