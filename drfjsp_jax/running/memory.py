"""Refusing a population that cannot fit, before anything is allocated."""

import jax

from drfjsp_jax.backend.allowance import free_bytes
from drfjsp_jax.search.algorithm import Algorithm, State
from drfjsp_jax.shop.errors import InputError

# Indices into parents and offspring together are 32-bit.
LARGEST_POPULATION = 2**26
_PROGRAM_BYTES = 2**29


def require_memory(algorithm: Algorithm[State], population: int) -> None:
    backend, each = algorithm.backend, algorithm.bytes_per_individual()
    working = backend.working_bytes * backend.accelerated
    # The host keeps a copy for checkpoints, and a CPU's devices all live in its memory.
    if limit := backend.device_bytes:
        pools = [("device", limit, working, each), ("host", free_bytes(), 0, each // 2)]
    else:
        devices = len(backend.devices) // jax.process_count()
        fixed = min(_PROGRAM_BYTES + working * devices, free_bytes() // 2)
        pools = [("host", free_bytes(), fixed, each * devices + each // 2)]
    for name, free, fixed, size in pools:
        most = min(max(0, free - fixed) // size, LARGEST_POPULATION)
        if population > most:
            raise InputError(
                f"population: {population:,} needs about {(fixed + population * size) / 2**30:,.1f}"
                f" GiB of {name} memory, and {free / 2**30:,.1f} GiB are free. A population of up"
                f" to {most:,} fits"
            )
