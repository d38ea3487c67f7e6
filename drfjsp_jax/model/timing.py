"""The timing rule: when an operation can run, given what is before it.

Whatever times a plan calls these functions. They branch only on what is fixed for a shop, and
compute through `Arithmetic`, so they take Python's integers and JAX's arrays alike.
"""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple, Protocol, TypeVar

# These are Python's values on the host, and traced arrays in a kernel.
Ticks = Any
Truth = Any
Row = Any  # of a table, with its columns as attributes
# Kernels add up to three times of this size in a 32-bit integer.
MOST_TICKS = 2**29
LARGEST_TOTAL = 2**30 - 1  # of an objective. Kernels cannot tell larger ones apart.


Carried = TypeVar("Carried")


class ChangeoverTable(Protocol):
    def listed(self, column: Ticks, family: Ticks, /) -> tuple[Truth, Ticks]: ...


class TripTable(Protocol):
    def time(self, origin: Ticks, destination: Ticks) -> Ticks: ...


class Calendars(Protocol):
    def __getitem__(self, index: Ticks, /) -> "Hours": ...


class Arithmetic:
    """The host's. `backend.arithmetic` has the kernels'."""

    maximum: Callable[..., Ticks] = staticmethod(max)
    minimum: Callable[..., Ticks] = staticmethod(min)
    where: Callable[..., Ticks] = staticmethod(lambda condition, yes, no: yes if condition else no)
    # A kernel stops at the limit, so that 32 bits do not wrap. The host stays exact.
    capped: Callable[..., Ticks] = staticmethod(lambda value, limit=LARGEST_TOTAL: value)

    @staticmethod
    def loop(
        going: Callable[[Carried], Truth], step: Callable[[Carried], Carried], state: Carried
    ) -> Carried:
        while going(state):
            state = step(state)
        return state


class Hours:
    """The hours of a machine that is always open."""

    def worked(self, moment: Ticks) -> Ticks:
        """How long it has been open by then."""
        return moment

    def after(self, moment: Ticks, work: Ticks) -> Ticks:
        """The earliest end of this much work from ``moment``."""
        return moment + work

    def before(self, moment: Ticks, work: Ticks) -> Ticks:
        """The latest start of this much work that ends by ``moment``."""
        return moment - work

    def opening(self, moment: Ticks) -> Ticks:
        """The first time from ``moment`` at which work can begin."""
        return self.after(moment, 1) - 1

    def reopened(self, moment: Ticks) -> Ticks:
        """The end of the last break that begins before ``moment``."""
        return moment * 0


class HoursWithBreaks(Hours, Arithmetic):
    """Work pauses in a break. A machine's *worked* time is shop time less its breaks so far.

    A subclass looks up the last break that begins by some time. That has the attributes
    ``worked``, by its beginning, and ``lost``, the length of all breaks by its end.
    """

    def last_break(self, moment: Ticks, worked: bool) -> Row:
        raise NotImplementedError

    def worked(self, moment: Ticks) -> Ticks:
        last = self.last_break(moment, worked=False)
        return self.maximum(moment - last.lost, last.worked)

    def latest(self, worked: Ticks) -> Ticks:
        """The last moment at which the machine has worked just so long."""
        return worked + self.last_break(worked, worked=True).lost

    def after(self, moment: Ticks, work: Ticks) -> Ticks:
        # The last tick of work begins at the latest moment with one tick still to do.
        return self.where(work > 0, self.latest(self.worked(moment) + work - 1) + 1, moment)

    def before(self, moment: Ticks, work: Ticks) -> Ticks:
        return self.where(work > 0, self.latest(self.worked(moment) - work), moment)

    def reopened(self, moment: Ticks) -> Ticks:
        last = self.last_break(moment - 1, worked=False)
        return last.worked + last.lost


@dataclass(frozen=True, slots=True)
class _Break:
    worked: int
    lost: int


class Calendar(HoursWithBreaks):
    """The host's hours with breaks.

    An empty break in the far past comes first, so that every lookup finds one.
    """

    def __init__(self, breaks: Sequence[Sequence[int]]) -> None:
        self.begin = [-(2**30), *(begin for begin, _ in breaks)]
        self.lost = [0, *accumulate(end - begin for begin, end in breaks)]
        self.worked_by = [a - b for a, b in zip(self.begin, [0, *self.lost], strict=False)]

    @property
    def breaks(self) -> list[tuple[int, int]]:
        rows = zip(self.begin, self.worked_by, self.lost, strict=True)
        return [(begin, worked + lost) for begin, worked, lost in rows][1:]

    def until(self, moment: int) -> "Calendar":
        """Return the calendar with only the breaks that are over by then."""
        return Calendar([(begin, end) for begin, end in self.breaks if end <= moment])

    @cached_property
    def _breaks(self) -> list[_Break]:
        return list(map(_Break, self.worked_by, self.lost))

    def last_break(self, moment: int, worked: bool) -> _Break:
        return self._breaks[bisect_right(self.worked_by if worked else self.begin, moment) - 1]

    def after(self, moment: int, work: int) -> int:
        """This is the base class's, without its six calls. It is most of the host's timing."""
        if work <= 0:
            return moment
        last = bisect_right(self.begin, moment) - 1
        worked = max(moment - self.lost[last], self.worked_by[last]) + work
        return worked + self.lost[bisect_right(self.worked_by, worked - 1) - 1]


class Before(NamedTuple):
    """What an operation finds on its resources."""

    joins: Truth
    last_end: Ticks  # of the machine's last operation
    # When each would be unloaded, which only happens if the operation does not join their mount
    machine_free: Ticks
    fixture_free: Ticks
    worker_free: Ticks = 0
    changeover: Ticks = 0  # from the last operation's family


