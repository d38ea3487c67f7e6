"""What is left of a shop, once the floor has followed a schedule."""

from dataclasses import replace
from decimal import Decimal

import pytest
from hypothesis import given, settings

from drfjsp_jax import InputError, Result, read, read_result, write_result
from drfjsp_jax.checking.building import build_instance
from drfjsp_jax.formats.migrations import migrated_result
from drfjsp_jax.packing.carrying_over import carry_over
from drfjsp_jax.packing.packing import Packing, to_schedule
from drfjsp_jax.replanning.remainder import replan
from drfjsp_jax.replanning.rescheduling import Rescheduling
from drfjsp_jax.results.fronts import pair_for
from drfjsp_jax.results.validator import violations
from drfjsp_jax.shop.schedule import Plan
from tests import shops

SHOP = {
    "time_unit": "minutes",
    "calendar": {"start": "2027-03-01T06:00"},
    "machines": ["Mill", "Drill"],
    "fixtures": ["Vice"],
    "setups": [{"fixture": "Vice", "machine": "Mill", "load": 10, "unload": 5}],
    "jobs": [
        {
            "name": "A",
            "operations": [
                {"machines": {"Mill": 60}, "fixtures": ["Vice"]},
                {"machines": {"Drill": 20}},
            ],
        },
        {"name": "B", "operations": [{"machines": {"Drill": 15}}]},
        {"name": "C", "operations": [{"machines": {"Mill": 30}}]},
    ],
}


def result_of(shop, plan):
    return Result((to_schedule(shop, plan),), shop, objectives=pair_for(shop))


def again(now, earlier=None, **changes):
    """Mill: load to 10, A to 70, unload to 75, C to 105. Drill: B to 15, A from 70 to 90."""
    earlier = earlier or result_of(build_instance(SHOP, ""), Plan([0, 2, 1, 3], [0] * 4))
    return replan(build_instance(SHOP | changes, ""), earlier, earlier.front[0], now, "old.json")


def stored(own, path):
    result = result_of(own.shop, carry_over(Packing(own.shop), Rescheduling(own).old)[0])
    write_result(replace(result, run={"replan": own.past.model_dump(mode="json")}), path)
    return read_result(path)


@pytest.mark.parametrize(
    ("now", "kept", "mill", "jobs"),
    [
        (0, 0, (0, None, True), {"A": (0, 0), "B": (0, 0), "C": (0, 0)}),
        (4, 1, (10, "Vice", True), {"A": (0, 0), "C": (0, 0)}),
        ("2027-03-01T06:30", 2, (70, "Vice", True), {"A": (1, 70), "C": (0, 0)}),
        (72, 3, (75, "Vice", False), {"C": (0, 0)}),
        (75, 3, (75, None, True), {"C": (0, 0)}),
    ],
)
def test_what_has_begun_is_finished(now, kept, mill, jobs):
    own = again(now)
    state = own.shop.state[0]
    assert (own.past.kept, (state.ready, state.fixture, state.mounted)) == (kept, mill)
    assert {job.name: (job.done, job.operations[0].release) for job in own.shop.jobs} == jobs


def test_a_running_step_ends_as_new_downtime_allows_in_each_later_plan(tmp_path):
    down = [{"machine": "Mill", "from": 25, "to": 45}]
    first = again(30, downtime=down)
    assert first.shop.jobs[0].operations[0].release == first.shop.state[0].ready == 90
    down = [*down, {"machine": "Mill", "from": 60, "to": 70}]
    second = again(50, stored(first, tmp_path / "first.json"), downtime=down)
    assert [job.name for job in second.shop.jobs] == ["A", "C"]  # B stays finished
    assert second.shop.jobs[0].operations[0].release == second.shop.state[0].ready == 100


def test_a_cancelled_order_still_holds_its_machine_and_a_new_one_is_planned():
    new = {"name": "D", "operations": [{"machines": {"Drill": 5}}]}
    own = again(30, jobs=[*SHOP["jobs"][1:], new])
    assert [job.name for job in own.shop.jobs] == ["C", "D"]
    assert [state.ready for state in own.shop.state] == [70, 30]


def test_todays_calendar_may_start_later():
    own = again("2027-03-01T06:40", calendar={"start": "2027-03-01T06:30"})
    assert [state.ready for state in own.shop.state] == [40, 10]


