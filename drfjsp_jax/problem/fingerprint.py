"""Telling whether two files hold the same shop."""

import hashlib

from drfjsp_jax.problem.instance import Instance, plain


def fingerprint(instance: Instance) -> str:
    """The same for two files that hold the same shop, whatever they call it."""
    digest = hashlib.sha256(repr((instance.setup_mode, instance.machines)).encode())
    for job in instance.jobs:
        digest.update(repr((job.name, plain(job.release), len(job.operations))).encode())
    for operation, own in zip(instance.operations, instance.options, strict=True):
        named = sorted(operation.machines), sorted(operation.fixtures)
        digest.update(repr((named, [(*o[:3], *map(plain, o[3:])) for o in own])).encode())
    return digest.hexdigest()[:16]
