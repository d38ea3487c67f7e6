"""What earlier releases stored opens, and can be followed or resumed."""

import shutil

from drfjsp_jax import coverage, read, read_result, solve
from drfjsp_jax.results.past import past_of
from drfjsp_jax.running import checkpoint
from tests import shops
from tests.replanning import plans

STORED = shops.DATA / "format-1"


def test_mode_genes_that_needed_the_gap_search_keep_their_front(tmp_path):
    path, shop = shutil.copy(STORED / "large.npz", tmp_path), shops.small("small3")
    stored = checkpoint.load(STORED / "large.npz").metadata.history[-1].front
    assert coverage(solve(shop, checkpoint=path, resume=True).points, stored) == 1
    assert solve(shop, checkpoint=path, resume=True, generations=5).run["generations"] == 5


def test_a_replan_that_only_counted_its_steps():
    stored = read_result(STORED / "replan-of-counts.json")
    past, week = past_of(stored, "stored"), read(shops.DATA / "week.json")
    again = plans.again(week, stored, past.now, pick=1, reporting="exceptions").instance
    assert again.labels == stored.instance.labels != week.labels
    assert past.running and again.starts == stored.instance.starts


def test_a_replan_that_did_not_say_when_its_worker_lets_go():
    stored = read_result(STORED / "replan-with-worker.json")
    assert [(work.let_go, work.end) for work in past_of(stored, "stored").running] == [(40, 100)]
    first = {"machines": {"M": 100}, "workers": ["W"], "attended": 40}
    jobs = (
        plans.job("A", first, {"M": 5}),
        plans.job("B", {"machines": {"N": 10}, "workers": ["W"]}),
    )
    again = plans.again(plans.shop(*jobs, workers=["W"]), stored, 30)
    assert plans.starts(again) == {"B1": 40, "A2": 100}
