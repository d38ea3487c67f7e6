"""Random shops, and fixtures added to plain shops by the paper's recipe."""

import random
from collections.abc import Callable
from decimal import Decimal
from itertools import combinations, permutations

from drfjsp_jax.checking.building import build_instance
from drfjsp_jax.shop import limits
from drfjsp_jax.shop.calendar import WEEK
from drfjsp_jax.shop.errors import InputError, shown
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.values import Document, as_time, plain

SETUP_RANGE = (Decimal("0.1"), Decimal(2))
# The paper's Table 4: machines, and the most fixtures of one operation.
MKF = ((6, 3), (6, 6), (8, 5), (8, 2), (4, 2), (15, 5), (5, 5), (10, 2), (10, 5), (15, 5))


# Jobs and operations of Mk01 to Mk10
BRANDIMARTE = (
    (10, 55),
    (10, 58),
    (15, 150),
    (15, 90),
    (15, 106),
    (10, 150),
    (20, 100),
    (20, 225),
    (20, 240),
    (20, 240),
)


def _require(name: str, value: int, most: int, why: str = "") -> None:
    if not 1 <= value <= most:
        raise InputError(f"{name}: expected 1 to {most:,}{why}, not {value:,}")


def _uniform(
    name: str, ends: tuple[Decimal, Decimal], places: int, draw: random.Random
) -> Callable[[], Decimal]:
    """Return a function that draws a time with so many decimals, or as many as the ends have."""
    try:
        low, high = map(as_time, ends)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
    if low > high:
        raise InputError(f"{name}: its start {low} is above its end {high}")
    places = max(places, *(len(plain(end).partition(".")[2]) for end in (low, high)))
    least, most = int(low.scaleb(places)), int(high.scaleb(places))
    return lambda: Decimal(draw.randint(least, most)).scaleb(-places)


