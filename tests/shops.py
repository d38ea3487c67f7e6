"""Shops that several tests share."""

import csv
import itertools
import json
import random
import sys
import warnings
from collections import Counter
from decimal import Decimal
from functools import cache
from pathlib import Path

import jax
import numpy as np
from hypothesis import strategies as st

import cpu_reference
import drfjsp_jax
from drfjsp_jax.checking.building import build_instance
from drfjsp_jax.decoding.tables import tables_of
from drfjsp_jax.evaluating.arguments import Arguments
from drfjsp_jax.evaluating.programs import TICKS, TIMED
from drfjsp_jax.generating.generator import add_fixtures, random_shop
from drfjsp_jax.heuristics.construction import constructions, in_step
from drfjsp_jax.heuristics.parameters import Construction
from drfjsp_jax.model.partial_schedule import Timed
from drfjsp_jax.packing.packing import Packing
from drfjsp_jax.results.fronts import pair_for, pareto_front
from drfjsp_jax.results.result import Result
from drfjsp_jax.shop.schedule import Plan

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
EXAMPLE = ROOT / "examples" / "example.json"
SMALL = ["example", *(f"small{k}" for k in range(1, 7))]
RULES = [f"rules{k}" for k in range(1, 6)]
DRFJSP = [sys.executable, "-m", "drfjsp_jax"]
ODD_NAMES = [
    "=1+1",
    "</script>",
    "$x_1$",
    "夹具",
    "007",
    "[bold]a",
    "a,b;c",
    '"q"',
    "'=x",
    "<r>x</r>",
]


def small(name):
    return drfjsp_jax.read(EXAMPLE if name == "example" else DATA / f"{name}.json")


def proven_front(name):
    with (DATA / f"{name}.csv").open() as file:
        return [tuple(map(float, row)) for row in list(csv.reader(file))[1:]]


def mixed_shop(draw, mode="detached", fixtures=True, zeros=True, scale=1, week=False, floor=()):
    """A random shop with every rule. All of one kind share a compiled program."""
    machines, names = ["M1", "M2", "M3"], ["F1", "F2", "F3"] * fixtures
    most = draw.choice([2, 4, 12])  # small times make ties

    def time(least=0):
        return Decimal(draw.randint(least, most) * scale + (scale > 1) * draw.randint(0, 1)) / 2

    def operation(machines, fixtures):
        return {"machines": {m: time(not zeros) for m in machines}, "fixtures": fixtures}

    operations = [operation(machines, names), operation(machines, [])]
    operations[1]["machines"]["M1"] = 0 if zeros else time(1)
    pairs = [(f, m) for f in names for m in machines]
    misfit = draw.choice(pairs[3:]) if pairs else None
    while len(operations) < 12:
        own = draw.sample(machines, draw.randint(1, 2))
        needs = draw.sample(names, draw.choice([0, 1, 1, 1, 2])) if names else []
        if [(f, m) for f in needs for m in own] != [misfit]:
            operations.append(operation(own, needs))
    draw.shuffle(operations)
    cuts = [0, *sorted(draw.sample(range(1, 12), 3)), 12]
    setups = [
        {"fixture": f, "machine": m, "load": time(f + m == "F1M1"), "unload": time()}
        for f, m in pairs
        if (f, m) != misfit
    ]
    jobs = [
        {"name": f"J{j}", "release": draw.choice([0, time()]), "operations": operations[a:b]}
        for j, (a, b) in enumerate(itertools.pairwise(cuts))
    ]
    listed = [{"name": name, "copies": 1 + (name == "F1")} for name in names]
    document = {"machines": machines, "fixtures": listed, "setups": setups, "jobs": jobs}
    if week:
        add_planning_rules(document, draw, time)
    if floor:
        add_floor_rules(document, draw, time, floor)
    if {"transport", "standing"} & {*floor}:
        trips = draw.sample([*itertools.permutations(machines, 2)], 5)
        document["transport"] = [{"from": a, "to": b, "time": time(1)} for a, b in trips]
    for job in jobs[:3] if "standing" in floor else ():
        job["at"] = draw.choice(machines)
    with warnings.catch_warnings(action="ignore", category=drfjsp_jax.InputNotice):
        return build_instance(document | {"setup_mode": mode}, "test")


FLOOR = ("waits", "assemblies", "changeovers", "workers", "transport", "standing", "nights")


