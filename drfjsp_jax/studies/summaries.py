"""Tables that compare variants."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import mannwhitneyu

from drfjsp_jax.model.shop import Vector

Row = dict[str, Any]
TOO_FEW = "too few seeds"
METHOD = (
    "Cells are the mean ± the standard deviation over seeds. Each p is from a two-sided "
    "Mann-Whitney rank test, with Holm's correction for all the tests of its table."
)
_IN_LATEX = {c: f"\\{c}" for c in "&%$#_{}"} | {"±": r"$\pm$", "\\": r"\textbackslash{}"}
_IN_LATEX |= {"~": r"\~{}", "^": r"\^{}", "<": "$<$", ">": "$>$", "|": "$|$", "[": "{[}"}


def values(rows: Iterable[Row], shop: str, variant: str, column: str) -> Vector:
    """Return a column's values. Some runs have none, as two points have no spread."""
    cells = [r[column] for r in rows if (r["shop"], r["variant"]) == (shop, variant)]
    return np.array([value for value in cells if not np.isnan(value)], float)


def mean_and_deviation(numbers: Vector | Sequence[float]) -> str:
    if not len(numbers):
        return "-"
    return f"{np.mean(numbers):.4g} ± {np.std(numbers, ddof=1) if len(numbers) > 1 else 0:.2g}"


def p_value(one: Vector, other: Vector) -> float:
    """Return the p-value of the two-sided Mann-Whitney rank test."""
    return 1.0 if np.ptp([*one, *other]) == 0 else float(mannwhitneyu(one, other).pvalue)


def holm(tests: Sequence[float]) -> list[float]:
    """The p-values, raised so that all of them together keep the chosen risk of a false claim."""
    order = np.argsort(tests)
    raised = np.maximum.accumulate(np.take(tests, order) * np.arange(len(tests), 0, -1))
    return list(np.minimum(raised, 1)[np.argsort(order)])


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def line(cells: Sequence[object]) -> str:
        escaped = (re.sub(r"([\\|<>*_`$\[\]&])", r"\\\1", str(cell)) for cell in cells)
        return f"| {' | '.join(escaped)} |"

    return "\n".join([line(header), line(["---"] * len(header)), *map(line, rows)])


def _for_latex(text: str) -> str:
    return "".join(_IN_LATEX.get(character, character) for character in text)


class SummaryTable(NamedTuple):
    title: str
    method: str
    header: list[str]
    rows: list[list[str]]

    def to_markdown(self) -> str:
        return f"## {self.title}\n\n{self.method}\n\n{markdown(self.header, self.rows)}"

    def to_latex(self) -> str:
        head, *body = (
            " & ".join(map(_for_latex, row)) + r" \\" for row in (self.header, *self.rows)
        )
        caption = _for_latex(f"{self.title}. {METHOD} {self.method}")
        lines = [r"\begin{table}", r"\centering", rf"\caption{{{caption}}}"]
        lines += [rf"\begin{{tabular}}{{l{'r' * (len(self.header) - 1)}}}", r"\hline", head]
        return "\n".join([*lines, r"\hline", *body, r"\hline", r"\end{tabular}", r"\end{table}"])


def _cell(sample: Vector, seeds: int) -> str:
    return mean_and_deviation(sample) + (
        f" ({len(sample)} seeds)" if 0 < len(sample) < seeds else ""
    )


def _tests(samples: dict[tuple[str, str], Vector], last: str) -> dict[tuple[str, str], float]:
    """Return the corrected p of each sample against that of the last variant on its shop."""
    pairs = {key: (sample, samples[key[0], last]) for key, sample in samples.items()}
    tests = {k: p_value(*two) for k, two in pairs.items() if k[1] != last and all(map(len, two))}
    return dict(zip(tests, holm([*tests.values()]), strict=True))


def comparison(rows: Sequence[Row], variants: Sequence[str], column: str) -> SummaryTable:
    """Return each variant's mean and deviation by shop, and a rank test against the last."""
    (*others, last), shops = variants, dict.fromkeys(row["shop"] for row in rows)
    seeds = len({row["seed"] for row in rows if row["variant"] == last})
    samples = {(s, v): values(rows, s, v, column) for s in shops for v in variants}
    tests = _tests(samples, last)
    table = [
        [s, *(_cell(samples[s, v], seeds) for v in variants)]
        + [f"{tests[s, v]:.3f}" if (s, v) in tests else "-" for v in others]
        for s in shops
    ]
    header = ["shop", *variants, *(f"p, {other} against {last}" for other in others)]
    method = f"{seeds} seeds, {len(tests)} test(s)."
    if 2 * len(tests) / math.comb(2 * seeds, seeds) >= 0.05:
        method += f" These are {TOO_FEW} for any p to fall below 0.05."
    title = "IGD+" if column == "igd_plus" else column.replace("_", " ").capitalize()
    return SummaryTable(title, method, header, table)
