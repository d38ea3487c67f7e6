"""The command line, the guides' commands, the examples and the wheel."""

import ast
import json
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import zipfile

import openpyxl
import pytest

import drfjsp_jax
from drfjsp_jax.cli.folder import DERIVED
from drfjsp_jax.problem.generator import every_rule_shop
from tests import shops
from tests.shops import EXAMPLE, ROOT


def test_solve_writes_a_valid_front_with_its_charts_and_lists(command, tmp_path):
    text = command("solve", EXAMPLE, "--out", tmp_path)
    assert "knee, recommended" in text and "Lower bounds" in text
    assert {"result.json", "checkpoint.npz", *DERIVED} == {path.name for path in tmp_path.iterdir()}
    assert drfjsp_jax.read_result(tmp_path / "result.json").points == shops.proven_front("example")
    assert "is valid" in command("check", EXAMPLE, tmp_path / "result.json")
    command("plot", tmp_path / "result.json", "--pick", "fastest", "--format", "svg")
    assert (tmp_path / "gantt-fixtures.svg").read_text().startswith("<?xml")


def test_a_shop_with_every_rule_goes_through_a_workbook(command, tmp_path):
    source, book = tmp_path / "shop.json", tmp_path / "shop.xlsx"
    drfjsp_jax.write(shops.renamed(every_rule_shop("attached"), ["[bold]=1+1", "夹具"]), source)
    command("convert", source, book)
    assert "[bold]=1+1" in command(
        "solve", book, "--out", tmp_path, "--generations", 5, "--no-plots"
    )
    assert "is valid" in command("check", source, tmp_path / "result.json")


def test_a_closed_pipe_loses_no_file(tmp_path):
    line = [*shops.DRFJSP, "solve", EXAMPLE, "--out", tmp_path, "--generations", "1", "--no-plots"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert b"Traceback" not in process.stderr.read()
    assert {"result.json", "report.html", "dispatch.xlsx"} <= {p.name for p in tmp_path.iterdir()}


def test_check_names_what_is_wrong(command, tmp_path):
    path = tmp_path / "result.json"
    command("decode", EXAMPLE, "0,0,0,1,1,1,2,2,2", "--decoder", "reference", "--out", path)
    document = json.loads(path.read_text())
    document["front"][0]["operations"].pop()
    path.write_text(json.dumps(document))
    assert re.search(
        "schedule 1: 'J.' operation 3 is missing", command("check", EXAMPLE, path, status=1)
    )


def test_both_decoders_print_the_same(command):
    arguments = "decode", EXAMPLE, "0 0 0 1 1 1 2 2 2"
    assert "makespan 30, setup time 9.5" in command(*arguments)
    assert command(*arguments) == command(*arguments, "--decoder", "reference")


def test_a_deadline_that_cannot_be_met_keeps_the_front(command, tmp_path):
    text = command(
        "solve", EXAMPLE, "--out", tmp_path, "--generations", 1, "--deadline", 1, status=2
    )
    assert (
        "no schedule ends by 1" in text and drfjsp_jax.read_result(tmp_path / "result.json").front
    )


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve none.json --out out", "none.json: cannot read it"),
        ("solve shop.json --out shop.json/out", "cannot write to this folder"),
        ("solve shop.json --out out --population 0", "population: should be greater"),
        ("solve shop.json --out out --time-limit nan", "time_limit: should be a finite number"),
        ("solve shop.json --out out --seed -1", "seed"),
        ("solve shop.json --out out --algorithm tabu", "algorithm: .*'memetic'.*not 'tabu'"),
        ("solve shop.json --out out --devices 99", "devices: expected 1 to"),
        ("solve shop.json --out out --config papr", "did you mean 'paper'"),
        (
            "solve shop.json --out out --config bad.toml",
            "bad.toml, populaton: .*did you mean 'population'",
        ),
        ("solve shop.json --out out --config shop.json", "not valid TOML"),
        ("solve shop.json --out out --pick best", "pick: expected"),
        ("solve shop.json --out out --resume", "checkpoint.npz: cannot resume"),
        ("solve shop.json --out out --warm-start shop.json", "shop.json.*'front' is missing"),
        ("solve shop.json --out out --processes 2", "needed together"),
        ("decode shop.json 0 0 1", "job 0 .* appears 2 time"),
        ("decode shop.json 0 -1", "position 1: there is no job -1"),
        ("decode shop.json 0 x", "position 1: 'x' is not a job number"),
        ("convert shop.json shop.json", "this is the source"),
        ("generate --jobs 2 --operations 2 --machines 2 --most-fixtures 5 --out a.json", "1 to 2"),
        (
            "generate --jobs 2 --operations 2 --machines 2 --setup-range 3 1 --out a.json",
            "above its end",
        ),
        ("generate --preset mkf . --out out", "lacks mk01.fjs"),
        ("generate --preset mkf none --out out", "none: cannot list"),
        ("study thresold --out out", "did you mean 'threshold'"),
        ("study all --instances none --out out", "none: cannot read"),
        ("study all --seeds 1 --out out", "seeds: should be greater"),
        ("tune shop.json --out rule.toml --threshold 2", "from 0 to 1"),
    ],
)
def test_bad_input_is_named_before_any_work(command, tmp_path, monkeypatch, line, cause):
    monkeypatch.chdir(tmp_path)
    shutil.copy(EXAMPLE, "shop.json")
    (tmp_path / "bad.toml").write_text("populaton = 5")
    assert re.search(cause, command(*line.split(), status=2))
    assert list(tmp_path.glob("out/*")) == []


