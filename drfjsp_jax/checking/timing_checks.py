"""What can be wrong with a shop's dates, hours and state, once its names are right."""

from collections.abc import Iterator
from decimal import Decimal
from functools import partial
from itertools import islice

from drfjsp_jax.checking import floor_checks
from drfjsp_jax.model import bounds
from drfjsp_jax.packing.packing import Packing
from drfjsp_jax.shop import limits
from drfjsp_jax.shop.calendar import is_general
from drfjsp_jax.shop.errors import Locate, Path, Problem, notify, shown
from drfjsp_jax.shop.hours import Rota
from drfjsp_jax.shop.instance import Instance, common_divisor
from drfjsp_jax.shop.parts import STEP_TIMES
from drfjsp_jax.shop.values import ZERO, plain


def timing_problems(instance: Instance, locate: Locate) -> list[Problem]:
    """Each check needs those before it to have passed."""
    names = (
        floor_checks.labels,
        floor_checks.reports,
        floor_checks.changeovers,
        floor_checks.transport,
        floor_checks.assemblies,
    )
    crews = partial(floor_checks.crews, locate=locate)
    checks = _calendar, _moments, _state, _hours, crews, floor_checks.pins, _tick_problems, _reach
    for check in (*names, *checks):
        if problems := list(check(instance)):
            return problems
    if instance.calendar and not instance.time_unit:
        notify(f"{shown(instance.name)} has a calendar and no time_unit, so its times are minutes")
    for path, cause in islice(floor_checks.unknown_orders(instance), 5):
        notify(f"{locate(path)}: {cause}. Only a replan whose earlier plan had it can do without")
    return []


def _calendar(instance: Instance) -> Iterator[Problem]:
    calendar = instance.calendar
    for i, row in enumerate(calendar.extra if calendar else ()):
        if row.end.removesuffix("T00:00") <= row.begin.removesuffix("T00:00"):
            yield ("calendar", "extra", i, "to"), f"it ends at {row.end}, not after {row.begin}"
    if calendar and any(row.machines or is_general(row) for row in calendar.extra):
        named = {machine for shift in calendar.shifts for machine in shift.machines}
        for i, machine in enumerate(
            () if any(map(is_general, calendar.shifts)) else instance.machines
        ):
            if machine not in named:
                cause = "has no weekly shift, so nothing says when it works after the extra hours"
                yield ("machines", i), f"the machine {shown(machine)} {cause}"
    try:
        if instance.calendar and not instance.clock.end:
            yield ("calendar",), "the shop is never open"
    except ValueError as error:
        yield ("calendar",), str(error)


def _moments(instance: Instance) -> Iterator[Problem]:
    places: list[tuple[Path, Decimal | str | None]] = []
    for j, job in enumerate(instance.jobs):
        places += [(("jobs", j, "release"), job.release), (("jobs", j, "due"), job.due)]
        steps = enumerate(job.operations)
        places += [
            (("jobs", j, "operations", k, "release"), op.release) for k, op in steps if op.release
        ]
    for i, row in enumerate(instance.downtime):
        places += [(("downtime", i, "from"), row.begin), (("downtime", i, "to"), row.end)]
    places += [(("state", i, "ready"), row.ready) for i, row in enumerate(instance.state)]
    for path, moment in places:
        try:
            if moment is not None:
                instance.clock.time(moment, end_of_day=path[-1] in ("due", "to"))
        except ValueError as error:
            yield path, str(error)


def _state(instance: Instance) -> Iterator[Problem]:
    for i, row in enumerate(instance.downtime):
        if instance.clock.is_before(row.end, row.begin):
            yield ("downtime", i, "to"), f"it ends at {row.end}, before it starts at {row.begin}"
    holders: dict[tuple[str, int], str] = {}
    for i, state in enumerate(instance.state):
        if state.fixture is None:
            continue
        if state.number > instance.copies[state.fixture]:
            yield ("state", i, "copy"), f"{shown(state.fixture)} has no copy {state.number}"
        elif (
            other := holders.setdefault((state.fixture, state.number), state.machine)
        ) != state.machine:
            hint = "; give each its own copy" if instance.copies[state.fixture] > 1 else ""
            yield (
                ("state", i, "fixture"),
                f"{shown(state.fixture)} is on {shown(other)} already{hint}",
            )


def _hours(instance: Instance) -> Iterator[Problem]:
    try:
        hours = instance.hours
    except ValueError as error:
        yield ("calendar",) if instance.calendar else ("downtime",), str(error)
        return
    for i, machine in enumerate(instance.machines):
        if instance.calendar and hours[machine].open_until(instance.clock.end) <= 0:
            yield ("machines", i), f"the machine {shown(machine)} is never open; give it a shift"