def add_floor_rules(document, draw, time, rules):
    jobs, calendar = document["jobs"], document.get("calendar")
    steps = [step for job in jobs for step in job["operations"]]
    # The two steps that fix the kernels' shapes, with a fixture and with no time, stay inside.
    plain = [s for s in steps if 0 < len(s.get("machines", ())) < 3]
    if "waits" in rules:
        for step in draw.sample(steps, 5):
            step["wait"] = time(1)
        for step in draw.sample(steps, 2):
            step["release"] = 2 * time()
        if plain:
            (step := draw.choice(plain)).clear()
            step |= {"outside": time(), "wait": draw.choice([0, time()])}
            steps = [other for other in steps if other is not step]
    if "assemblies" in rules:
        for k in range(3):  # in an order of the jobs that is not the listed one
            one, other = (jobs[j] for j in draw.choice([[(2, 0), (3, 0)], [(0, 1)], [(2, 3)]][k]))
            number = one.get("done", 0) + draw.randint(1, len(one["operations"]))
            awaited = draw.choice([one["name"], {"job": one["name"], "operation": number}])
            draw.choice(other["operations"]).setdefault("after", []).append(awaited)
    if "changeovers" in rules:
        for row in (*steps, *document.get("state", ())):
            row["family"] = draw.choice(["a", "b", "c", None])
        steps[0]["family"] = "a"
        pairs = [(old, new) for old in "*abc" for new in "abc"]
        document["changeovers"] = [
            {"from": old, "to": new, "time": time(old + new == "*a"), "machines": machines}
            for machines in ([], ["M1"], ["M2", "M3"])
            for old, new in [("*", "a"), *draw.sample(pairs[1:], 3)]
        ]
    if "workers" in rules:
        document["workers"] = ["W1", "W2"]
        widest = max(steps, key=lambda s: len(s.get("machines", ())) * len(s.get("fixtures", ())))
        for step in draw.sample(steps, 7):
            step["workers"] = draw.sample(["W1", "W2"], draw.randint(1, 2))
            step["attended"] = draw.choice([None, 0, time()])
        widest["workers"] = ["W1", "W2"]
        begin = time()
        document.setdefault("downtime", []).append(
            {"worker": "W1", "from": begin, "to": begin + time(1)}
        )
        if calendar:
            days = calendar["shifts"][0]["days"]
            calendar["shifts"].append(
                {"days": days, "from": "06:00", "to": "13:00", "workers": ["W2"]}
            )
    if "nights" in rules:
        calendar["extra"] = [
            {"from": "2027-03-01T14:00", "to": "2027-03-01T16:30", "machines": ["M1"]}
        ]
        others = [s for s in plain if "machines" in s and max(s["machines"].values()) <= 3]
        for step in draw.sample(steps, 4):
            step["when_closed"] = "run"
        for step in others[::2]:
            step["when_closed"] = "avoid"


def add_planning_rules(document, draw, time):
    days, machines = ["Mon", "Tue", "Wed", "Thu", "Fri"], document["machines"]
    shifts = [
        {"days": days, "from": "06:00", "to": "12:00"},
        {"days": days, "from": "22:00", "to": "09:00", "machines": ["M2"]},
    ]
    calendar = {"start": "2027-03-01T05:00", "shifts": shifts, "holidays": ["2027-03-03"]}
    document |= {"time_unit": "hours", "calendar": calendar, "state": []}
    document["downtime"] = [
        {"machine": machine, "from": begin, "to": begin + time(1)}
        for machine in ("M1", "M1", "M2")
        for begin in [1 + time() + time()]
    ]
    fits = {(setup["fixture"], setup["machine"]) for setup in document["setups"]}
    for machine, fixture in zip(machines, draw.sample(["F1", "F2", "F3"], 3), strict=True):
        state = {"machine": machine, "ready": draw.choice([0, time()])}
        if (fixture, machine) in fits and draw.random() < 0.8:
            copy = draw.randint(1, 1 + (fixture == "F1"))
            state |= {"fixture": fixture, "copy": copy, "mounted": draw.random() < 0.8}
        document["state"].append(state)
    for k, job in enumerate(document["jobs"]):
        job |= {"weight": draw.randint(1, 4), "done": draw.choice([0, 0, 2])}
        if k == 0 or draw.random() < 0.8:
            job["due"] = draw.choice([3 * time(), -time(), "2027-03-01", "2027-03-02T07:30"])
        own = job["operations"][-1]
        if fits and min(own["machines"].values()) > 0 and draw.random() < 0.5:
            pairs = [(m, f) for m in own["machines"] for f in own["fixtures"] or [None]]
            ways = [{"machine": m, "fixture": f, "time": time(1)} for m, f in pairs]
            usable = [w for w in ways if not w["fixture"] or (w["fixture"], w["machine"]) in fits]
            job["operations"][-1] = {"options": usable}


