"""The researcher's commands: `decode`, `study` and `tune`."""

import re
from pathlib import Path
from typing import Any

import click

from drfjsp_jax.cli import options, terminal
from drfjsp_jax.cli.options import PATH, SEED
from drfjsp_jax.shop.errors import InputError, notify, shown

_DECODING = {"threshold", "setup_weight", "rule", "layout"}


def _require_free(path: Path, beginning: str, kind: str) -> None:
    """Only a file of the same kind, known by its ``beginning``, may be written over."""
    from drfjsp_jax.formats.storage import reporting

    with reporting(path, "write it"):
        if path.is_dir():
            raise InputError(f"{path}: it is a folder; expected the name of a file for {kind}")
        if path.is_file() and path.stat().st_size:
            with path.open(errors="replace") as file:
                if not re.match(beginning, file.read(200)):
                    raise InputError(f"{path}: it exists, and is not {kind}; name another file")


@click.command(context_settings={"ignore_unknown_options": True})
@click.argument("instance", type=PATH)
@click.argument("chromosome", nargs=-1, required=True)
@click.option(
    "--decoder", type=click.Choice(["jax", "reference"]), default="jax", show_default=True
)
@click.option("--threshold", type=float, help="The similarity threshold.  [default: 1]")
@click.option("--setup-weight", type=float, help="The weight of setups.  [default: 0.75]")
@click.option(
    "--config",
    metavar="NAME_OR_FILE",
    multiple=True,
    help="Take these, and learned terms, from it.",
)
@options.layout
@click.option("--out", type=PATH, metavar="FILE", help="Also write the schedule as a result.")
@options.reading
def decode(
    instance: Path,
    chromosome: tuple[str, ...],
    decoder: str,
    config: tuple[str, ...],
    out: Path | None,
    **given: Any,
) -> None:
    """Decode one CHROMOSOME: job numbers from 0, parted by spaces or commas."""
    from drfjsp_jax.formats.result_json import write_result
    from drfjsp_jax.formats.storage import keeping
    from drfjsp_jax.packing.chromosome import require_chromosome
    from drfjsp_jax.replanning.remainder import plannable
    from drfjsp_jax.results.fronts import in_words, pair_for, totals_of
    from drfjsp_jax.results.result import Result
    from drfjsp_jax.results.validator import require_valid
    from drfjsp_jax.running.settings import make_settings, read_config
    from drfjsp_jax.shop.values import plain

    shop = plannable(options.read_shop(instance, given))
    values = read_config(config)
    if unused := sorted(values.keys() - {*_DECODING, "algorithm"}):
        notify(f"decode does not use {', '.join(unused)}")
    used = {name: values[name] for name in values.keys() & _DECODING}
    settings = make_settings(used | {"algorithm": "nsga2"}, given)
    if out is not None:
        _require_free(out, r'\s*\{\s*"format": *"drfjsp-result', "a result")
    words = re.findall(r"[^\s,\[\]]+", " ".join(chromosome))
    for position, word in enumerate(words):
        if word.startswith("--"):
            raise click.NoSuchOption(word)
        if not re.fullmatch(r"-?[0-9]{1,18}", word):
            raise InputError(f"chromosome, position {position}: {shown(word)} is not a job number")
    genes = list(map(int, words))
    require_chromosome(shop, genes)
    if decoder == "reference":
        import cpu_reference

        schedule = cpu_reference.decode(
            shop, genes, settings.threshold, settings.setup_weight, settings.rule
        )
    else:
        options.start_jax()
        from drfjsp_jax.evaluating.evaluator import Evaluator

        rule = settings.threshold, settings.setup_weight
        schedule = Evaluator(shop, *rule, rule=settings.rule, layout=settings.layout).schedules(
            [genes]
        )[0]
    require_valid(shop, schedule)
    terminal.print_table(
        ("job", "step", "machine", "fixture", "start", "end", "load", "unload"),
        (
            (
                row.job,
                row.step,
                row.machine or "outside",
                row.fixture_label,
                *(t if t is None else plain(t) for t in row[4:8]),
            )
            for row in schedule.operations
        ),
    )
    click.echo(in_words(totals_of(schedule)))
    if out is not None:
        with keeping(out):
            write_result(Result((schedule,), shop, objectives=pair_for(shop)), out)


