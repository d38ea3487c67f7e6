"""Telling whether two files hold the same shop."""

import hashlib
from collections.abc import Iterator
from functools import cache

from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.parts import RESOURCE_FIELDS, Operation
from drfjsp_jax.shop.values import Kind, plain

_RULES = Operation.model_fields.keys() - RESOURCE_FIELDS - Operation.fields_of(Kind.REMARK).keys()


def _options(instance: Instance) -> Iterator[str]:
    """Yield the `repr` of each operation's options with plain times, faster than `repr` can."""
    text = cache(plain)

    @cache
    def around_durations(machine: str, fixture: str | None) -> list[str]:
        setup = instance.setup_of.get((fixture, machine))
        if fixture and not setup:
            return []
        load, unload = (text(setup.load), text(setup.unload)) if setup else ("0", "0")
        copies = range(1, instance.copies.get(fixture or "", 1) + 1)
        each = (f"({machine!r}, {fixture!r}, {c}, '\0', '{load}', '{unload}')" for c in copies)
        return ", ".join(each).split("\0")

    for operation in instance.operations:
        times = instance.listed_times(operation) if operation.outside is None else []
        options = (text(time).join(around_durations(m, f)) for m, f, time in times)
        named = tuple(map(sorted, operation.eligible()))
        yield f"({named!r}, [{', '.join(filter(None, options))}])"


def _planning(instance: Instance) -> object:
    planning = instance.model_dump(include={"calendar", "downtime", "state"}, exclude_defaults=True)
    promises = [(job.due, job.weight, job.done) for job in instance.jobs]
    is_used = planning or {*promises} != {(None, 1, 0)}
    return (planning, promises, instance.time_unit) if is_used else None


def _floor(instance: Instance) -> object:
    parts = {"workers", "changeovers", "progress"}
    floor = instance.model_dump(include=parts, exclude_defaults=True)
    steps = [
        (op, rules)
        for op, operation in enumerate(instance.operations)
        if operation.model_fields_set & _RULES
        and (rules := operation.model_dump(include=_RULES, exclude_defaults=True))
    ]
    # Reports name their steps by label, so with those the labels count.
    labels = [op.label for op in instance.operations] if instance.progress else None
    return (floor, steps, labels) if floor or steps else None


def _overruling(instance: Instance) -> object:
    held = [job.name for job in instance.jobs if job.hold]
    pins = [
        (instance.operation_named(p), p.machine, p.fixture, p.worker, p.place)
        for p in instance.pins
    ]
    return (held, pins) if held or pins else None


def _transport(instance: Instance) -> object:
    trips = sorted((*machines, plain(time)) for machines, time in instance.trips.items())
    return (trips, [job.at for job in instance.jobs]) if trips else None


def fingerprint(instance: Instance) -> str:
    """Return a text that is the same for two files of one shop, whatever they call it.

    Rules that a shop does not use add nothing, so a new rule changes no old fingerprint.
    """
    parts = [repr((instance.setup_mode, instance.machines))]
    for job, release in zip(instance.jobs, instance.releases, strict=True):
        parts.append(repr((job.name, plain(release), len(job.operations))))
    parts += _options(instance)
    rules = (part(instance) for part in (_planning, _floor, _overruling, _transport))
    parts += map(repr, filter(None, rules))
    return hashlib.sha256("".join(parts).encode()).hexdigest()[:16]
