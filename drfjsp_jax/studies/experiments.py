"""The four studies. Each runs its trials, draws its figures and returns its tables."""

from typing import NamedTuple

import numpy as np

from drfjsp_jax.generating.generator import without_fixtures
from drfjsp_jax.pareto.indicators import coverage
from drfjsp_jax.plotting.images import write_gantt
from drfjsp_jax.results.validator import require_valid
from drfjsp_jax.studies import figures
from drfjsp_jax.studies.clashes import count_clashes, with_fixtures
from drfjsp_jax.studies.measures import measure
from drfjsp_jax.studies.summaries import Row, comparison, markdown, mean_and_deviation, values
from drfjsp_jax.studies.trials import Laboratory, Trial


class Outcome(NamedTuple):
    trials: list[Trial]
    rows: list[Row]
    sections: list[str]


def _compare(lab: Laboratory, variants: dict[str, Row], columns: list[str]) -> Outcome:
    """The last variant is the paper's own. ``covered`` is the share of a front that it covers."""
    outcome, last = Outcome([], [], []), list(variants)[-1]
    for name, shop in lab.shops.items():
        trials = lab.trials(name, variants, lab.seeds)
        papers = {trial.seed: trial.front for trial in trials if trial.variant == last}
        for trial, row in zip(trials, measure(shop, trials), strict=True):
            outcome.rows.append(row | {"covered": coverage(papers[trial.seed], trial.front)})
        outcome.trials.extend(trials)
        figures.draw_fronts(trials, lab.folder)
    outcome.sections.extend(
        comparison(outcome.rows, list(variants), column).to_markdown() for column in columns
    )
    shares = (
        [name, *(mean_and_deviation(values(outcome.rows, name, v, "covered")) for v in variants)][
            :-1
        ]
        for name in lab.shops
    )
    table = markdown(["shop", *variants][:-1], shares)
    outcome.sections.append(
        f"## Share of the front that {last} equals or dominates\n\n"
        f"{len(lab.seeds)} seeds.\n\n{table}"
    )
    return outcome


def decoders(lab: Laboratory) -> Outcome:
    """Algorithms A (makespan), B (setup time) and C (both): Table 5 and Figs. 10 to 14."""
    weights = zip("ABC", lab.design.plan.setup_weights, strict=True)
    columns = ["least_makespan", "least_setup_time", "hypervolume", "points", "load_imbalance"]
    outcome = _compare(lab, {name: {"setup_weight": weight} for name, weight in weights}, columns)
    typical = [trial for trial in outcome.trials if trial.seed == lab.seeds[0]]
    for trial in typical:
        for by in ("machine", "fixture")[: 1 + (trial.variant == "C")]:
            path = figures.image(lab.folder, trial.shop, trial.variant, f"{by}s")
            write_gantt(trial.knee, by, lab.shops[trial.shop], path)
    fronts = ([t.shop, t.variant, " ".join(f"({a:g}, {b:g})" for a, b in t.front)] for t in typical)
    table = markdown(["shop", "algorithm", "makespan and setup time"], fronts)
    outcome.sections.append(f"## The first seed's fronts\n\n{table}")
    return outcome


