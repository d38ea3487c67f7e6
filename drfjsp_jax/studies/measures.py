"""What is measured of each run, and the tables that compare variants."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy.stats import mannwhitneyu

from drfjsp_jax.pareto import indicators
from drfjsp_jax.problem.instance import Instance
from drfjsp_jax.studies.trials import Trial

Row = dict[str, Any]


def measure(shop: Instance, trials: Sequence[Trial]) -> list[Row]:
    """One shop's runs. Hypervolume is a share of that of all their fronts together."""
    points = np.concatenate([trial.front for trial in trials])
    best, corner = indicators.non_dominated(points), indicators.corner_of(points)
    rows = []
    for trial in trials:
        front, work = np.array(trial.front), Counter[str]()
        for row in trial.knee.operations:
            work[row.machine] += int((row.end - row.start) / shop.tick)
        rows.append(
            {
                "shop": trial.shop,
                "variant": trial.variant,
                "seed": trial.seed,
                "evaluations": trial.evaluations,
                "points": len(front),
                "least_makespan": front[:, 0].min(),
                "least_setup_time": front[:, 1].min(),
                "mean_makespan": front[:, 0].mean(),
                "mean_setup_time": front[:, 1].mean(),
                "hypervolume": indicators.hypervolume(front, corner) / indicators.hypervolume(best, corner),
                "igd_plus": indicators.igd_plus(front, best),
                "spread": indicators.spread(front),
                "load_imbalance": max(work.values()) * len(shop.machines) / (work.total() or 1),
            }
        )
    return rows


def values(rows: Iterable[Row], shop: str, variant: str, column: str) -> Any:
    return np.array([r[column] for r in rows if (r["shop"], r["variant"]) == (shop, variant)], float)


def mean_and_deviation(numbers: Any) -> str:
    return f"{np.mean(numbers):.4g} ± {np.std(numbers, ddof=1) if len(numbers) > 1 else 0:.2g}"


def p_value(one: Any, other: Any) -> float:
    """Of the two-sided Mann-Whitney rank test."""
    return 1.0 if np.ptp([*one, *other]) == 0 else float(mannwhitneyu(one, other).pvalue)


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def line(cells: Sequence[object]) -> str:
        escaped = (re.sub(r"([\\|<>*_`$\[\]&])", r"\\\1", str(cell)) for cell in cells)
        return f"| {' | '.join(escaped)} |"

    return "\n".join([line(header), line(["---"] * len(header)), *map(line, rows)])


def comparison(rows: Sequence[Row], variants: Sequence[str], column: str) -> str:
    """Each variant's mean and deviation by shop, and a rank test against the last."""
    *others, last = variants
    table = []
    for shop in dict.fromkeys(row["shop"] for row in rows):
        found = {variant: values(rows, shop, variant, column) for variant in variants}
        tests = (f"{p_value(found[other], found[last]):.3f}" for other in others)
        table.append([shop, *map(mean_and_deviation, found.values()), *tests])
    header = ["shop", *variants, *(f"p, {other} against {last}" for other in others)]
    return f"## {column.replace('_', ' ').capitalize()}\n\n{markdown(header, table)}"
