"""The studies' own figures."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

from drfjsp_jax.decoding.tables import need_matrix
from drfjsp_jax.formats.storage import reporting
from drfjsp_jax.plotting.canvas import MARKERS, SERIES, drawing, literal, tidy
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.studies.summaries import Row, values
from drfjsp_jax.studies.trials import Trial

_MOST_CELLS = 2000
_KINDS = ("-fronts", "-sweep", "-similarity", "-machines", "-fixtures", "-only", "-added")


def image(folder: Path, *words: str) -> Path:
    return folder / (re.sub(r"[^\w.-]+", "-", "-".join(words)) + ".png")


def remove_all(folder: Path) -> None:
    """The figures of an earlier study, whose shops may have been others."""
    for path in folder.glob("*.png"):
        if path.stem.endswith(_KINDS):
            with reporting(path, "remove it"):
                path.unlink()


def draw_fronts(trials: Sequence[Trial], folder: Path) -> None:
    """Figs. 10 and 17. The first seed's fronts are bold."""
    variants, shop = list(dict.fromkeys(trial.variant for trial in trials)), trials[0].shop
    with drawing(image(folder, shop, "fronts"), (7, 4.8)) as figure:
        ax = figure.subplots()
        for trial in trials:
            k, bold = variants.index(trial.variant), trial.seed == trials[0].seed
            look: Row = {"color": SERIES[k], "marker": MARKERS[k], "ms": 4, "lw": 0.8}
            label = trial.variant if bold else None
            ax.plot(*np.transpose(trial.front), alpha=1 if bold else 0.25, label=label, **look)
        ax.set(xlabel="makespan", ylabel="setup time")
        ax.set_title(shop, loc="left", **literal([shop]))
        ax.legend(frameon=False)
        tidy(ax)


def draw_sweep(rows: Sequence[Row], thresholds: dict[str, float], folder: Path) -> None:
    """Fig. 15."""
    shop = rows[0]["shop"]
    with drawing(image(folder, shop, "sweep"), (9, 3.8)) as figure:
        for k, ax in enumerate(figure.subplots(1, 2)):
            column = ("mean_makespan", "mean_setup_time")[k]
            samples = np.array([values(rows, shop, variant, column) for variant in thresholds])
            look = {"color": SERIES[k], "marker": MARKERS[k], "capsize": 3}
            ax.errorbar(list(thresholds.values()), samples.mean(1), samples.std(1), **look)
            ax.set(xlabel="similarity threshold", ylabel=column.replace("_", " "))
            ax.invert_xaxis()
            tidy(ax)
        figure.suptitle(shop, **literal([shop]))


def draw_similarity(name: str, shop: Instance, folder: Path) -> None:
    """Eq. 24, for the first 2,000 operations."""
    needs = need_matrix(shop)[:_MOST_CELLS]
    with drawing(image(folder, name, "similarity"), (6.4, 5.4)) as figure:
        ax = figure.subplots()
        cells = ax.imshow(1 - cdist(needs, needs, "jaccard"), vmin=0, vmax=1, cmap="Blues")
        figure.colorbar(cells, label="Jaccard similarity")
        ax.set(xlabel="operation, job by job", ylabel="operation, job by job")
        ax.set_title(name, loc="left", **literal([name]))
