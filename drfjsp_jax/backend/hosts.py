"""Joining several processes with `jax.distributed`."""

import os

from drfjsp_jax.problem.errors import InputError, shown


def join(coordinator: str | None, processes: int | None, process_id: int | None) -> None:
    """With no arguments, JAX reads them from Slurm or Open MPI."""
    given = coordinator, processes, process_id
    if any(value is not None for value in given):
        if coordinator is None or processes is None or process_id is None:
            raise InputError("--coordinator, --processes and --process-id are needed together")
        host, _, port = coordinator.rpartition(":")
        if not (host and port.isdecimal() and 0 < int(port) < 2**16):
            raise InputError(f"--coordinator: expected HOST:PORT, not {shown(coordinator)}")
        if process_id >= processes:
            raise InputError(f"--process-id: expected 0 to {processes - 1}, not {process_id}")
    elif not {"SLURM_PROCID", "OMPI_COMM_WORLD_RANK"} & os.environ.keys():
        raise InputError(
            "--distributed: this is not a task of srun or mpirun. "
            "Give --coordinator, --processes and --process-id instead"
        )
    import jax

    try:
        jax.distributed.initialize(*given, coordinator_bind_address=coordinator)
    except (RuntimeError, ValueError) as error:
        raise InputError(f"the processes could not join: {error}") from None
