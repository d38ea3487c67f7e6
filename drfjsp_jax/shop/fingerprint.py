"""Telling whether two files hold the same shop."""

import hashlib
from collections.abc import Iterator
from functools import cache

from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.parts import RESOURCE_FIELDS, Operation
from drfjsp_jax.shop.values import Kind, plain

_RULES = Operation.model_fields.keys() - RESOURCE_FIELDS - Operation.fields_of(Kind.REMARK).keys()


def fingerprint(instance: Instance) -> str:
    """The same for two files that hold the same shop, whatever they call it."""
    machines = {name: i for i, name in enumerate(instance.machines)}
    fixtures = {name: i for i, name in enumerate([None, *instance.copies])}
    text = cache(plain)

    @cache
    def pair(machine: str, fixture: str | None) -> list[str]:
        """The text of its options, in the parts between their durations."""
        setup = instance.setup_of.get((fixture or "", machine))
        if fixture and not setup:
            return []
        load, unload = (text(setup.load), text(setup.unload)) if setup else ("0", "0")
        copies = range(1, instance.copies.get(fixture or "", 1) + 1)
        each = (f"({machine!r}, {fixture!r}, {c}, '\0', '{load}', '{unload}')" for c in copies)
        return ", ".join(each).split("\0")

    def options(operation: Operation) -> Iterator[str]:
        """Yield the `repr` of its options with plain times, faster than `repr` can."""
        times = operation.times() if operation.outside is None else {}
        listed = sorted(times, key=lambda key: (machines[key[0]], fixtures[key[1]]))
        return (text(times[key]).join(parts) for key in listed if (parts := pair(*key)))

    digest = hashlib.sha256(repr((instance.setup_mode, instance.machines)).encode())
    for job, release in zip(instance.jobs, instance.releases, strict=True):
        digest.update(repr((job.name, plain(release), len(job.operations))).encode())
    for operation in instance.operations:
        named = tuple(map(sorted, operation.eligible()))
        digest.update(f"({named!r}, [{', '.join(options(operation))}])".encode())
    planning = instance.model_dump(include={"calendar", "downtime", "state"}, exclude_defaults=True)
    promises = [(job.due, job.weight, job.done) for job in instance.jobs]
    if planning or {*promises} != {(None, 1, 0)}:
        digest.update(repr((planning, promises, instance.time_unit)).encode())
    floor = instance.model_dump(
        include={"workers", "changeovers", "progress"}, exclude_defaults=True
    )
    steps = [
        (op, rules)
        for op, operation in enumerate(instance.operations)
        if operation.model_fields_set & _RULES
        and (rules := operation.model_dump(include=_RULES, exclude_defaults=True))
    ]
    if floor or steps:
        # Reports name their steps by label, so with those the labels count.
        labels = [op.label for op in instance.operations] if instance.progress else None
        digest.update(repr((floor, steps, labels)).encode())
    held = [job.name for job in instance.jobs if job.hold]
    if held or instance.pins:
        pins = [
            (instance.operation_named(p), p.machine, p.fixture, p.worker, p.place)
            for p in instance.pins
        ]
        digest.update(repr((held, pins)).encode())
    return digest.hexdigest()[:16]
