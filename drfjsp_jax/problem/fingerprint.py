"""Telling whether two files hold the same shop."""

import hashlib

from drfjsp_jax.problem.instance import Instance
from drfjsp_jax.problem.values import plain


def fingerprint(instance: Instance) -> str:
    """The same for two files that hold the same shop, whatever they call it."""
    digest = hashlib.sha256(repr((instance.setup_mode, instance.machines)).encode())
    for job, release in zip(instance.jobs, instance.releases, strict=True):
        digest.update(repr((job.name, plain(release), len(job.operations))).encode())
    for operation, own in zip(instance.operations, instance.options, strict=True):
        named = tuple(map(sorted, operation.eligible()))
        digest.update(repr((named, [(*o[:3], *map(plain, o[3:])) for o in own])).encode())
    planning = instance.model_dump(include={"calendar", "downtime", "state"}, exclude_defaults=True)
    promises = [(job.due, job.weight, job.done) for job in instance.jobs]
    if planning or {*promises} != {(None, 1, 0)}:
        digest.update(repr((planning, promises, instance.time_unit)).encode())
    return digest.hexdigest()[:16]
