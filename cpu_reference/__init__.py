"""The method of Wu et al. (2021) in pure Python, written from its definitions.

It is meant to be read. The JAX kernels are tested against it, and share
no logic with it.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cpu_reference.decoder import time_plan
from cpu_reference.placing_order import rank_operations, similarity
from cpu_reference.sorting import crowding_distance, non_dominated_rank, survivors

if TYPE_CHECKING:
    from cpu_reference.evaluator import Evaluator, decode

__all__ = [
    "Evaluator",
    "crowding_distance",
    "decode",
    "non_dominated_rank",
    "rank_operations",
    "similarity",
    "survivors",
    "time_plan",
]


def __getattr__(name: str) -> Any:
    """Only the door for arrays needs NumPy, so it is imported on first use."""
    if name not in ("Evaluator", "decode"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("cpu_reference.evaluator"), name)
