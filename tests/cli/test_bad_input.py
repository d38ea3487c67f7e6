"""Bad input on the command line."""

import re
import shutil
import subprocess

import pytest

import drfjsp_jax
from tests import shops
from tests.shops import EXAMPLE


def test_a_closed_pipe_loses_no_file(tmp_path):
    line = [*shops.DRFJSP, "solve", EXAMPLE, "--out", tmp_path, "--generations", "1", "--no-plots"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert b"Traceback" not in process.stderr.read()
    assert {"result.json", "report.html", "dispatch.xlsx"} <= {p.name for p in tmp_path.iterdir()}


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
