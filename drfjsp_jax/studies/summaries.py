"""Markdown tables that compare variants."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy.stats import mannwhitneyu

Row = dict[str, Any]


def values(rows: Iterable[Row], shop: str, variant: str, column: str) -> Any:
    return np.array(
        [r[column] for r in rows if (r["shop"], r["variant"]) == (shop, variant)], float
    )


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
