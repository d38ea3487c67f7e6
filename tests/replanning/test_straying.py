"""A floor strays from random plans, is reported on truly, and is planned again each day."""

from decimal import Decimal

import pytest
from hypothesis import given, settings

from drfjsp_jax import InputError, Result
from drfjsp_jax.checking.building import build_instance
from drfjsp_jax.formats.result_json import result_from, result_text
from drfjsp_jax.packing.carrying_over import serving_order
from drfjsp_jax.packing.packing import to_schedule
from drfjsp_jax.results.validator import violations
from drfjsp_jax.running.request import make_request
from drfjsp_jax.running.situation import Followed
from tests import shops

pytestmark = pytest.mark.filterwarnings("ignore::drfjsp_jax.InputNotice")
HALF = Decimal("0.5")


def step_of(row):
    return row.job, str(row.step)


def resources_of(row):
    named = {"machine": row.machine, "fixture": row.fixture_label, "worker": row.worker}
    return {item for item in named.items() if item[1]}


class Floor:
    """What really happens. It knows only the plans' rows, and shares no code with replanning."""

    def __init__(self, shop, draw, reporting):
        self.shop, self.draw, self.reporting = shop, draw, reporting
        self.done = []
        self.running = {}  # each step's row, with the end that it was last given
        steps = list(shop.steps)
        self.awaits = {s: [steps[k] for k in shop.predecessors(op)] for s, op in shop.steps.items()}

    def work(self, schedule, now):
        """Follow the plan until now, but for steps that stall or overrun. Return their orders."""
        rows = [*self.running.values(), *sorted(schedule.operations, key=serving_order)]
        carried, self.running, strayed, taken = self.running, {}, set(), set()
        for row in rows:
            step, trouble = step_of(row), self.draw.random() < 0.12
            if step not in carried:
                is_ready = all(other in self.done for other in self.awaits[step])
                if row.start >= now or not is_ready or resources_of(row) & taken or trouble:
                    is_stall = trouble and row.start < now
                    strayed |= {row.job} if is_stall else set()
                    # A floor that reports everything may pass a step by. The other keeps its order.
                    if self.reporting == "exceptions" and row.start < now:
                        taken |= resources_of(row)
                    continue
                trouble = self.draw.random() < 0.12
            if trouble or row.end > now:
                self.running[step] = row
                strayed |= {row.job} if trouble else set()
            else:
                self.done.append(step)
            if trouble and row.end < now:
                holds_worker = row.let_go == row.end
                taken |= {r for r in resources_of(row) if holds_worker or r[0] != "worker"}
        return strayed

    def progress(self, orders):
        rows = []
        for job in (job for job in self.shop.jobs if job.name in orders):
            for step in ((job.name, label) for label in job.step_labels):
                report = {"job": job.name, "step": step[1], "status": "done"}
                if row := self.running.get(step):
                    names = {"machine": row.machine, "fixture": row.fixture, "worker": row.worker}
                    report |= names | {"status": "running", "left": HALF}
                elif step not in self.done:
                    report["status"] = "open"
                rows.append(report)
        return rows

    def pins(self):
        shop, pins = self.shop, []
        for place, step in enumerate(self.draw.sample([*shop.steps], self.draw.randint(0, 2)), 1):
            way = self.draw.choice(shop.options[shop.steps[step]])
            pin = {"job": step[0], "step": step[1], "machine": way.machine, "worker": way.worker}
            pins += [pin | self.draw.choice([{}, {"place": place}])] if way.machine else []
        return pins


def check_against_running_work(shop, schedule, floor, work, now):
    for row in schedule.operations:
        assert row.prepared >= now
        for step, other in floor.running.items():
            shared = {kind for kind, _ in resources_of(row) & resources_of(other)}
            if "machine" in shared or step in floor.awaits[step_of(row)]:
                assert row.start >= work[step].end
            if "machine" in shared:
                assert row.prepared >= work[step].end
            if "fixture" in shared and shop.copies[row.fixture] == 1:
                assert row.begin >= work[step].end
            stops = shop.rota.running(other.machine).closed
            is_up = not any(a < work[step].let_go and b > now for a, b in stops)
            if "worker" in shared and is_up and row.let_go > row.prepared:
                assert row.prepared >= work[step].let_go


def check_pins(schedule, pins):
    for pin in pins:
        for row in (
            row for row in schedule.operations if step_of(row) == (pin["job"], pin["step"])
        ):
            assert (row.machine, row.worker) == (pin["machine"], pin["worker"])
            earlier = [
                r for r in schedule.operations if r.machine == row.machine and r.end <= row.start
            ]
            assert "place" not in pin or len(earlier) < pin["place"]


@pytest.mark.thorough
@pytest.mark.parametrize("reporting", ["complete", "exceptions"])
@pytest.mark.parametrize("kind", ["attached", "plain floor", "floor", "attached floor"])
@settings(max_examples=8)
@given(shops.randoms)
def test_every_step_is_done_once_in_order_and_nothing_is_in_two_places(kind, reporting, draw):
    shop = shops.mixed_shop(draw, **shops.KINDS[kind], zeros=False)
    schedule, floor = to_schedule(shop, shops.random_plan(shop, draw)), Floor(shop, draw, reporting)
    result, now = Result((schedule,), shop), Decimal(0)
    for _ in range(8):
        starts = sorted(row.start for row in schedule.operations)
        now = max(draw.choice(starts[:5]), now) + HALF * draw.randint(1, 3)
        rows = *schedule.operations, *floor.running.values()
        while any(now == row.end for row in rows):  # is it done then, or running?
            now += HALF / 2
        strayed = floor.work(schedule, now)
        reported = strayed if reporting == "exceptions" else shop.job_named
        pins, freeze = floor.pins(), draw.choice([None, now + 3])
        today = build_instance(
            shop.document() | {"progress": floor.progress(reported), "pins": pins}, "today"
        )
        followed = Followed(result, now, freeze=freeze, reporting=reporting)
        try:
            situation = make_request(today, None, {}, followed=followed).situation
        except InputError as error:
            is_over = len(floor.done) + len(floor.running) == len(shop.steps)
            assert ("no work is left" if is_over else "circle") in str(error)
            break
        past, rescheduling = situation.remainder.past, situation.rescheduling
        work = {own.key: own for own in past.running if own.kind == "process"}
        for step in floor.running.keys() - work.keys():  # a breakdown has freed its worker
            assert step[1] in past.left[step[0]] and floor.running.pop(step).worker
        assert work.keys() == floor.running.keys()
        assert rescheduling.shop.steps.keys() == shop.steps.keys() - {*floor.done, *floor.running}

        searched = rescheduling.searched
        candidates = rescheduling.completed(
            [to_schedule(searched, shops.random_plan(searched, draw))]
        )
        for schedule in candidates:
            assert violations(rescheduling.shop, schedule) == []
            check_against_running_work(shop, schedule, floor, work, now)
            check_pins(schedule, pins)
        schedule = draw.choice(candidates)
        for step, row in floor.running.items():
            floor.running[step] = row.moved(lambda time, _: time)._replace(end=work[step].end)
            floor.running[step].span = floor.running[step].span._replace(let_go=work[step].let_go)
        run = situation.record | {"replan": past.model_dump(mode="json")}
        result = result_from(result_text(Result((schedule,), rescheduling.shop, run=run)), "result")
    assert len(floor.done) == len({*floor.done})
    for k, step in enumerate(floor.done):
        assert {*floor.awaits[step]} <= {*floor.done[:k]}