class Times(NamedTuple):
    """When processing starts, frees its worker and ends."""

    start: Ticks
    let_go: Ticks  # the end of its attended part
    end: Ticks


@dataclass(frozen=True)
class Timing(Arithmetic):
    """The rule for one shop. What the shop does not use is left out of its kernels.

    A ``mode`` has the columns of `model.shop.Mode`, which index ``calendars`` of `Hours`.
    """

    fixtures: bool
    attached: bool  # loading and unloading hold the job
    instants: bool  # some operation takes no time, and yet waits for a break to end
    waits: bool = False
    workers: bool = False
    changeovers: bool = False
    two_parts: bool = False  # the attended part of processing has other hours than the rest
    unbroken: bool = False  # some operation must avoid breaks

    def joins(self, mode: Row, on_machine: Ticks, under_fixture: Ticks) -> Truth:
        """Eq. 3: the mount goes on if its machine and its fixture last served each other."""
        return (on_machine == mode.fixture) & (under_fixture == mode.machine)

    def changeover(self, table: ChangeoverTable | None, mode: Row, family: Ticks) -> Ticks:
        """Return the changeover from this family."""
        if table is None or not self.changeovers:
            return 0
        is_listed, time = table.listed(mode.column, family)
        return self.where(is_listed, time, self.where(family == mode.family, 0, mode.change))

    def added_setup(self, mode: Row, joins: Truth, changeover: Ticks = 0) -> Ticks:
        """A mount's first operation pays for its loading and its unloading."""
        mounting = self.where(joins, 0, mode.load + mode.unload)
        return mounting + changeover if self.changeovers else mounting

    def attended_hours(self, calendars: Calendars, mode: Row) -> Hours:
        """Return the hours of the changeover, the loading and the attended part."""
        return calendars[mode.attended_hours if self.two_parts else mode.machine]

    def loaded(self, calendars: Calendars, mode: Row, before: Before, job_ready: Ticks) -> Ticks:
        """When the resources are ready for processing."""
        joins, last_end, free = before.joins, before.last_end, before.machine_free
        hours = self.attended_hours(calendars, mode)
        if self.workers or self.changeovers:
            # The changeover needs the machine and the worker, and not the fixture or the job.
            free = self.where(joins, last_end, free) if self.fixtures else last_end
            free = self.maximum(free, before.worker_free) if self.workers else free
            last_end = free = hours.after(free, before.changeover) if self.changeovers else free
        if not self.fixtures:
            return last_end
        free = self.maximum(free, before.fixture_free)
        if self.attached:
            free = self.maximum(free, job_ready)
        return self.where(joins, last_end, hours.after(free, mode.load))

    def end(self, calendars: Calendars, mode: Row, moment: Ticks) -> Ticks:
        """The end of `times`, which is quicker alone."""
        if self.two_parts or self.unbroken:
            return self.times(calendars, mode, moment).end
        end = (hours := calendars[mode.machine]).after(moment, mode.duration)
        if self.instants:  # a break's edges will do
            return self.where(mode.duration > 0, end, self.maximum(moment, hours.reopened(moment)))
        return end

    def times(self, calendars: Calendars, mode: Row, moment: Ticks) -> Times:
        """The earliest processing from ``moment``. If it takes time, it starts in no break."""
        hours, duration = self.attended_hours(calendars, mode), mode.duration
        if not (self.two_parts or self.unbroken):
            start = hours.before(end := self.end(calendars, mode, moment), duration)
            if not self.workers:
                return Times(start, end, end)
            return Times(start, hours.after(start, self.minimum(mode.attended, duration)), end)
        rest, attended = calendars[mode.rest_hours], self.minimum(mode.attended, duration)
        if self.two_parts and self.workers:  # with nothing to attend, the worker may be gone
            hours = calendars[self.where(attended > 0, mode.attended_hours, mode.machine)]

        def from_then(moment: Ticks) -> Times:
            start = self.where(duration > 0, hours.opening(moment), moment)
            # No work is done between the moment and the start, so a kernel looks up only one.
            let_go = self.where(attended > 0, hours.after(moment, attended), start)
            return Times(start, let_go, rest.after(let_go, duration - attended))

        def pauses(times: Times) -> Truth:
            return (mode.unbroken > 0) & (times.end - times.start > duration)

        def after_the_pause(times: Times) -> Times:
            """A later start ends no sooner, so until that break's end each would meet it too."""
            return from_then(self.maximum(hours.reopened(times.let_go), rest.reopened(times.end)))

        times = from_then(moment)
        return self.loop(pauses, after_the_pause, times) if self.unbroken else times

    def unloaded(self, calendars: Calendars, mode: Row, end: Ticks) -> Ticks:
        """When the machine and the fixture are free, if the mount ends with this operation."""
        return calendars[mode.machine].after(end, mode.unload) if self.fixtures else end

    def hand_over(self, end: Ticks, unloaded: Ticks, goes_on: Truth) -> Ticks:
        """When the operation lets go of its job. Its mount ``goes_on`` if another joins it."""
        return self.where(goes_on, end, unloaded) if self.attached else end

    def after_wait(self, mode: Row, moment: Ticks) -> Ticks:
        """Add the wait.

        After `hand_over`, others may then take the job. After the end, it is finished.
        """
        return moment + mode.wait if self.waits else moment

    def arrival(self, trips: TripTable | None, moment: Ticks, origin: Ticks, mode: Row) -> Ticks:
        """Return when a job that leaves the machine ``origin`` then is at the mode's."""
        return moment if trips is None else moment + trips.time(origin, mode.machine)
