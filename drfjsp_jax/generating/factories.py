"""Random machine shops as a planner brings them: parts with routings, shifts and due dates."""

import random
from datetime import date, timedelta

from drfjsp_jax.checking.building import build_instance
from drfjsp_jax.shop import limits
from drfjsp_jax.shop.calendar import WEEK
from drfjsp_jax.shop.errors import InputError
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.values import Document

USUAL_ORDERS = 120  # three weeks' work. More orders come over a longer time, at the same load.
START = date(2027, 5, 3)
# Machines, fixtures, and the least and the most minutes for one piece
GROUPS = {
    "Saw": (2, 0, 0.5, 2),
    "Lathe": (6, 10, 4, 14),
    "Mill": (6, 12, 5, 18),
    "Pallet": (2, 4, 12, 28),
    "Grinder": (2, 2, 2, 6),
    "Bench": (3, 0, 1, 5),
    "Wash": (1, 0, 0.4, 1.2),
    "Gauge": (2, 0, 1, 3),
}
# The visits of a routing, each with its chance
VISITS = [("Saw", 0.7), ("Lathe", 0.7), ("Lathe", 0.4), ("Mill", 0.8), ("Mill", 0.5)]
VISITS += [("Pallet", 0.25), ("Grinder", 0.3), ("Bench", 0.9), ("Wash", 0.6), ("Gauge", 1)]
FAMILIES = ("steel", "brass", "alloy")
SETTERS = ["Setter 1", "Setter 2", "Setter 3"]
MACHINES = {g: [f"{g} {k + 1}" for k in range(count)] for g, (count, *_) in GROUPS.items()}
FIXTURES = {g: [f"{g[0]}F{k + 1}" for k in range(count)] for g, (_, count, *_) in GROUPS.items()}


def _routing(draw: random.Random, floor: bool) -> list[Document]:
    """Draw a routing with times for one piece.

    The floor's rules draw nothing else, so both shops are alike.
    """
    family, treated, steps = draw.choice(FAMILIES), draw.random() < 0.25, list[Document]()
    for group in (group for group, chance in VISITS if draw.random() < chance):
        machines, fixtures, time = (
            MACHINES[group],
            FIXTURES[group],
            draw.uniform(*GROUPS[group][2:]),
        )
        eligible = draw.sample(machines, min(len(machines), draw.randint(2, 3)))
        step: Document = {"machines": {m: time * draw.uniform(0.9, 1.1) for m in sorted(eligible)}}
        step["fixtures"] = sorted(draw.sample(fixtures, min(len(fixtures), draw.choice([1, 1, 2]))))
        rules: Document = {"wait": 20 * (group != "Gauge")}
        rules |= {"workers": SETTERS, "attended": draw.choice([15, 30])} if fixtures else {}
        rules |= {"family": family} if group in ("Saw", "Lathe") else {}
        rules["when_closed"] = {"Pallet": "run", "Wash": "avoid"}.get(group, "pause")
        if floor and treated and group == "Bench":
            steps.append({"outside": 2880})
        steps.append(step | rules if floor else step)
    return steps


def _working_day(count: int) -> str:
    return (START + timedelta(count // 5 * 7 + count % 5)).isoformat()


def _calendar(floor: bool) -> Document:
    days, long = (
        list(WEEK[:5]),
        [*MACHINES["Lathe"][:3], *MACHINES["Mill"][:4], *MACHINES["Pallet"]],
    )
    early = [
        {"days": days, "from": a, "to": b} for a, b in (("06:00", "10:00"), ("10:30", "14:30"))
    ]
    shifts = [*early, {"days": days, "from": "06:00", "to": "22:00", "machines": long}]
    calendar = {"start": f"{START}T06:00", "shifts": shifts, "holidays": [_working_day(8)]}
    if floor:
        shifts += [shift | {"workers": SETTERS[1:]} for shift in early]
        saturday = {
            key: f"{START + timedelta(5)}T{at}" for key, at in (("from", "06:00"), ("to", "12:00"))
        }
        calendar["extra"] = [saturday | {"machines": MACHINES["Lathe"]}]
    return calendar


def _setups(draw: random.Random) -> list[Document]:
    return [
        {
            "fixture": f,
            "machine": m,
            "load": 5 * draw.randint(3, 8),
            "unload": 5 * draw.randint(1, 4),
        }
        for group in GROUPS
        for f in FIXTURES[group]
        for m in MACHINES[group]
    ]


def _orders(draw: random.Random, orders: int, floor: bool) -> list[Document]:
    parts, jobs = [_routing(draw, floor) for _ in range(40)], list[Document]()
    for number in range(orders):
        part, quantity = draw.randrange(len(parts)), draw.choice([5, 10, 10, 20, 20, 30, 50])
        steps = [
            step
            | {"machines": {m: max(1, round(t * quantity)) for m, t in step["machines"].items()}}
            if "machines" in step
            else dict(step)
            for step in parts[part]
        ]
        arrival = max(0, number * 13 // USUAL_ORDERS - 3)
        if draw.random() < 0.08 and floor and number >= 3:
            steps[-1]["after"] = [jobs[-3]["name"]]
        jobs.append(
            {
                "name": f"WO-{101 + number}",
                "details": {"part": f"P{part + 1}", "quantity": str(quantity)},
                "release": _working_day(arrival),
                "due": _working_day(arrival + draw.randint(3, 9) + quantity // 20),
                "weight": draw.choice([1, 1, 1, 2, 4]),
                "operations": steps,
            }
        )
    return jobs


def factory_shop(orders: int = USUAL_ORDERS, floor: bool = False, seed: int = 0) -> Instance:
    """24 machines in minutes. ``floor`` adds setters, changeovers, waits, assemblies and nights."""
    if not 1 <= orders <= (most := limits.OPERATIONS // 12):
        raise InputError(f"jobs: expected 1 to {most:,} for a factory, not {orders:,}")
    draw = random.Random(seed)
    document = {
        "name": f"factory-{orders}",
        "time_unit": "minutes",
        "machines": [name for names in MACHINES.values() for name in names],
        "fixtures": [name for names in FIXTURES.values() for name in names],
        "setups": _setups(draw),
        "calendar": _calendar(floor),
        "downtime": [{"machine": "Mill 2", "from": _working_day(2), "to": _working_day(2)}],
        "jobs": _orders(draw, orders, floor),
    }
    if floor:
        rows = [
            {"from": "*", "to": family, "time": 20 + 5 * k} for k, family in enumerate(FAMILIES)
        ]
        rows.append({"from": "brass", "to": "steel", "time": 40})
        document |= {"workers": SETTERS, "changeovers": rows}
    return build_instance(document, "generated factory")
