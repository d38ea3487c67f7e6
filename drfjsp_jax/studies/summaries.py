"""Markdown tables that compare variants."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy.stats import mannwhitneyu

Row = dict[str, Any]
TOO_FEW = "too few seeds"


def values(rows: Iterable[Row], shop: str, variant: str, column: str) -> Any:
    """Return a column's values. Some runs have none, as two points have no spread."""
    found = [r[column] for r in rows if (r["shop"], r["variant"]) == (shop, variant)]
    return np.array([value for value in found if not np.isnan(value)], float)


def mean_and_deviation(numbers: Any) -> str:
    if not len(numbers):
        return "-"
    return f"{np.mean(numbers):.4g} ± {np.std(numbers, ddof=1) if len(numbers) > 1 else 0:.2g}"


def p_value(one: Any, other: Any) -> float:
    """Return the p-value of the two-sided Mann-Whitney rank test."""
    return 1.0 if np.ptp([*one, *other]) == 0 else float(mannwhitneyu(one, other).pvalue)


def holm(found: Sequence[float]) -> list[float]:
    """The p-values, raised so that all of them together keep the chosen risk of a false claim."""
    order = np.argsort(found)
    raised = np.maximum.accumulate(np.take(found, order) * np.arange(len(found), 0, -1))
    return list(np.minimum(raised, 1)[np.argsort(order)])


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def line(cells: Sequence[object]) -> str:
        escaped = (re.sub(r"([\\|<>*_`$\[\]&])", r"\\\1", str(cell)) for cell in cells)
        return f"| {' | '.join(escaped)} |"

    return "\n".join([line(header), line(["---"] * len(header)), *map(line, rows)])


def comparison(rows: Sequence[Row], variants: Sequence[str], column: str) -> str:
    """Each variant's mean and deviation by shop, and a rank test against the last."""
    *others, last = variants
    shops, seeds = (
        dict.fromkeys(row["shop"] for row in rows),
        {r["seed"] for r in rows if r["variant"] == last},
    )
    found = {(s, v): values(rows, s, v, column) for s in shops for v in variants}
    pairs = [(s, v) for s in shops for v in others if len(found[s, v]) and len(found[s, last])]
    tests = dict(
        zip(pairs, holm([p_value(found[s, v], found[s, last]) for s, v in pairs]), strict=True)
    )

    def cell(own: Any) -> str:
        count = f" ({len(own)} seeds)" if 0 < len(own) < len(seeds) else ""
        return mean_and_deviation(own) + count

    table = (
        [s, *(cell(found[s, v]) for v in variants)]
        + [f"{tests[s, v]:.3f}" if (s, v) in tests else "-" for v in others]
        for s in shops
    )
    header = ["shop", *variants, *(f"p, {other} against {last}" for other in others)]
    method = f"{len(seeds)} seeds, {len(tests)} test(s)."
    if 2 * len(tests) / math.comb(2 * len(seeds), len(seeds)) >= 0.05:
        method += f" These are {TOO_FEW} for any p to fall below 0.05."
    return f"## {column.replace('_', ' ').capitalize()}\n\n{method}\n\n{markdown(header, table)}"
