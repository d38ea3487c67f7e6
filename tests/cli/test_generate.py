"""The generator."""

from decimal import Decimal

from drfjsp_jax import read, write
from drfjsp_jax.generating import generator


def test_the_preset_follows_the_recipe(command, tmp_path):
    import random

    for number, (jobs, operations) in enumerate(generator.BRANDIMARTE, 1):
        counts = [len(range(job, operations, jobs)) for job in range(jobs)]
        lines = [f"{jobs} 3", *(f"{count}" + " 1 2 5" * count for count in counts)]
        (tmp_path / f"Mk{number:02}.fjs").write_text("\n".join(lines))
    command("generate", "--preset", "mkf", tmp_path, "--out", tmp_path / "out")
    shop, draw = read(tmp_path / "out" / "mkf05.json"), random.Random(202105)
    assert [(s.fixture, s.machine, s.load * 10, s.unload * 10) for s in shop.setups] == [
        (f"F{f}", f"M{m}", draw.randint(1, 20), draw.randint(1, 20)) for f in "1234" for m in "1234"
    ]
    for operation in shop.operations:
        assert set(operation.fixtures) == {
            f"F{f + 1}" for f in draw.sample(range(4), draw.randint(1, 2))
        }
    write(generator.random_shop(2, 2, 3), tmp_path / "Mk03.fjs")
    said = command("generate", "--preset", "mkf", tmp_path, "--out", tmp_path / "out", status=2)
    assert "4 operations, but Mk03 has 15 and 150" in said


def test_a_factory_has_its_size_and_an_earlier_file_is_kept(command, tmp_path):
    for preset in ("factory", "factory-plain"):
        command("generate", "--preset", preset, "--jobs", 30, "--out", tmp_path / "a.json")
        shop = read(tmp_path / "a.json")
        assert (len(shop.jobs), shop.has_floor_rules) == (30, preset == "factory")
    assert read(tmp_path / "a.json.bak").has_floor_rules


def test_generate_keeps_to_its_options(command, tmp_path):
    plain, path = tmp_path / "plain.fjs", tmp_path / "shop.json"
    command(
        "generate", "--jobs", 9, "--operations", 4, "--machines", 3, "--fixtures", 0, "--out", plain
    )
    command(
        "generate",
        plain,
        "--fixtures",
        7,
        "--most-fixtures",
        2,
        "--setup-range",
        5,
        6,
        "--out",
        path,
    )
    shop = read(path)
    assert [op.machines for op in shop.operations] == [op.machines for op in read(plain).operations]
    assert (len(shop.operations), len(shop.fixtures)) == (36, 7)
    assert {len(op.fixtures) for op in shop.operations} == {1, 2}
    assert {s.load for s in shop.setups} <= {Decimal(k) / 10 for k in range(50, 61)}
