"""A shop as a pymoo problem. It needs the ``pymoo`` extra."""

from typing import Any

import numpy as np

from drfjsp_jax.results.result import Result
from drfjsp_jax.shop.errors import InputError, notify, shown

try:
    from pymoo.core.problem import Problem
except ImportError as error:
    raise ImportError("drfjsp_jax.pymoo needs pymoo: install the project's pymoo extra") from error

from drfjsp_jax.decoding.evaluator import Evaluator
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.schedule import Schedule

ENCODINGS = ("auto", "permutation", "keys")


class ShopProblem(Problem):
    """The objectives of a permutation of the operations, or of random keys.

    Parameters
    ----------
    encoding
        ``"permutation"``, as from pymoo's permutation operators, or ``"keys"``, whose sorting
        gives the permutation. ``"auto"`` takes integers for the one and floats for the other.
    **decoder
        Arguments of `Evaluator`, such as ``objectives``.
    """

    def __init__(self, instance: Instance, *, encoding: str = "auto", **decoder: Any) -> None:
        if encoding not in ENCODINGS:
            raise InputError(f"encoding: expected {', '.join(ENCODINGS)}, not {shown(encoding)}")
        self.evaluator, self.encoding = Evaluator(instance, **decoder), encoding
        size, objectives = len(instance.operations), len(self.evaluator.objectives)
        super().__init__(n_var=size, n_obj=objectives, xl=0, xu=max(size - 1, 1))

    def chromosomes(self, variables: Any) -> Any:
        """Rows of variables as rows of jobs."""
        rows, steps = np.atleast_2d(variables), np.arange(self.n_var)
        if rows.dtype.kind not in "iuf" or rows.shape[1:] != steps.shape:
            raise InputError(f"variables: expected numbers of shape [P, {self.n_var}]")
        jobs, auto = np.array(self.evaluator.instance.job_of), self.encoding == "auto"
        if self.encoding == "keys" or (auto and rows.dtype.kind == "f"):
            if auto and rows.size > len(rows) and (rows % 1 == 0).all():
                notify(
                    "the variables are floats, so they are taken for random keys, but all are "
                    "whole. Give ShopProblem encoding='permutation' or encoding='keys'"
                )
            return jobs[rows.argsort(axis=1, kind="stable")]
        for row in np.flatnonzero((np.sort(rows, 1) != steps).any(1))[:1]:
            raise InputError(f"variables, row {row}: it is no permutation of 0 to {steps[-1]}")
        return jobs[rows.astype(int)]

    def schedules(self, variables: Any) -> list[Schedule]:
        """The schedules of rows of variables, such as a pymoo result's ``X``."""
        return self.evaluator.schedules(self.chromosomes(variables))

    def result(self, variables: Any) -> Result:
        """The non-dominated rows, as from `Evaluator.result`."""
        return self.evaluator.result(self.chromosomes(variables))

    def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        jobs = self.chromosomes(x)
        # pymoo's batches vary in size, and each new size would be compiled.
        batch = np.resize(jobs, (1 << (len(jobs) - 1).bit_length(), jobs.shape[1]))
        out["F"] = self.evaluator._exact_values(batch)[: len(jobs)]