@pytest.mark.parametrize(
    ("now", "changes", "cause"),
    [
        (80, {}, "no work is left at Mon 2027-03-01 07:20"),
        ("noon", {}, "now: expected a time"),
        (30, {"time_unit": "hours"}, "its times are minutes"),
    ],
)
def test_a_wrong_replan_is_refused(now, changes, cause):
    with pytest.raises(InputError, match=cause):
        again(now, **changes)


@pytest.mark.parametrize("names", [("rules1", "rules2"), ("week", "example"), ("small1", "small2")])
def test_a_result_of_an_unrelated_shop_is_refused(names):
    earlier = shops.random_result(shops.small(names[0]), 1)
    with pytest.raises(InputError, match=r"old\.json: it is a plan of .* another shop"):
        replan(shops.small(names[1]), earlier, earlier.front[0], 5, "old.json")


@pytest.mark.parametrize("kind", ["detached", "week", "plain week", "floor"])
@settings(max_examples=20)
@given(shops.randoms)
def test_the_rest_of_the_old_schedule_is_still_possible_and_nothing_starts_early(kind, draw):
    shop = shops.mixed_shop(draw, **shops.KINDS[kind])
    earlier = result_of(shop, shops.random_plan(shop, draw))
    old = earlier.front[0]
    now = Decimal(draw.randint(0, int(2 * max(row.start for row in old.operations)))) / 2
    own = replan(shop, earlier, old, float(now), "old.json", "exceptions")
    new = to_schedule(own.shop, carry_over(Packing(own.shop), old)[0])
    left = {row[:2] for row in old.operations if row.start >= now}
    assert {row[:2] for row in new.operations} == left and violations(own.shop, new) == []
    for row in new.operations:
        assert row.begin >= now
        for kept in (kept for kept in old.operations if kept.start < now):
            same = row.fixture and (row.fixture, row.copy) == (kept.fixture, kept.copy)
            if same or (row.machine and row.machine == kept.machine) or row.job == kept.job:
                assert row.start >= kept.end


def as_it_stands(own):
    """The rest of the old plan at its old times, as the result of a replan."""
    rescheduling = Rescheduling(own)
    shop, old = rescheduling.shop, rescheduling.old
    was, now = ({r[:2]: r.start for r in s.operations} for s in (old, rescheduling.standing))
    assert now == was
    run = {"replan": own.past.model_dump(mode="json")}
    return migrated_result(Result((rescheduling.standing,), shop, run=run), "the plan")


@pytest.mark.filterwarnings("ignore:the fixture on", "ignore:these choices")
@pytest.mark.parametrize("kind", ["attached", "week", "plain floor", "floor", "attached floor"])
@settings(max_examples=25)
@given(shops.randoms)
def test_an_unchanged_plan_keeps_its_times_and_replans_as_the_first_would(kind, draw):
    shop = shops.mixed_shop(draw, **shops.KINDS[kind], zeros=False)
    # A replan knows a part's way to its assembly only roughly, so the two are tried apart.
    if shop.trips and draw.random() < 0.5:
        rules = shops.KINDS[kind] | {"floor": ["waits", "workers", "standing"]}
        shop = shops.mixed_shop(draw, **rules, zeros=False)
    else:
        shop = shop.replaced(transport=())
    first = result_of(shop, shops.random_plan(shop, draw))
    rows = first.front[0].operations
    moments = (max(draw.choice(rows).start - Decimal(draw.randint(0, 3)) / 2, 0) for _ in range(2))
    early, late = sorted(map(float, moments))
    between = as_it_stands(replan(shop, first, first.front[0], early, "first", "exceptions"))
    direct = replan(shop, first, first.front[0], late, "first", "exceptions")
    assert (
        replan(shop, between, between.front[0], late, "between", "exceptions").shop == direct.shop
    )


def test_the_command_plans_again_twice_and_checks(command, tmp_path):
    week, flags = shops.DATA / "week.csv", ["--generations", 2, "--no-plots", "--out", tmp_path]
    command("solve", week, *flags)
    for now in ("2027-03-01T12:00", "2027-03-02 07:00"):
        text = command(
            "solve",
            week,
            *flags,
            "--replan",
            tmp_path / "result.json",
            "--now",
            now,
            "--reporting",
            "exceptions",
        )
        assert "step(s) that had begun" in text and "changed machine" in text
        assert "is valid" in command("check", week, tmp_path / "result.json")
    left = read_result(tmp_path / "result.json").instance
    assert 0 < len(left.operations) < len(read(week).operations)
    assert "it needs now" in command("solve", week, "--replan", tmp_path / "result.json", status=2)
