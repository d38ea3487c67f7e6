"""`study` over a user's own algorithms, and `generate`."""

import numpy as np
import pytest

from drfjsp_jax import InputError, InputNotice, generate, read, study
from tests.shops import NSGA2, SHOP


def sampling(evaluate, key, evaluations):
    return evaluate(evaluate.random_population(evaluations // 50, key))


def test_all_fronts_of_a_shop_are_measured_against_their_best():
    table = study({"a_b": sampling, "nsga2": NSGA2}, {"shop": SHOP}, seeds=5, evaluations=1000)
    rows = table.rows()
    assert [(row["algorithm"], row["seed"]) for row in rows[4:6]] == [("a_b", 4), ("nsga2", 0)]
    volumes = [row["hypervolume"] for row in rows]
    assert len(set(volumes)) > 5 and max(volumes[:5]) < min(volumes[5:]) <= max(volumes) <= 1
    assert f"| shop | {np.mean(volumes[:5]):.4g} ±" in table.to_markdown()
    assert r"shop & a\_b & nsga2" in table.to_latex() and "0.008 \\\\" in table.to_latex()
    with pytest.warns(InputNotice, match="no p can fall below 0.05"):
        study({"one": sampling, "other": sampling}, SHOP, seeds=2, evaluations=1000)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (
            {"algorithms": {"x": {"algoritm": "nsga2"}}},
            r"algorithms\['x'\].*did you mean 'algorithm'",
        ),
        ({"algorithms": {"x": {"seed": 1}}}, "seed: a study decides this itself"),
        ({"algorithms": {"x": lambda *_: [[1.0]]}}, "must return 2 objectives, not 1"),
        ({"algorithms": {"x": lambda *_: None}}, r"algorithms\['x'\]: it must return points"),
        ({"shops": ["mk01.fjs"]}, r"shops\[0\]: expected a shop"),
        ({"seeds": 0}, "seeds"),
    ],
)
def test_a_bad_argument_is_named(change, cause):
    with pytest.raises(InputError, match=cause):
        study(**{"algorithms": {"x": sampling}, "shops": [SHOP], "evaluations": 1000} | change)


def test_generate_makes_the_commands_shop(command, tmp_path):
    flags = "--jobs 4 --operations 3 --machines 3 --fixtures 2 --transport 1 5 --seed 7"
    command("generate", *flags.split(), "--out", tmp_path / "shop.json")
    shop = generate(jobs=4, operations=3, machines=3, fixtures=2, transport=(1, 5), seed=7)
    assert shop.document() == read(tmp_path / "shop.json").document()
    assert len(shop.trips) == 6 and {*shop.trips.values()} <= {1, 2, 3, 4, 5}
    with pytest.raises(InputError, match="unknown key 'job'; did you mean 'jobs'"):
        generate(job=4)
    with pytest.raises(InputError, match="most_fixtures: it cannot be used"):
        generate(jobs=4, operations=3, machines=3, fixtures=0, most_fixtures=2)