def test_help_and_check_do_not_import_jax(example, tmp_path):
    drfjsp_jax.write_result(shops.random_result(example), tmp_path / "result.json")
    code = """import sys
from drfjsp_jax.cli.app import invoke
assert invoke(["--help"]) == invoke(["solve", "--help"]) == invoke(["check", *sys.argv[1:]]) == 0
assert "jax" not in sys.modules"""
    assert (
        subprocess.run(
            [sys.executable, "-c", code, EXAMPLE, tmp_path / "result.json"], cwd=ROOT
        ).returncode
        == 0
    )


def test_devices_explains_the_layout_and_verifies_it(command):
    text = command("devices", "--verify", "--population", 8)
    assert "Layout: cpu, because" in text and "jax[cuda13]==" in text and "schedules/s" in text
    assert text.count("same as cpu_reference") == 3


def test_the_planners_guide(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    lines = re.findall(r"^python3 run.py (.*)$", (ROOT / "docs/planning.md").read_text(), re.M)
    assert len(lines) >= 3
    for line in lines:
        command(*shlex.split(line))
    sheet = openpyxl.load_workbook("floor/dispatch.xlsx")["machines"]
    assert {row[3] for row in sheet.iter_rows(min_row=2, values_only=True)} == {
        "load",
        "process",
        "unload",
    }
    assert len(sheet.row_breaks.brk) + 1 == len({cell.value for cell in sheet["A"][1:]})


@pytest.mark.parametrize(
    ("name", "check"),
    [
        ("build_a_shop", lambda lines: ast.literal_eval(lines[0])[-1][1] == 6),
        ("inside_jit", lambda lines: all(0 < v < 200 for v in ast.literal_eval(lines[0]))),
        ("stop_early", lambda lines: lines[0].startswith("callback (2")),
        ("extra_objective", lambda lines: {len(ast.literal_eval(line)) for line in lines} == {3}),
        ("with_pymoo", lambda lines: 20.9 <= ast.literal_eval(lines[-1])[0][0] < 30),
    ],
)
def test_the_examples(name, check, capsys):
    runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
    assert check(capsys.readouterr().out.splitlines())


def test_a_wheel_holds_the_configs_and_the_report(tmp_path):
    from hatchling.builders.wheel import WheelBuilder

    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path)
    code = """import os, cpu_reference
from drfjsp_jax.search import settings
assert str(settings.CONFIGS).startswith(os.getcwd())
assert cpu_reference.__file__.startswith(os.getcwd())
assert settings.read_config("paper") and (settings.CONFIGS / "studies/threshold.toml").exists()"""
    assert (
        subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=os.environ).returncode == 0
    )
    assert (tmp_path / "drfjsp_jax/plotting/report/page.js").exists()
