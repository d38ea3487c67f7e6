"""Joining several processes with `jax.distributed`."""

import contextlib
import hashlib
import os
import platform
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import jax
import jaxlib
import numpy as np

from drfjsp_jax.backend.addresses import listening_host, route_collectives
from drfjsp_jax.backend.cache import source_digest
from drfjsp_jax.backend.layout import Backend, to_host
from drfjsp_jax.shop.errors import InputError, shown

# JAX ends all processes once one has been silent for so long. A shorter time frees the others
# sooner, and leaves the first less time to write its front.
SILENT_SECONDS = 60
WRITING_SECONDS = 3600  # for which the others wait at the end, until the first has written
_OPEN_MPI = "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_LOCAL_RANK"


class ProcessLost(Exception):
    """A step that needs all processes has failed, because one has ended."""


class ProcessesDiffer(InputError):
    """All processes raise it together."""


def _arguments(coordinator: str | None, processes: int | None, rank: int | None) -> dict[str, Any]:
    """Return the arguments of `jax.distributed.initialize`, which looks up those that are None."""
    in_slurm, in_mpi = "SLURM_PROCID" in os.environ, {*_OPEN_MPI} <= os.environ.keys()
    if coordinator is processes is rank is None:
        if in_mpi and "OMPI_MCA_orte_hnp_uri" not in os.environ:
            raise InputError(
                "--distributed: Open MPI 5 does not say where its first process is. "
                "Add --coordinator HOST:PORT, with the host of rank 0 and a free port"
            )
        if not (in_slurm or in_mpi):
            raise InputError(
                "--distributed: this is not a task of srun or mpirun. "
                "Give --coordinator, --processes and --process-id instead"
            )
        return {}
    local = None
    if in_mpi and processes is rank is None:
        processes, rank, local = (int(os.environ[name]) for name in _OPEN_MPI)
    if coordinator is None or processes is None or rank is None:
        raise InputError("--coordinator, --processes and --process-id are needed together")
    host, _, port = coordinator.rpartition(":")
    if not (host and port.isdecimal() and 0 < int(port) < 2**16):
        raise InputError(f"--coordinator: expected HOST:PORT, not {shown(coordinator)}")
    if rank >= processes:
        raise InputError(f"--process-id: expected 0 to {processes - 1}, not {rank}")
    names = "coordinator_address", "num_processes", "process_id", "local_device_ids"
    return dict(zip(names, (coordinator, processes, rank, local), strict=True))


def join(coordinator: str | None, processes: int | None, process_id: int | None) -> None:
    """Join the other processes. With no arguments, JAX reads them from Slurm or Open MPI."""
    if platform.system() == "Windows":
        raise InputError(
            "--distributed and --coordinator: JAX cannot join several processes on Windows. "
            "One process uses all cores, and several can run under WSL"
        )
    arguments = _arguments(coordinator, processes, process_id)
    host, _, port = (coordinator or "").rpartition(":")
    bound = f"{listening_host(host)}:{port}" if coordinator else None
    jax.config.update("jax_enable_preemption_service", False)  # it would take over SIGTERM
    try:
        jax.distributed.initialize(
            **arguments,
            coordinator_bind_address=bound,
            heartbeat_timeout_seconds=SILENT_SECONDS,
            shutdown_timeout_seconds=WRITING_SECONDS,
        )
        route_collectives(coordinator)
        jax.devices()
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(f"the processes could not join: {error}") from None
    require_alike({"version": (source_digest(), jax.__version__, jaxlib.__version__)})


@contextlib.contextmanager
def needing_all() -> Iterator[None]:
    """Raise `ProcessLost` if a collective inside fails."""
    try:
        yield
    except (jax.errors.JaxRuntimeError, ValueError) as error:
        if jax.process_count() > 1 and any(name in str(error).lower() for name in ("gloo", "nccl")):
            raise ProcessLost from error
        raise


def least(numbers: Sequence[int]) -> list[int]:
    """Return each 32-bit number's least over all processes. All must call it together."""
    if jax.process_count() == 1:
        return list(numbers)
    firsts = tuple(jax.local_devices(process)[0] for process in range(jax.process_count()))
    one_each = Backend(firsts, "cpu")
    with needing_all(), jax.set_mesh(None):
        rows = one_each.place(np.tile(np.array(numbers, np.int32), (len(firsts), 1)), split=True)
        return list(to_host(_gathered(one_each, rows)).min(0).tolist())


_gathered = jax.jit(Backend.constrain, static_argnums=0)


def require_alike(facts: Mapping[str, object]) -> None:
    """Raise in all processes if any differs in one of these. All must call it together."""
    names = []
    for name, fact in facts.items() if jax.distributed.is_initialized() else ():
        digest = int(hashlib.sha256(repr(fact).encode()).hexdigest()[:7], 16)
        try:
            lowest, negated_highest = least([digest, -digest])
        except ProcessLost:
            raise InputError("another process of this run has failed; see its error") from None
        if lowest != -negated_highest:
            names.append(name)
    if names:
        raise ProcessesDiffer(
            f"the processes differ in their {', '.join(names)}. "
            "Start the same command, with the same files and installation, on every host"
        )
