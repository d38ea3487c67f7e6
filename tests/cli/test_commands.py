"""The command line, the guides' commands, the examples and the wheel."""

import io
import json
import re
import subprocess
import sys
import threading
import time
from contextlib import redirect_stderr
from decimal import Decimal

import click
import pytest

import drfjsp_jax
from drfjsp_jax import cli
from drfjsp_jax.cli.app import invoke
from drfjsp_jax.cli.folder import DERIVED
from drfjsp_jax.formats import exact_json, shop_formats
from drfjsp_jax.generating.generator import add_week, fixture_shop
from tests import shops
from tests.shops import EXAMPLE, ROOT


def test_solve_writes_a_valid_front_with_its_charts_and_lists(command, tmp_path):
    text = command("solve", EXAMPLE, "--out", tmp_path)
    assert "knee, recommended" in text and "Lower bounds" in text
    usual = {name for name in DERIVED if not re.search("workers|orders|changes|objectives", name)}
    assert {"result.json", "checkpoint.npz", *usual} == {path.name for path in tmp_path.iterdir()}
    assert drfjsp_jax.read_result(tmp_path / "result.json").points == shops.proven_front("example")
    assert "is valid" in command("check", EXAMPLE, tmp_path / "result.json")
    command("plot", tmp_path / "result.json", "--pick", "fastest", "--format", "svg")
    assert (tmp_path / "gantt-fixtures.svg").read_text().startswith("<?xml")


def test_a_shop_with_every_rule_goes_through_a_workbook(command, tmp_path):
    source, book = tmp_path / "shop.json", tmp_path / "shop.xlsx"
    drfjsp_jax.write(shops.renamed(fixture_shop("attached"), ["[bold]=1+1", "夹具"]), source)
    command("convert", source, book)
    assert "[bold]=1+1" in command(
        "solve", book, "--out", tmp_path, "--generations", 5, "--no-plots"
    )
    assert "is valid" in command("check", source, tmp_path / "result.json")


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
    assert text.count("same as cpu_reference") == 6


def test_a_slow_reading_shows_that_the_command_is_alive(monkeypatch, tmp_path):
    said, interpret = threading.Event(), shop_formats.interpret
    echo = click.echo

    def slowly(*arguments):
        assert said.wait(60)
        return interpret(*arguments)

    monkeypatch.setattr(shop_formats, "interpret", slowly)
    monkeypatch.setattr(click, "echo", lambda *words, **how: (echo(*words, **how), said.set()))
    monkeypatch.setattr(cli, "next_line", 0)
    monkeypatch.setattr(cli, "STARTED", time.monotonic())
    with redirect_stderr(io.StringIO()) as errors:
        assert invoke(["convert", str(shops.EXAMPLE), str(tmp_path / "shop.json")]) == 0
    assert f"s: reading {shops.EXAMPLE}" in errors.getvalue()


@pytest.mark.parametrize("week", [False, True])
def test_the_resolution_that_is_advised_fits(week, command, tmp_path):
    document = (add_week(shops.SHOP) if week else shops.SHOP).document()
    for k, operation in enumerate(op for job in document["jobs"] for op in job["operations"]):
        operation["machines"] = {
            m: t * 10 + Decimal(k) / 10**7 for m, t in operation["machines"].items()
        }
    (source := tmp_path / "fine.json").write_text(exact_json.dumps(document))
    line = "convert", source, tmp_path / "rounded.json"
    advised = Decimal(re.search(r"--resolution ([\d.]+), they fit", command(*line, status=2))[1])
    command(*line, "--resolution", advised)
    assert advised <= Decimal("0.0001")
