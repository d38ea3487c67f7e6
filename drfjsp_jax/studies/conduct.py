"""Running one study, and writing its raw data and its summary."""

from collections.abc import Callable, Mapping
from pathlib import Path

from drfjsp_jax.formats.sheets import csv_text
from drfjsp_jax.formats.storage import write_atomically
from drfjsp_jax.shop.errors import notify
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.studies import experiments, figures
from drfjsp_jax.studies.design import Design
from drfjsp_jax.studies.summaries import METHOD, TOO_FEW
from drfjsp_jax.studies.trials import Laboratory


def conduct(
    design: Design,
    shops: Mapping[str, Instance],
    out: Path,
    show: Callable[[float, str], None] = lambda share, text: None,
) -> tuple[Path, int, int]:
    """Returns the summary's path, and how many runs were made and were reused."""
    lab, experiment = Laboratory(design, shops, out, show), getattr(experiments, design.name)
    figures.remove_all(lab.folder)
    trials, rows, sections = experiment(lab)
    if any(TOO_FEW in section for section in sections):
        notify(f"{design.name}: with {design.plan.seeds} seeds, some tables cannot reach p < 0.05")
    points = ([*trial[:3], *point] for trial in trials for point in trial.front)
    header = ["shop", "variant", "seed", "makespan", "setup_time"]
    write_atomically(lab.folder / "fronts.csv", csv_text([header, *points]))
    write_atomically(
        lab.folder / "runs.csv", csv_text([[*rows[0]], *([*r.values()] for r in rows)])
    )
    settings = ", ".join(f"`{key} = {value}`" for key, value in design.search.items())
    method = f"{METHOD} Unless a variant changes them: {settings}."
    title = f"# Study: {design.name}\n\n{experiment.__doc__ or ''}"
    write_atomically(lab.folder / "summary.md", "\n\n".join([title, method, *sections]) + "\n")
    return lab.folder / "summary.md", lab.made, lab.reused
