"""From a run's arguments to what has happened in its shop, and what is left to plan."""

import os
from typing import Any, NamedTuple, cast, get_args

from drfjsp_jax.formats.result_json import read_result, result_from, result_text
from drfjsp_jax.replanning.remainder import Remainder, as_reported, replan, time_today
from drfjsp_jax.replanning.rescheduling import Rescheduling
from drfjsp_jax.results.result import Deadline, Result
from drfjsp_jax.running.checkpoint import Replanned
from drfjsp_jax.shop.errors import InputError, notify, recorded_notes, shown
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.parts import Reporting

PathLike = str | os.PathLike[str]


class Followed(NamedTuple):
    """Which schedule of which result the floor has followed, and until when."""

    result: Result | PathLike | None = None
    now: Deadline | None = None
    pick: str | int | None = None  # None is the one whose lists were written
    deadline: Deadline | None = None
    repair: bool = False
    freeze: Deadline | None = None
    reporting: str | None = None


class Situation(NamedTuple):
    """What has happened in the shop. ``rescheduling`` needs an old plan, or pinned places."""

    record: dict[str, Any]  # what a later replan must know of today's file
    remainder: Remainder | None = None
    rescheduling: Rescheduling | None = None
    repair: bool = False
    followed: tuple[Result, int, str] | None = None  # also the schedule's number, and its place
    notes: tuple[str, ...] = ()  # of reading the shop, and of finding what is left of it
    arguments: Followed = Followed()

    def searched(self, shop: Instance) -> Instance:
        if self.rescheduling:
            return self.rescheduling.searched
        return self.remainder.shop if self.remainder else shop

    def for_checkpoint(self) -> Replanned | None:
        """Return the plan that is followed, for its own file may be gone by the resume."""
        if self.followed is None:
            return None
        (result, number, place), arguments = self.followed, self.arguments
        alone = Result(
            result.schedules[number - 1 : number], result.instance, run=result.run, picked=1
        )
        now, freeze = (None if t is None else str(t) for t in (arguments.now, arguments.freeze))
        return Replanned(
            result=result_text(alone),
            place=place,
            now=now or "",
            repair=arguments.repair,
            freeze=freeze,
            reporting=arguments.reporting,
        )


def opened(source: Result | PathLike, argument: str) -> tuple[Result, str]:
    """Return the result, and what a message calls it."""
    if not isinstance(source, Result | str | os.PathLike):
        raise InputError(
            f"{argument}: expected a Result or its file, not a {type(source).__name__}"
        )
    return (source, argument) if isinstance(source, Result) else (read_result(source), str(source))


def situation_of(shop: Instance, followed: Followed, stored: Replanned | None) -> Situation:
    """``stored`` is from the checkpoint that is resumed. Its plan stands in for any other."""
    with recorded_notes() as notes:
        if stored:
            result = result_from(stored.result, stored.place)
            situation = _following(shop, _as_stored(followed, stored), result, stored.place)
        elif followed.result is not None:
            situation = _following(shop, followed, *opened(followed.result, "replan"))
        else:
            situation = _from_the_start(shop, followed)
    return situation._replace(notes=(*shop.notes, *notes))


def _as_stored(given: Followed, stored: Replanned) -> Followed:
    return Followed(
        now=stored.now if given.now is None else given.now,
        repair=stored.repair or given.repair,
        freeze=stored.freeze if given.freeze is None else given.freeze,
        reporting=given.reporting or stored.reporting,
    )


def _from_the_start(shop: Instance, followed: Followed) -> Situation:
    needing = {"now": followed.now, "repair": followed.repair or None, "freeze": followed.freeze}
    for name, value in needing.items():
        if value is not None:
            raise InputError(f"{name}: it needs replan, the result that the floor has followed")
    record, remainder = _record(shop, _reporting(followed.reporting, shop)), as_reported(shop)
    if remainder is None:
        return Situation({key: value for key, value in record.items() if value})
    return Situation(record, remainder, Rescheduling(remainder) if remainder.shop.places else None)


def _following(shop: Instance, followed: Followed, result: Result, place: str) -> Situation:
    if followed.now is None:
        raise InputError("replan: it needs now, the time or date until which it was followed")
    pick, deadline, freeze = followed.pick, followed.deadline, followed.freeze
    if pick is None and deadline is None:
        if not result.picked and len(result.schedules) > 1:
            notify(f"{place}: it does not say which schedule was picked, so the knee is followed")
        pick = result.picked or "knee"
    number = result.number("recommended" if pick is None else pick, deadline=deadline)
    reporting = _reporting(followed.reporting, shop, result.run.get("reporting"))
    remainder = replan(shop, result, result.schedules[number - 1], followed.now, place, reporting)
    until = None if freeze is None else time_today(freeze, "freeze", shop, remainder.today)
    return Situation(
        record=_record(shop, reporting),
        remainder=remainder,
        rescheduling=Rescheduling(remainder, until),
        repair=followed.repair,
        followed=(result, number, place),
        arguments=followed,
    )


def _reporting(given: str | None, shop: Instance, inherited: str | None = None) -> Reporting | None:
    """An argument beats today's file, and that beats what the earlier plan was told."""
    reporting = given or shop.reporting or inherited
    if reporting not in (None, *get_args(Reporting)):
        raise InputError(f"reporting: expected 'complete' or 'exceptions', not {shown(reporting)}")
    return cast(Reporting | None, reporting)


def _record(shop: Instance, reporting: Reporting | None) -> dict[str, Any]:
    counts = {job.name: {"done": job.done} for job in shop.jobs if job.done}
    return {"reports": counts, "reporting": reporting} if reporting else {"reports": counts}