def threshold(lab: Laboratory) -> Outcome:
    """The threshold sweep, and algorithms D (no ranking) and E (the best): Fig. 15, Table 6."""
    plan, outcome, changes, sweep = lab.design.plan, Outcome([], [], []), [], []
    levels = {
        f"threshold {level:g}": level for level in sorted({*plan.thresholds, 1.0}, reverse=True)
    }
    choosing = range(1000, 1000 + plan.choosing_seeds)  # no scoring seed is among them
    for name, shop in lab.shops.items():
        trials = lab.trials(
            name, {v: {"threshold": level} for v, level in levels.items()}, choosing
        )
        rows = measure(shop, trials)
        figures.draw_sweep(rows, levels, lab.folder)
        figures.draw_similarity(name, shop, lab.folder)
        means = {
            column: {v: values(rows, name, v, column).mean() for v in levels}
            for column in ("mean_makespan", "mean_setup_time")
        }
        sweep.append([name, *(" / ".join(f"{m[v]:.4g}" for m in means.values()) for v in levels)])
        best = levels[min(list(levels)[1:], key=means["mean_setup_time"].__getitem__)]
        scoring = lab.trials(name, {"D": {"threshold": 1.0}, "E": {"threshold": best}}, lab.seeds)
        scored = measure(shop, scoring)
        a, b = (
            values(scored, name, "E", c).mean() / (values(scored, name, "D", c).mean() or np.nan)
            - 1
            for c in means
        )
        changes.append(
            [name, f"{best:g}", f"{a:+.2%}", f"{b:+.2%}", f"{-b / a:.2f}" if a > 0 else "-"]
        )
        outcome.trials.extend(trials + scoring)
        chosen = levels | {"D": 1.0, "E": best}
        outcome.rows.extend(row | {"threshold": chosen[row["variant"]]} for row in rows + scored)
    header = ["shop", "E's threshold", "makespan (a)", "setup time (-b)", "b / a"]
    outcome.sections.extend(
        [
            "## The sweep: mean makespan / mean setup time\n\n"
            f"{len(choosing)} seeds.\n\n" + markdown(["shop", *levels], sweep),
            "## From D to E\n\nE has the sweep's least setup time below threshold 1. It is scored "
            "on other seeds than the sweep's. "
            + f"{len(lab.seeds)} seeds.\n\n"
            + markdown(header, changes),
            *(
                comparison(outcome.rows, ["D", "E"], column).to_markdown()
                for column in (*means, "hypervolume")
            ),
        ]
    )
    return outcome


def algorithms(lab: Laboratory) -> Outcome:
    """NSGA-II against MODE and two controls, at equal evaluations: Table 7 and Fig. 17."""
    columns = ["least_makespan", "least_setup_time", "hypervolume", "spread", "igd_plus"]
    variants: dict[str, Row] = {"MODE": {"algorithm": "mode"}, "random": {"algorithm": "random"}}
    if lab.design.search["survival"] != "distinct":
        variants["NSGA-II, distinct"] = {"survival": "distinct"}
    return _compare(lab, variants | {"NSGA-II": {}}, columns)


def resources(lab: Laboratory) -> Outcome:
    """Machines only against machines and fixtures: Fig. 18."""
    variants = ["machines only", "fixtures added", "machines and fixtures"]
    outcome, clashes = Outcome([], [], []), []
    for name, shop in lab.shops.items():
        alone = lab.trials(name, {variants[0]: {}}, lab.seeds, without_fixtures(shop))
        counts = [count_clashes(shop, trial.knee) for trial in alone]
        added = []
        for trial in alone:
            true = with_fixtures(shop, trial.knee)
            require_valid(shop, true)
            point = [float(true.makespan), float(true.setup_time)]
            added.append(trial._replace(variant=variants[1], front=[point], knee=true))
        trials = alone + added + lab.trials(name, {variants[2]: {}}, lab.seeds)
        for trial, count in zip(trials, counts + [0] * 2 * len(counts), strict=True):
            row: Row = {"shop": name, "variant": trial.variant, "seed": trial.seed}
            outcome.rows.append(row | {"least_makespan": trial.front[0][0], "clashes": count})
            if trial.seed == lab.seeds[0]:
                write_gantt(
                    trial.knee, "machine", shop, figures.image(lab.folder, name, trial.variant)
                )
        outcome.trials.extend(trials)
        clashes.append([name, len(shop.operations), mean_and_deviation(counts)])
    outcome.sections.extend(
        [
            comparison(outcome.rows, variants, "least_makespan").to_markdown(),
            '"Fixtures added" keeps the machines and the order of the machine-only plan, and '
            "gives each operation the fixture that is ready first.",
            "## Clashes in the machine-only plan\n\nOperations that find all their fixtures in "
            "use, when each in turn takes the free one that is least in demand. "
            f"{len(lab.seeds)} seeds.\n\n" + markdown(["shop", "operations", "clashes"], clashes),
        ]
    )
    return outcome