def _reach(instance: Instance) -> Iterator[Problem]:
    if instance.horizon > instance.reach:
        shortest = bounds.makespan(Packing(instance, dedicated=True).shop) * instance.tick
        if shortest > instance.reach:
            yield ("calendar",), f"the work cannot end {within_reach(instance)}"
    for j, due in instance.dues.items():
        if -due > limits.TICKS * instance.tick:
            yield ("jobs", j, "due"), f"{plain(due)} is too far in the past"


def within_reach(instance: Instance) -> str:
    if instance.reach < instance.clock.end:
        last = instance.clock.date(instance.reach)
        return f"by {last:%Y-%m-%d}, where the ticks run out; round the times"
    return f"within the calendar's limit of {limits.CALENDAR_DAYS:,} days"


def _tick_problems(instance: Instance) -> list[Problem]:
    if instance.horizon / instance.tick <= limits.TICKS:
        return []
    places: list[tuple[Path, Decimal]] = []
    for j, job in enumerate(instance.jobs):
        places.append((("jobs", j, "release"), instance.releases[j]))
        for k, operation in enumerate(job.operations):
            path = ("jobs", j, "operations", k, "machines")
            places += [((*path, name), t) for name, t in operation.machines.items()]
            places += [
                ((*path[:-1], key), instance.clock.time(getattr(operation, key) or ZERO))
                for key in STEP_TIMES
            ]
            places += [
                ((*path[:-1], "options", i), w.time) for i, w in enumerate(operation.options)
            ]
    places += [(("changeovers", i, "time"), row.time) for i, row in enumerate(instance.changeovers)]
    places += [(("transport", i, "time"), row.time) for i, row in enumerate(instance.transport)]
    for index, setup in enumerate(instance.setups):
        places.append((("setups", index, "load"), setup.load))
        places.append((("setups", index, "unload"), setup.unload))
    for index, row in enumerate(instance.downtime):
        places.append((("downtime", index, "to"), instance.clock.time(row.end, end_of_day=True)))
    places += [
        (("state", i, "ready"), start.ready) for i, start in enumerate(instance.starts.values())
    ]
    if instance.horizon <= limits.TICKS:
        place, time = max(places, key=lambda p: len(plain(p[1]).partition(".")[2]))
        fault = "too fine"
    else:
        place, time = max(places, key=lambda p: p[1])
        fault = "too large"
    cause = (
        f"the time {plain(time)} is {fault} for the ticks: the shop's times add up to "
        f"{instance.horizon:.6g}, which is over {limits.TICKS:,} ticks of "
        f"{plain(instance.tick)}. {_advice_on_rounding(instance)}"
    )
    return [(place, cause)]


def _unrounded(instance: Instance) -> set[Decimal]:
    """Return the times of dates and shifts, and due dates before time 0."""
    moments = [moment for job in instance.jobs for moment in (job.release, job.due)]
    moments += [edge for row in instance.downtime for edge in (row.begin, row.end)]
    moments += [operation.release for operation in instance.operations]
    moments += [row.ready for row in instance.state]
    fixed = {instance.clock.time(m, True) for m in moments if isinstance(m, str) or (m or 0) < 0}  # type: ignore[arg-type]
    fixed |= {instance.clock.time(moment) for moment in moments if isinstance(moment, str)}
    rota = Rota(instance.clock, instance.machines, instance.workers, ())
    shifts = {*rota.machines.values(), *rota.workers.values()}
    return fixed | {edge for hours in shifts for period in hours.closed for edge in period}


def _advice_on_rounding(instance: Instance) -> str:
    """Name the finest of 1, 2 and 5 times a power of ten that is sure to fit."""
    fixed, per_step = _unrounded(instance), 3 if instance.has_floor_rules or instance.trips else 2
    rounded = per_step * (len(instance.operations) + len(instance.state) + 1)  # times in a sum
    # `Instance.reach` ends a calendar early if it must, but not before the work's length.
    needed = 2 * instance.serial if instance.calendar and instance.pauses else instance.horizon
    for exponent in range(instance.tick.adjusted(), limits.TIME_DIGITS):
        for step in (Decimal(digit).scaleb(exponent) for digit in (1, 2, 5)):
            if needed + 2 * rounded * step <= limits.TICKS * common_divisor({step, *fixed}):
                return f"Rounded with --resolution {plain(step)}, they fit"
    return "No --resolution is enough, because dates are not rounded: give rounder dates"
