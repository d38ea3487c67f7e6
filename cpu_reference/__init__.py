"""The method of Wu et al. (2021) in pure Python, written from its definitions.

It is meant to be read. The JAX kernels are tested against it, and share
no logic with it.
"""

from cpu_reference.decoder import time_plan
from cpu_reference.evaluator import Evaluator, decode
from cpu_reference.placing_order import rank_operations, similarity
from cpu_reference.sorting import crowding_distance, non_dominated_rank, survivors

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
