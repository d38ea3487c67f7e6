"""The manual's commands, the examples and the wheel."""

import ast
import operator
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

from drfjsp_jax import read_result
from tests.shops import ROOT


def test_the_planners_guide(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    lines = re.findall(r"^python3 run.py (.*)$", (ROOT / "docs/planning.md").read_text(), re.M)
    assert len(lines) >= 3
    for line in lines:
        command(*shlex.split(line.replace("--time-limit 10", "--generations 5")))
    sheet = openpyxl.load_workbook("floor/dispatch.xlsx")["machines"]
    assert {row[3] for row in sheet.iter_rows(min_row=2, values_only=True)} == {
        "load",
        "process",
        "unload",
    }
    assert read_result("tuesday/result.json").run["replan"]["kept"] > 0
    assert len(sheet.row_breaks.brk) + 1 == len({cell.value for cell in sheet["A"][1:]})


def test_the_manuals_equivalence_test():
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S)
    (code,), names = [block for block in blocks if "cpu_reference" in block], {}
    exec(code, names)
    assert len(names["population"]) > 10


def test_the_readmes_python(monkeypatch):
    monkeypatch.chdir(ROOT)
    (code,), names = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.S), {}
    exec(code, names)
    assert names["front"].min(0).tolist() == names["objectives"].min(0).tolist()


@pytest.mark.parametrize(
    ("name", "check"),
    [
        ("build_a_shop", lambda lines: ast.literal_eval(lines[0])[-1][1] == 6),
        ("inside_jit", lambda lines: all(0 < v < 200 for v in ast.literal_eval(lines[0]))),
        ("own_algorithm", lambda lines: operator.lt(*ast.literal_eval(lines[0]))),
        ("small_paper", lambda lines: sum(line.startswith("| random-") for line in lines) == 4),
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
from drfjsp_jax.running import settings
assert str(settings.CONFIGS).startswith(os.getcwd())
assert cpu_reference.__file__.startswith(os.getcwd())
assert settings.read_config("paper") and (settings.CONFIGS / "studies/threshold.toml").exists()"""
    assert (
        subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=os.environ).returncode == 0
    )
    assert (tmp_path / "drfjsp_jax/plotting/report/page.js").exists()
