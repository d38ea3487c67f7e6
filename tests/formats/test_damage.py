"""Mutated and oversized files."""

import io
import json
import re
import subprocess
import sys
import warnings
import zipfile

import pytest
from hypothesis import given, settings

from drfjsp_jax import InputError, InputNotice, read, write
from drfjsp_jax.generating.generator import every_rule_shop, random_shop
from drfjsp_jax.packing.packing import to_schedule
from drfjsp_jax.results.validator import violations
from tests import shops
from tests.shops import simple_plan

TEXT = shops.EXAMPLE.read_text()


JUNK = [
    b"",
    b"-1",
    b"0",
    b"1e999",
    b"NaN",
    b"null",
    b"[]",
    b"{}",
    b'"',
    b",",
    b"\n",
    b"\xff",
    b"\0",
]


JUNK += [b"9" * 40, b"0.0000001", b"true", b"M1", b"F9", b"1:30", b"=A1", b"1e-999", b'"x"', b"2.5"]


def mutated(data, draw):
    parts = re.split(rb"([\w.]+)", data)
    for _ in range(draw.randint(1, 3)):
        at = draw.randrange(len(parts))
        parts[at : at + draw.choice([1, 1, 1, 0, 6])] = [draw.choice(draw.choice([JUNK, parts]))]
    return b"".join(parts)


@pytest.mark.thorough
@pytest.mark.parametrize("suffix", [".json", ".xlsx", ".csv", ".fjs"])
def test_a_mutated_file_is_a_valid_shop_or_a_clear_error(tmp_path, suffix):
    path = tmp_path / f"shop{suffix}"
    write(random_shop(3, 3, 3) if suffix == ".fjs" else every_rule_shop("attached"), path)
    original, outcomes = path.read_bytes(), set()

    @settings(max_examples=100 if suffix == ".xlsx" else 400)
    @given(shops.randoms)
    def attempt(draw):
        if suffix == ".xlsx" and draw.random() < 0.9:
            with zipfile.ZipFile(io.BytesIO(original)) as old, zipfile.ZipFile(path, "w") as new:
                victim = draw.choice([n for n in old.namelist() if re.search("sheet\\d|shared", n)])
                for name in old.namelist():
                    new.writestr(
                        name, mutated(old.read(name), draw) if name == victim else old.read(name)
                    )
        else:
            path.write_bytes(mutated(original, draw))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputNotice)
            try:
                shop = read(path)
            except InputError as error:
                assert all(path.name in problem for problem in error.problems)
                outcomes.add("refused")
            else:
                assert violations(shop, to_schedule(shop, simple_plan(shop))) == []
                outcomes.add("read")

    attempt()
    assert outcomes == {"refused", "read"}


def test_files_past_the_limits_are_refused_under_a_cap_on_memory_and_time(tmp_path):
    shop = json.loads(TEXT)
    job = {"name": "J", "operations": [{"machines": {"M1": 1}, "fixtures": ["F1"]}] * 50_001}
    many = {
        "fixtures": [{"name": "F1", "copies": 1000}],
        "jobs": [job | {"operations": job["operations"][:3000]}],
    }
    files = {
        "jobs.fjs": "1000000000 5\n1 1 1 1\n",
        "machines.fjs": "1 1000000000\n1 1 1 1\n",
        "steps.fjs": "1 1\n1000000000 1 1 1\n",
        "deep.json": "[" * 200_000,
        "operations.json": json.dumps(shop | {"jobs": [job]}),
        "copies.json": json.dumps(shop | {"fixtures": [{"name": "F1", "copies": 10**9}]}),
        "options.json": json.dumps(shop | many),
        "cells.csv": "job,step,machine,time\n" + "," * 6_000_000,
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    with (tmp_path / "large.json").open("wb") as file:
        file.truncate(2**33)
    with zipfile.ZipFile(tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(70 * 2**20))
    code = """import os, pathlib, resource, sys
os.environ["OPENBLAS_NUM_THREADS"] = "1"
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
import drfjsp_jax
for path in pathlib.Path(sys.argv[1]).iterdir():
    try:
        drfjsp_jax.read(path)
    except drfjsp_jax.InputError as error:
        print(error.problems[0])"""
    done = subprocess.run(
        [sys.executable, "-c", code, tmp_path], capture_output=True, text=True, cwd=shops.ROOT
    )
    lines = done.stdout.splitlines()
    assert len(lines) == len(files) + 2, done.stderr
    assert all(re.search("the limit is|nested more than", line) for line in lines), lines