def random_shop(
    jobs: int, operations: int, machines: int, *, flexibility: int | None = None, seed: int = 0
) -> Instance:
    """A plain shop whose jobs have ``operations`` steps of 1 to 20 time units.

    Each step can run on 1 to ``flexibility`` machines (default: up to 3).
    """
    _require("jobs", jobs, limits.OPERATIONS)
    _require("operations", operations, limits.OPERATIONS // jobs, f" for {jobs:,} jobs")
    _require("machines", machines, limits.MACHINES)
    flexibility = min(3, machines) if flexibility is None else flexibility
    _require("flexibility", flexibility, machines, " (the machine count)")
    limits.require_within("flexibility", jobs * operations * flexibility, limits.OPTIONS, "options")
    draw = random.Random(seed)
    names = [f"M{m + 1}" for m in range(machines)]

    def operation() -> Document:
        eligible = sorted(draw.sample(range(machines), draw.randint(1, flexibility)))
        return {"machines": {names[m]: draw.randint(1, 20) for m in eligible}}

    document = {
        "name": f"random-{jobs}x{operations}x{machines}",
        "machines": names,
        "jobs": [
            {"name": f"J{j + 1}", "operations": [operation() for _ in range(operations)]}
            for j in range(jobs)
        ],
    }
    return build_instance(document, "random shop")


def add_fixtures(
    shop: Instance,
    *,
    fixtures: int | None = None,
    most: int | None = None,
    setup_range: tuple[Decimal, Decimal] = SETUP_RANGE,
    seed: int = 0,
) -> Instance:
    """Give every operation 1 to ``most`` fixtures, each of which fits all machines.

    Setup times are uniform over ``setup_range``, in tenths unless it is finer.
    There are as many fixtures as machines by default, and ``most`` is up to 3.
    """
    if shop.fixtures or any(op.options for op in shop.operations):
        raise InputError(f"{shown(shop.name)} has fixtures already")
    fixtures = len(shop.machines) if fixtures is None else fixtures
    _require("fixtures", fixtures, min(limits.FIXTURES, limits.TABLE_ROWS // len(shop.machines)))
    most = min(3, fixtures) if most is None else most
    _require("most fixtures per operation", most, fixtures, " (the fixture count)")
    limits.require_within("most fixtures", most * len(shop.operations), limits.OPTIONS, "options")
    draw = random.Random(seed)
    time = _uniform("setup range", setup_range, 1, draw)
    names = [f"F{f + 1}" for f in range(fixtures)]
    document = shop.document()
    document["fixtures"] = names
    document["setups"] = [
        {"fixture": fixture, "machine": machine, "load": time(), "unload": time()}
        for fixture in names
        for machine in shop.machines
    ]
    for job in document["jobs"]:
        for operation in job["operations"]:
            chosen = draw.sample(range(fixtures), draw.randint(1, most))
            operation["fixtures"] = [names[f] for f in sorted(chosen)]
    return build_instance(document, "generated shop")


def mkf(number: int, brandimarte: Instance) -> Instance:
    """MKF-``number``, from 1 to 10, redrawn from Brandimarte's shop of that number."""
    machines, most = MKF[number - 1]
    jobs, operations = BRANDIMARTE[number - 1]
    if (len(brandimarte.jobs), len(brandimarte.operations)) != (jobs, operations):
        raise InputError(
            f"{shown(brandimarte.name)} has {len(brandimarte.jobs)} jobs and "
            f"{len(brandimarte.operations)} operations, "
            f"but Mk{number:02} has {jobs} and {operations}"
        )
    document = brandimarte.document()
    document["name"] = f"mkf{number:02}"
    document["machines"] = [f"M{m + 1}" for m in range(machines)]
    shop = build_instance(document, f"{brandimarte.name} as Mk{number:02} ({machines} machines)")
    return add_fixtures(shop, most=most, seed=202100 + number)


def without_fixtures(shop: Instance) -> Instance:
    """The shop as a planner who thinks of machines only would see it."""
    document = shop.document()
    document["fixtures"] = document["setups"] = ()
    for row in (*document.get("state", ()), *document.get("progress", ())):
        row.pop("fixture", None)
        row.pop("copy", None)
    steps = (step for job in document["jobs"] for step in job["operations"])
    for step, options in zip(steps, shop.options, strict=True):
        if "outside" not in step:  # a machine that none of the fixtures fits is no option
            times: dict[str | None, Decimal] = {}
            for way in options:
                times[way.machine] = min(way.duration, times.get(way.machine, way.duration))
            step |= {"machines": times, "fixtures": [], "options": []}
    return build_instance(document, shop.name)


def add_due_dates(shop: Instance, factor: float, seed: int = 0) -> Instance:
    """Each job is due at ``factor`` times its work. A fifth weigh 4, three fifths 2, the rest 1."""
    if not 0 <= factor <= 1000:
        raise InputError(f"due: expected a factor from 0 to 1,000, not {factor}")
    document, work = shop.document(), [Decimal(0)] * len(shop.jobs)
    for j, options in zip(shop.job_of, shop.options, strict=True):
        work[j] += min(option.duration for option in options)
    places = random.Random(seed).sample(range(len(work)), len(work))
    for job, release, time, place in zip(
        document["jobs"], shop.releases, work, places, strict=True
    ):
        job["due"] = release + Decimal(str(factor)) * time // shop.tick * shop.tick
        job["weight"] = (4, 2, 2, 2, 1)[5 * place // len(work)]
    return build_instance(document, "generated shop")


def add_week(shop: Instance, seed: int = 0) -> Instance:
    """In minutes: one or two shifts, a holiday, a breakdown, and fixtures that are mounted."""
    document, draw, days = shop.document(), random.Random(seed), list(WEEK[:5])
    late = draw.sample(shop.machines, len(shop.machines) // 2)
    shifts = [{"days": days, "from": "06:00", "to": "14:00"}]
    if late:
        shifts.append({"days": days, "from": "06:00", "to": "22:00", "machines": late})
    document["time_unit"] = "minutes"
    document["calendar"] = {
        "start": "2027-03-01T13:30",
        "shifts": shifts,
        "holidays": ["2027-03-03"],
    }
    begin = draw.randint(5, 20)
    document["downtime"] = [{"machine": draw.choice(shop.machines), "from": begin, "to": begin + 9}]
    fitting = zip(shop.machines, draw.sample(list(shop.copies), len(shop.copies)), strict=False)
    document["state"] = [
        {"machine": machine, "ready": draw.randint(0, 9), "fixture": fixture, "mounted": k % 3 != 1}
        for k, (machine, fixture) in enumerate(fitting)
        if (fixture, machine) in shop.setup_of
    ]
    return build_instance(document, "generated shop")


def add_workers(shop: Instance, workers: int, seed: int = 0) -> Instance:
    """Add workers. On each machine, some can do an operation, in 0.9 to 1.1 of its time."""
    if shop.fixtures:
        raise InputError(f"{shown(shop.name)} has fixtures already")
    _require("workers", workers, min(limits.FIXTURES, limits.TABLE_ROWS // len(shop.machines)))
    limits.require_within(
        "workers", workers * sum(map(len, shop.options)) // 2, limits.OPTIONS, "options"
    )
    document, draw = shop.document(), random.Random(seed)
    names = document["fixtures"] = [f"W{w + 1}" for w in range(workers)]
    document["setups"] = [
        {"fixture": w, "machine": m, "load": 0, "unload": 0} for w in names for m in shop.machines
    ]
    for operation in (op for job in document["jobs"] for op in job["operations"]):
        operation["options"] = [
            {
                "machine": machine,
                "fixture": names[w],
                "time": round(int(time / shop.tick) * draw.uniform(0.9, 1.1)) * shop.tick,
            }
            for machine, time in operation.pop("machines").items()
            for w in sorted(draw.sample(range(workers), draw.randint(1, workers)))
        ]
    return build_instance(document, "generated shop")


def add_floor_rules(shop: Instance, seed: int = 0) -> Instance:
    """Two setters, three families, waits, outside steps, and jobs that await earlier ones."""
    if shop.has_floor_rules:
        raise InputError(f"{shown(shop.name)} has some of the floor's rules already")
    document, draw = shop.document(), random.Random(seed)
    times = sorted(max(operation.times().values()) for operation in shop.operations)
    usual = max(1, int(times[len(times) // 2] / shop.tick))

    def time(share: float) -> Decimal:
        return draw.randint(1, max(1, round(share * usual))) * shop.tick

    workers, families = ["Setter 1", "Setter 2"], ["A", "B", "C"]
    document["workers"] = workers
    pairs = [("*", "A"), *permutations(families, 2)]
    document["changeovers"] = [{"from": a, "to": b, "time": time(0.5)} for a, b in pairs]
    for j, job in enumerate(document["jobs"]):
        steps, family = list(job["operations"]), draw.choice(families)
        for step in steps:
            step |= {"family": family, "wait": time(0.3) * (draw.random() < 0.3)}
            if draw.random() < 0.5:
                step |= {"workers": workers, "attended": time(0.4)}
            if shop.calendar and draw.random() < 0.2:
                step["when_closed"] = "run"
        if j and draw.random() < 0.25:
            steps[-1]["after"] = [draw.choice(shop.jobs[:j]).name]
        outside = {"outside": time(3)}
        job["operations"] = [*steps, outside] if draw.random() < 0.2 else steps
    return build_instance(document, "generated shop")


def add_transport(shop: Instance, times: tuple[Decimal, Decimal], seed: int = 0) -> Instance:
    """Give each two machines a time from this range, which is the same in both directions."""
    if shop.transport:
        raise InputError(f"{shown(shop.name)} has transport times already")
    limits.require_within("transport", len(shop.machines) ** 2, limits.TABLE_ROWS, "times")
    document, time = shop.document(), _uniform("transport", times, 0, random.Random(seed))
    trips = {pair: time() for pair in combinations(shop.machines, 2)}
    document["transport"] = [
        {"from": origin, "to": destination, "time": time}
        for pair, time in trips.items()
        for origin, destination in permutations(pair)
    ]
    return build_instance(document, "generated shop")


def every_rule_shop(setup_mode: str, seed: int = 0) -> Instance:
    """Return a small shop that uses every rule. With detached setups, that is all but one."""
    shop = add_floor_rules(planning_shop(setup_mode, seed), seed)
    document = add_transport(shop, (Decimal(1), Decimal(3)), seed).document()
    first, second, *_ = document["jobs"]
    first["at"] = shop.machines[0]
    first["operations"][0].update(when_closed="run", wait=1, workers=document["workers"])
    second["operations"][0].update(when_closed="avoid", after=[first["name"]])
    second["operations"] += ({"outside": 2},)
    return build_instance(document, "generated shop")


def planning_shop(setup_mode: str, seed: int = 0) -> Instance:
    """Return `fixture_shop` with due dates, a week, steps done and times by pair."""
    shop = add_week(add_due_dates(fixture_shop(setup_mode, seed), 1.3, seed), seed)
    document = shop.document()
    document["jobs"][0]["done"] = 2
    pairs = dict.fromkeys(option[:2] for option in shop.options[-1])
    ways = [{"machine": m, "fixture": f, "time": 3 + k} for k, (m, f) in enumerate(pairs)]
    document["jobs"][-1]["operations"] = [
        *document["jobs"][-1]["operations"][:-1],
        {"options": ways},
    ]
    return build_instance(document, "generated shop")


def fixture_shop(setup_mode: str, seed: int = 0) -> Instance:
    """Return a small shop with misfits, bare operations, zero times, releases and copies."""
    document = add_fixtures(random_shop(5, 4, 4, seed=seed), seed=seed).document()
    document["setup_mode"] = setup_mode
    document["fixtures"][0] = {"name": "F1", "copies": 2}
    *document["setups"], misfit = document["setups"]
    for number, job in enumerate(document["jobs"]):
        job["release"] = Decimal(3 * number) / 2
        first, second = job["operations"][number % 3 :][:2]
        first["fixtures"] = []
        second["machines"][min(second["machines"])] = 0
        for operation in job["operations"]:
            if operation["fixtures"] == (misfit["fixture"],):
                operation["fixtures"] = ["F1", misfit["fixture"]]
    return build_instance(document, "generated shop")
