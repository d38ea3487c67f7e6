"""Reading compiled programs."""

from drfjsp_jax.kernels.machine_code import PREFIX


def kernels_and_loops(program):
    """How many compiled kernels a program's text calls, and how many loops it leaves to XLA."""
    return program.count(f'custom_call_target="{PREFIX}'), program.count(" while(")