@click.command()
@click.argument("name")
@options.out_folder("out/studies")
@click.option("--instances", type=PATH, help="A shop or a folder of them.  [default: random shops]")
@click.option("--quick", is_flag=True, help="Smaller shops and fewer runs.")
@click.option(
    "--config",
    type=PATH,
    metavar="FILE",
    multiple=True,
    help="TOML that overrides the study's own.",
)
@click.option("--seeds", type=int, help="Runs per shop and variant.")
@click.option("--population", type=int)
@click.option("--generations", type=int)
@click.option("--survival", metavar="paper|deb|distinct", help="[default: paper]")
def study(
    name: str,
    out: Path | None,
    instances: Path | None,
    quick: bool,
    config: tuple[Path, ...],
    **given: Any,
) -> None:
    """Repeat the paper's study NAME: decoders, threshold, algorithms, resources or all.

    Run the same command again to continue after an interruption.
    """
    from drfjsp_jax.formats.storage import claimed
    from drfjsp_jax.studies.design import designs_of, require_fixtures, shops_of

    out = out or Path("out", "studies")
    designs = designs_of(name, quick, config, given)
    shops = shops_of(instances, quick)
    require_fixtures(shops)
    click.get_current_context().with_resource(claimed(out))
    options.start_jax()
    from drfjsp_jax.studies.conduct import conduct

    for design in designs:
        with terminal.progress_bar(design.name) as show:
            summary, made, reused = conduct(design, shops, out, show)
        click.echo(f"Wrote {summary}, from {made} new runs and {reused} reused ones.")


@click.command()
@click.argument("instance", type=PATH)
@click.option(
    "--out", type=PATH, default="rule.toml", show_default=True, help="The config to write."
)
@click.option("--steps", type=click.IntRange(1, 10**6), default=100, show_default=True)
@click.option("--pairs", type=click.IntRange(1, 2**15), default=64, help="Perturbations per step.")
@click.option(
    "--threshold", type=float, default=1.0, help="The similarity threshold to train with."
)
@click.option("--seed", type=SEED, default=0)
@click.option("--objectives", metavar="A,B", help="[default: those that solve would take]")
@options.reading
def tune(
    instance: Path,
    out: Path,
    steps: int,
    pairs: int,
    threshold: float,
    seed: int,
    objectives: str | None,
    **reading: Any,
) -> None:
    """Learn SSA4STR's choice rule for a shop, as a config for `solve --config`."""
    from itertools import count

    import tomli_w

    from drfjsp_jax.formats.storage import keeping, require_writable, write_atomically
    from drfjsp_jax.packing.decoder_settings import exact_share

    shop = options.read_shop(instance, reading)
    exact_share(threshold, "--threshold")
    require_writable(out.parent)
    _require_free(out, "# Learned by `drfjsp tune`", "a rule")
    options.start_jax()
    from drfjsp_jax.running import tuning

    with terminal.progress_bar("compiling") as show:
        done = count(1)
        report = lambda: show(next(done) / steps, "training")  # noqa: E731
        tuned = tuning.tune(shop, steps, pairs, seed, threshold, report, objectives=objectives)
    note = f"# Learned by `drfjsp tune` in {tuned.evaluations:,} evaluations, with seed {seed}.\n"
    with keeping(out):
        write_atomically(out, note + tomli_w.dumps(tuned.config))
    changes = (f"{name.replace('_', ' ')} {ratio - 1:+.1%}" for name, ratio in tuned.ratios.items())
    click.echo(f"Against the default rule, on random chromosomes: {', '.join(changes)}.")
    click.echo(f"Wrote {out}, after {tuned.evaluations:,} evaluations.")
