"""When a machine is closed. Work pauses there, and goes on afterwards."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from functools import cache
from itertools import accumulate

from drfjsp_jax.problem import limits
from drfjsp_jax.problem.calendar import Clock, Downtime, Shift, merged
from drfjsp_jax.problem.values import ZERO

Period = tuple[Decimal, Decimal]


class Hours:
    """All times are shop time."""

    def __init__(self, closed: Sequence[Period]) -> None:
        self.closed = closed
        self._lost = [ZERO, *accumulate(end - begin for begin, end in closed)]
        self._worked = [begin - lost for (begin, _), lost in zip(closed, self._lost, strict=False)]

    def open_until(self, moment: Decimal) -> Decimal:
        """How long the machine has been open by then."""
        k = bisect_right(self.closed, (moment, moment))
        return max(moment - self._lost[k], self._worked[k - 1]) if k else moment

    def after(self, moment: Decimal, work: Decimal) -> Decimal:
        """The earliest end of this much work from ``moment``."""
        if not (work and self.closed):
            return moment + work
        worked = self.open_until(moment) + work
        return worked + self._lost[bisect_left(self._worked, worked)]

    def before(self, moment: Decimal, work: Decimal) -> Decimal:
        """The latest start of this much work that ends by ``moment``."""
        if not (work and self.closed):
            return moment - work
        worked = self.open_until(moment) - work
        return worked + self._lost[bisect_right(self._worked, worked)]

    def start_from(self, moment: Decimal, work: Decimal) -> Decimal:
        """The first start from ``moment``. Only an instant can be just as the machine closes."""
        if k := bisect_right(self.closed, (moment, Decimal("Infinity"))):
            begin, end = self.closed[k - 1]
            if moment < end and (work or moment > begin):
                return end
        return moment


ALWAYS = Hours(())


def hours_of(
    clock: Clock, machines: Sequence[str], downtime: Sequence[Downtime]
) -> dict[str, Hours]:
    """A machine that some shifts name works only those. Raises ValueError."""
    shifts: dict[str | None, list[Shift]] = defaultdict(list)
    for shift in clock.calendar.shifts if clock.calendar else ():
        for machine in shift.machines or [None]:
            shifts[machine].append(shift.model_copy(update={"machines": ()}))
    down = defaultdict(list)
    for row in downtime:
        down[row.machine].append((clock.time(row.begin), clock.time(row.end, end_of_day=True)))
    at_second, total = cache(clock.at_second), 0

    @cache
    def off_shift(own: tuple[Shift, ...]) -> list[Period]:
        periods = clock.periods(own) if shifts else clock.open
        if periods == clock.open:
            return []
        edges = [0, *(edge for period in periods for edge in period), clock.open[-1][1]]
        return merged(
            (at_second(a), at_second(b)) for a, b in zip(edges[::2], edges[1::2], strict=True)
        )

    @cache
    def hours(own: tuple[Shift, ...], stops: tuple[Period, ...]) -> Hours:
        nonlocal total
        total += len(off_shift(own)) + len(stops)
        if total > limits.CLOSED_PERIODS:
            raise ValueError(
                f"the machines pass the limit of {limits.CLOSED_PERIODS:,} closed periods"
            )
        closed = merged([*off_shift(own), *stops])
        return Hours(closed) if closed else ALWAYS

    return {
        m: hours(tuple(shifts.get(m) or shifts.get(None, ())), tuple(down[m])) for m in machines
    }
