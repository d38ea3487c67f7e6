"""Every format: round trips, mutated files, and the checks of JSON and of the builder."""

import io
import json
import re
import subprocess
import sys
import warnings
import zipfile
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drfjsp_jax import InputError, InputNotice, Model, read, write
from drfjsp_jax.problem.generator import every_rule_shop, random_shop
from drfjsp_jax.problem.plan import simple_plan, to_schedule
from drfjsp_jax.problem.validation import violations
from tests import shops

TEXT = shops.EXAMPLE.read_text()


@pytest.mark.parametrize("suffix", [".json", ".xlsx", ".csv", ""])
@settings(max_examples=30)
@given(shops.randoms, st.sampled_from(list(shops.KINDS.values())), st.permutations(shops.ODD_NAMES))
def test_round_trips_lose_nothing(tmp_path_factory, suffix, draw, kind, names):
    shop = shops.renamed(shops.mixed_shop(draw, **kind), names[:3])
    path = tmp_path_factory.mktemp("trip") / f"shop{suffix}"
    write(shop, path)
    assert read(path) == shop


@given(st.integers(1, 5), st.integers(1, 4), st.integers(1, 4), st.integers(0, 99))
def test_fjs_round_trips(tmp_path_factory, jobs, operations, machines, seed):
    shop = random_shop(jobs, operations, machines, seed=seed)
    path = tmp_path_factory.mktemp("trip") / f"{shop.name}.fjs"
    write(shop, path)
    assert read(path) == shop


@pytest.mark.parametrize(
    ("name", "cause"), [("a.fjs", "cannot hold .* fixtures"), ("a.doc", "unknown format")]
)
def test_a_target_that_cannot_hold_the_shop_is_refused(example, tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        write(example, tmp_path / name)
    assert list(tmp_path.iterdir()) == []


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


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_json_in_any_unicode_encoding(example, tmp_path, encoding):
    (tmp_path / "a.json").write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    assert read(tmp_path / "a.json") == example


def test_json_with_an_accent_stored_in_two_ways(example, tmp_path):
    text = TEXT.replace("M1", "Fr\u00e4se", 1).replace("M1", "Fra\u0308se")
    (tmp_path / "a.json").write_text(text, "utf-8")
    assert read(tmp_path / "a.json").setups[0].machine == "Fr\u00e4se"


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"setups"', '"setup"', "unknown key 'setup'; did you mean 'setups'"),
        ('"load": 0.1', '"load": 0.1, "load": 2', r"setups\[0\]: the key 'load' is repeated"),
        ('"load": 0.1', '"load": -3', r"setups\[0\].load: a time cannot be negative: -3"),
        ('"load": 0.1', '"load": NaN', r"setups\[0\].load: a time must be finite"),
        ('"load": 0.1', '"load": true', "must be a number"),
        ('"load": 0.1', '"load": 1e12', r"setups\[0\].load: .* too large for the ticks"),
        ('"load": 0.1', '"load": 0.123456789', "too fine for the ticks"),
        ('["M1", "M2"', '["M1", "M1", "M2"', r"machines\[1\]: the machine 'M1' is listed twice"),
        ('"machine": "M1"', '"machine": "m1"', "unknown machine 'm1'; did you mean 'M1'"),
        ('"name": "example",', '"name": "example"', "line 4, column 3: not valid JSON"),
    ],
)
def test_json_errors_name_the_place_and_the_value(tmp_path, old, new, cause):
    (tmp_path / "a.json").write_text(TEXT.replace(old, new, 1))
    with pytest.raises(InputError, match=cause):
        read(tmp_path / "a.json")


def test_the_builder_has_the_checks_and_the_rounding_of_files():
    model = Model()
    mill, vice, job = model.add_machine("mill"), model.add_fixture("vice"), model.add_job("J")
    model.add_operation(job, {mill: 0.8 * 3}, [vice])
    with (
        pytest.warns(InputNotice),
        pytest.raises(InputError, match="no machine-fixture pair can serve"),
    ):
        model.build()
    model.add_setup(vice, mill, 1 / 3, 0)
    with pytest.warns(InputNotice, match="rounded 2 time.* 0.001"):
        assert model.build().options[0][0][3:] == (Decimal("2.4"), Decimal("0.333"), 0)
    with pytest.raises(InputError, match="unknown job 'j'; did you mean 'J'"):
        model.add_operation("j", {mill: 1})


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
