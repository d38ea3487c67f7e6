"""A shop as a pymoo problem. It needs the ``pymoo`` extra."""

from typing import Any

import numpy as np

try:
    from pymoo.core.problem import Problem
except ImportError as error:
    raise ImportError("drfjsp_jax.pymoo needs pymoo: install the project's pymoo extra") from error

from drfjsp_jax.decoding.evaluator import Evaluator
from drfjsp_jax.problem.instance import Instance
from drfjsp_jax.problem.schedule import Schedule


class ShopProblem(Problem):
    """Makespan and setup time of a permutation of the operations, or of random keys.

    Integer variables are a permutation, as from pymoo's permutation operators. Real
    variables are keys, whose sorting gives the permutation. Keyword arguments go to
    `Evaluator`.
    """

    def __init__(self, instance: Instance, **decoder: Any) -> None:
        size = len(instance.operations)
        super().__init__(n_var=size, n_obj=2, xl=0, xu=max(size - 1, 1))
        self.evaluator = Evaluator(instance, **decoder)

    def chromosomes(self, variables: Any) -> Any:
        """Rows of variables as rows of jobs."""
        rows = np.atleast_2d(variables)
        order = rows if rows.dtype.kind in "iu" else rows.argsort(axis=1, kind="stable")
        return np.array(self.evaluator.instance.job_of)[order]

    def schedules(self, variables: Any) -> list[Schedule]:
        """The schedules of rows of variables, such as a pymoo result's ``X``."""
        return self.evaluator.schedules(self.chromosomes(variables))

    def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        jobs = self.chromosomes(x)
        # pymoo's batches vary in size, and each new size would be compiled.
        batch = np.resize(jobs, (1 << (len(jobs) - 1).bit_length(), jobs.shape[1]))
        ticks = np.asarray(self.evaluator.ticks(batch))[: len(jobs)]
        out["F"] = ticks * float(self.evaluator.instance.tick)
