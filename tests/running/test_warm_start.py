"""Starting from an earlier result."""

import json

import pytest

import drfjsp_jax
from drfjsp_jax import InputError, InputNotice, coverage, solve
from drfjsp_jax.checking.building import build_instance
from drfjsp_jax.results.validator import front_violations
from tests import shops
from tests.shops import NSGA2, SHOP

FLAGS = ["--algorithm", "nsga2", "--population", "21", "--no-plots"]


@pytest.fixture
def shop_file(tmp_path):
    drfjsp_jax.write(SHOP, tmp_path / "shop.json")
    return tmp_path / "shop.json"


def test_a_new_run_keeps_the_earlier_result(command, shop_file, tmp_path):
    arguments = "solve", shop_file, "--out", tmp_path, "--generations", 2, *FLAGS
    command(*arguments)
    first = (tmp_path / "result.json").read_bytes()
    assert "earlier" in command(*arguments, "--seed", 1, "--warm-start", tmp_path / "result.json")
    assert (tmp_path / "earlier" / "1" / "result.json").read_bytes() == first
    assert json.loads((tmp_path / "result.json").read_text())["run"]["settings"]["seed"] == 1


@pytest.mark.parametrize("own", [NSGA2, NSGA2 | {"algorithm": "mode"}, {}])
def test_a_warm_start_is_never_worse(own):
    earlier = solve(SHOP, generations=12)
    assert (
        coverage(
            solve(SHOP, generations=1, seed=7, warm_start=earlier, **own).points, earlier.points
        )
        == 1
    )


def test_a_warm_start_keeps_what_still_applies_in_a_changed_shop():
    from drfjsp_jax.packing.carrying_over import carry_over
    from drfjsp_jax.packing.packing import Packing, to_schedule

    earlier, document = shops.random_result(SHOP), SHOP.document()
    document["jobs"] = [document["jobs"][0] | {"name": "new"}, *document["jobs"][:0:-1]]
    document["machines"] = ["M2", "M3", "M4"]
    document["setups"] = [setup for setup in document["setups"] if setup["machine"] != "M1"]
    for operation in (op for job in document["jobs"] for op in job["operations"]):
        times = operation["machines"].items()
        operation["machines"] = {m: t + 1 for m, t in times if m != "M1"} or {"M2": 3}
    changed = build_instance(document, "test")
    plan, kept = carry_over(Packing(changed), earlier.front[0])
    old = {
        row[:4] for row in earlier.front[0].operations if row.job != "J1" and row.machine != "M1"
    }
    assert old <= {row[:4] for row in to_schedule(changed, plan).operations} and kept == len(old)
    with pytest.warns(InputNotice, match="keep their machine"):
        result = solve(changed, generations=1, warm_start=earlier)
    assert front_violations(changed, result.front) == []
    with pytest.raises(InputError, match="none of its jobs"):
        solve(shops.renamed(SHOP, list("abcdef")), warm_start=earlier)