KINDS = {
    "detached": {},
    "attached": {"mode": "attached"},
    "plain": {"fixtures": False},
    "long": {"zeros": False, "scale": 1_000_000},
    "attached transport": {"mode": "attached", "floor": ["transport"]},
    "week": {"week": True},
    "attached week": {"mode": "attached", "week": True},
    "plain week": {"fixtures": False, "week": True},
    "floor": {"week": True, "floor": FLOOR},
    "attached floor": {"mode": "attached", "week": True, "floor": FLOOR},
    "plain floor": {"fixtures": False, "floor": FLOOR[:-1]},
}
# Each rule alone. They are too many to compile, so they serve the tests on the host.
HOST_KINDS = KINDS | {
    f"{mode} {rule}": {"mode": mode, "week": rule == "nights", "floor": [rule]}
    for rule in FLOOR
    for mode in ("detached", "attached")
}
randoms = st.integers(0, 2**32).map(random.Random)


def renamed(shop, names):
    """The shop with these names for its first jobs, machines and fixtures."""
    kinds = [j.name for j in shop.jobs], shop.machines, shop.copies
    new = {old: name for own in kinds for old, name in zip(own, names, strict=False)}

    def visit(node):
        if isinstance(node, dict):
            return {visit(key): visit(value) for key, value in node.items()}
        return [*map(visit, node)] if isinstance(node, list | tuple) else new.get(node, node)

    return build_instance(visit(shop.document()) | {"name": names[0]}, "test")


def simple_plan(shop):
    packing = Packing(shop)
    return packing.plan(in_step(packing.shop))


def random_plan(shop, draw):
    waiting = [[op for op, j in enumerate(shop.job_of) if j == k] for k in range(len(shop.jobs))]
    order = [waiting[job].pop(0) for job in draw.sample(shop.job_of, len(shop.job_of))]
    if shop.awaited:
        order = cpu_reference.rank_operations(shop, [shop.job_of[op] for op in order])
    return Plan(order, [draw.randrange(len(own)) for own in shop.options])


def random_result(shop, plans=200):
    """A valid front, made without a search."""
    draw, packing = random.Random(0), Packing(shop)
    schedules = (packing.schedule(packing.solution(random_plan(shop, draw))) for _ in range(plans))
    return Result(pareto_front(schedules, pair_for(shop)), shop, objectives=pair_for(shop))


SHOP = add_fixtures(random_shop(6, 5, 4))
NSGA2 = {"algorithm": "nsga2", "population": 21}
DECODER_CASES = json.loads((DATA / "decoder_cases.json").read_text())


def constructed(shop):
    """The schedules of all construction heuristics."""
    packing = Packing(shop, dedicated=True)
    return map(packing.schedule, constructions(packing.shop, pair_for(shop), Construction()))


def decoded(evaluate, *arguments):
    """The ticks and the schedules, from one program."""
    decoder, given = evaluate._decoder, Arguments(*arguments)
    outputs = jax.device_get(decoder((TICKS, TIMED), given)[0])
    durations = decoder.rows(given)[0].durations
    durations = [None] * len(outputs[TICKS]) if durations is None else durations
    times = map(Timed, *outputs[TIMED])
    return outputs[TICKS].tolist(), [*map(decoder.packing.schedule_at, times, durations)]


def tables_in(evaluate):
    return evaluate._decoder.caller().tables


def _program_of(shop):
    tables = tables_of(Packing(shop), pair_for(shop))
    return jax.tree.structure(tables), tuple(np.shape(leaf) for leaf in jax.tree.leaves(tables))


@cache
def _usual_program(kind):
    programs = (_program_of(mixed_shop(random.Random(seed), **KINDS[kind])) for seed in range(6))
    return Counter(programs).most_common(1)[0][0]


def shop_of(kind, draw):
    """A `mixed_shop` that needs no other compiled decoder than the rest of its kind."""
    while True:
        shop = mixed_shop(draw, **KINDS.get(kind, {}))
        if "floor" not in kind or _program_of(shop) == _usual_program(kind):
            return shop
