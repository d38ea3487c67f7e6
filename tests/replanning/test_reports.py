"""Today's file beats the old plan."""

import pytest

from drfjsp_jax import InputError, read
from drfjsp_jax.replanning.remainder import replan
from drfjsp_jax.shop.schedule import Plan
from tests import shops
from tests.replanning.test_following import result_of, stored

pytestmark = pytest.mark.filterwarnings("ignore::drfjsp_jax.InputNotice")
DAILY = shops.DATA / "daily"


def first_plan(name):
    shop = read(DAILY / name)
    count = len(shop.operations)
    return result_of(shop, Plan(list(range(count)), [0] * count))


def left_of(path, now, earlier):
    return replan(read(path), earlier, earlier.front[0], now, "old.json", "exceptions")


@pytest.mark.parametrize(
    ("name", "now", "steps"),
    [
        ("step_removed.csv", "08:00", ["30", "40"]),
        ("past_breakdown.csv", "10:00", ["20", "30", "40"]),
        ("behind.csv", "09:30", ["20", "30", "40"]),
        ("half_done.csv", "08:00", ["20", "30", "40"]),
    ],
)
def test_what_is_left_of_an_order(name, now, steps):
    job = left_of(DAILY / name, f"2027-05-03T{now}", first_plan("monday.csv")).shop.jobs[0]
    assert (job.name, job.step_labels) == ("A", steps)
    if name == "half_done.csv":
        assert job.operations[0].machines == {"Lathe": 60, "Lathe2": 65}


def test_a_step_put_before_a_running_one_is_named():
    with pytest.warns(UserWarning, match="15"):
        own = left_of(DAILY / "step_added.csv", "2027-05-03T08:00", first_plan("monday.csv"))
    assert "20" not in own.shop.jobs[0].step_labels


@pytest.mark.parametrize(
    ("first", "then", "start"), [("held", "held", 110), ("load", "load_down", 160)]
)
def test_a_chain_of_replans_keeps_what_is_held(first, then, start, tmp_path):
    second = stored(
        left_of(DAILY / f"{first}.json", 20, first_plan(f"{first}.json")), tmp_path / "a"
    )
    third = stored(left_of(DAILY / f"{then}.json", 30, second), tmp_path / "b")
    assert third.front[0].operations[0].start == start


def test_pieces_left_take_the_setup_in_full(tmp_path):
    text = (
        "job,step,machine,setup,time per piece,qty\nA,10,M,30,2,10\nA,10,N,10,4,10\n"
        "[progress]\norder,step,status,pieces left\nA,{},open,5"
    )
    (tmp_path / "a.csv").write_text(text.format(10))
    assert read(tmp_path / "a.csv").progress[0].left == {"M": 40, "N": 30}
    (tmp_path / "a.csv").write_text(text.format(30))
    with pytest.raises(InputError, match=r"row 6.*30"):
        read(tmp_path / "a.csv")
