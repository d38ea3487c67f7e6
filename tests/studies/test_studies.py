"""Every study at a tiny size, with its tables checked against its raw runs."""

import numpy as np
import pandas
import pytest
from scipy.stats import mannwhitneyu

import drfjsp_jax
from drfjsp_jax.cli.app import invoke
from drfjsp_jax.generating.generator import add_fixtures, random_shop, without_fixtures
from drfjsp_jax.packing.packing import to_schedule
from drfjsp_jax.results.validator import violations
from drfjsp_jax.studies import clashes, design, summaries, trials
from tests.shops import DATA, simple_plan

SHOP = add_fixtures(random_shop(5, 3, 3))
TINY = "seeds = 3\nchoosing_seeds = 2\nthresholds = [0.5, 0.2]\n"
TINY += "[search]\npopulation = 8\ngenerations = 4"


def run_all(folder):
    flags = ["--instances", folder / "tiny.json", "--config", folder / "tiny.toml", "--out", folder]
    assert invoke(["study", "all", *map(str, flags)]) == 0


def read_study(folder, name):
    tables = (pandas.read_csv(folder / name / f"{file}.csv") for file in ("runs", "fronts"))
    return *tables, (folder / name / "summary.md").read_text()


@pytest.mark.thorough
def test_all_studies(command, tmp_path, monkeypatch):
    drfjsp_jax.write(SHOP, tmp_path / "tiny.json")
    (tmp_path / "tiny.toml").write_text(TINY)
    run_all(tmp_path)

    for name, column, variants in (
        ("decoders", "least_makespan", "ABC"),
        ("threshold", "mean_setup_time", "DE"),
        ("algorithms", "least_setup_time", ["MODE", "random", "NSGA-II, distinct", "NSGA-II"]),
        (
            "resources",
            "least_makespan",
            ["machines only", "fixtures added", "machines and fixtures"],
        ),
    ):
        runs, fronts, summary = read_study(tmp_path, name)
        kind, objective = column.split("_", 1)
        raw = fronts.groupby(["variant", "seed"])[objective].agg("min" if kind == "least" else kind)
        assert runs.set_index(["variant", "seed"])[column].sort_index().tolist() == pytest.approx(
            raw.tolist()
        )
        cells = [f"{raw[v].mean():.4g} ± {np.std(raw[v].to_numpy(), ddof=1):.2g}" for v in variants]
        found = [mannwhitneyu(raw[v], raw[variants[-1]]).pvalue for v in variants[:-1]]
        tests = [f"{p:.3f}" for p in summaries.holm(np.nan_to_num(found, nan=1))]
        assert f"| tiny | {' | '.join(cells + tests)} |" in summary
        assert f"3 seeds, {len(tests)} test(s). These are too few seeds" in summary
        assert list((tmp_path / name).glob("*.png"))

    runs, fronts, _ = read_study(tmp_path, "algorithms")
    assert set(runs.evaluations) == {8 * 5}
    again = drfjsp_jax.solve(SHOP, config="paper", population=8, generations=4, seed=1)
    assert again.points == list(
        map(tuple, fronts.query("variant == 'NSGA-II' and seed == 1").to_numpy()[:, 3:])
    )

    runs, _, _ = read_study(tmp_path, "threshold")
    sweep, scored = runs[~runs.variant.isin(["D", "E"])], runs[runs.variant == "E"]
    assert not set(sweep.seed) & set(scored.seed)
    assert set(scored.threshold) == {
        sweep[sweep.threshold < 1].groupby("threshold").mean_setup_time.mean()[::-1].idxmin()
    }

    # After an interruption, only what is missing or damaged is run.
    before, made = read_study(tmp_path, "decoders")[2], []
    kept = sorted((tmp_path / "runs").iterdir())
    kept[0].unlink()
    kept[1].write_text("{")
    monkeypatch.setattr(
        trials, "solve", lambda *a, **k: made.append(k) or drfjsp_jax.solve(*a, **k)
    )
    (stale := tmp_path / "resources" / "other-machines-only.png").touch()
    run_all(tmp_path)
    assert len(made) == 2 and read_study(tmp_path, "decoders")[2] == before and not stale.exists()
    monkeypatch.setattr(trials, "source_digest", lambda: "other code")
    flags = "--instances", tmp_path / "tiny.json", "--config", tmp_path / "tiny.toml"
    assert "6 new runs and 0 reused" in command("study", "resources", *flags, "--out", tmp_path)


def test_holms_correction():
    assert summaries.holm([0.04, 0.01, 0.03]) == pytest.approx([0.06, 0.03, 0.06])


def test_a_studys_config_is_used_named_or_refused(tmp_path):
    (path := tmp_path / "own.toml").write_text("[search]\nthreshold = 0.5\n[quick]\nseeds = 2")
    with pytest.warns(drfjsp_jax.InputNotice, match="does not use search.threshold"):
        assert design.designs_of("threshold", True, [path], {})[0].plan.seeds == 2
    with pytest.warns(drfjsp_jax.InputNotice, match="only with --quick"):
        design.designs_of("decoders", False, [path], {})
    path.write_text('[search]\nobjectives = "tardiness,makespan"')
    with pytest.raises(drfjsp_jax.InputError, match="measures makespan and setup time"):
        design.designs_of("decoders", False, [path], {})


@pytest.mark.parametrize("name", ["week.json", "floor/everything.json"])
def test_fixtures_are_taken_out_and_put_back_under_every_rule(name):
    shop = drfjsp_jax.read(DATA / name)
    plan = to_schedule(bare := without_fixtures(shop), simple_plan(bare))
    assert not bare.fixtures and clashes.count_clashes(shop, plan) <= len(shop.operations)
    assert violations(shop, clashes.with_fixtures(shop, plan)) == []


@pytest.mark.parametrize(("copies", "count", "makespan"), [(1, 1, 13), (2, 0, 6)])
def test_two_jobs_that_want_one_fixture(copies, count, makespan):
    model = drfjsp_jax.Model()
    fixture = model.add_fixture("F", copies)
    for name in "AB":
        model.add_setup(fixture, model.add_machine(name), 1, 1)
        model.add_operation(model.add_job(name), {name: 5}, [fixture])
    shop = model.build()
    plan = to_schedule(bare := without_fixtures(shop), simple_plan(bare))
    assert (plan.makespan, clashes.count_clashes(shop, plan)) == (5, count)
    assert clashes.with_fixtures(shop, plan).makespan == makespan
