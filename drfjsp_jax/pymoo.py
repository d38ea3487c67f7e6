"""A shop as a pymoo problem. It needs the ``pymoo`` extra."""

from typing import Any

import numpy as np

from drfjsp_jax.model.shop import Vector
from drfjsp_jax.results.result import Result
from drfjsp_jax.shop.errors import InputError, notify, shown

try:
    from pymoo.core.problem import Problem
except ImportError as error:
    raise ImportError("drfjsp_jax.pymoo needs pymoo: install the project's pymoo extra") from error

from drfjsp_jax.backend.arrays import Array, table_size
from drfjsp_jax.backend.embedding import ArrayLike
from drfjsp_jax.evaluating.arguments import Arguments
from drfjsp_jax.evaluating.evaluator import Evaluator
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
    modes
        Whether as many variables again follow, one for each operation's mode. Each is a key from
        0 to 1, of which the operation's modes have equal parts. The order then needs ``"keys"``.
    insertion
        As in an evaluator's call.
    **decoder
        Arguments of `Evaluator`, such as ``objectives``.
    """

    def __init__(
        self,
        instance: Instance,
        *,
        encoding: str = "auto",
        modes: bool = False,
        insertion: bool = True,
        **decoder: Any,
    ) -> None:
        if encoding not in ENCODINGS:
            raise InputError(f"encoding: expected {', '.join(ENCODINGS)}, not {shown(encoding)}")
        if modes and encoding == "permutation":
            raise InputError("modes: they are keys, so they cannot be part of a permutation")
        self.evaluator, self.encoding = (
            Evaluator(instance, **decoder),
            "keys" if modes else encoding,
        )
        self.has_modes, self.insertion = modes, insertion
        size, objectives = len(self.evaluator.instance.operations), len(self.evaluator.objectives)
        highest = 1 if modes else max(size - 1, 1)
        super().__init__(n_var=size * (2 if modes else 1), n_obj=objectives, xl=0, xu=highest)

    def _rows(self, variables: ArrayLike) -> Vector:
        rows = np.atleast_2d(variables)
        if rows.dtype.kind not in "iuf" or rows.shape[1:] != (self.n_var,):
            raise InputError(f"variables: expected numbers of shape [P, {self.n_var}]")
        return rows

    def modes(self, variables: ArrayLike) -> Array | None:
        """Return the modes of rows of variables, or None if the choice rule decides."""
        if not self.has_modes:
            return None
        count, keys = (
            np.asarray(self.evaluator.modes.count),
            self._rows(variables)[:, self.n_var // 2 :],
        )
        if not ((keys >= 0) & (keys <= 1)).all():
            raise InputError("variables: the keys of the modes must be from 0 to 1")
        return np.minimum(keys * count, count - 1).astype(np.int32)

    def _arguments(self, variables: ArrayLike) -> Arguments:
        return Arguments(self.chromosomes(variables), self.modes(variables), None, self.insertion)

    def chromosomes(self, variables: ArrayLike) -> Array:
        """Rows of variables as rows of jobs."""
        steps = np.arange(len(self.evaluator.instance.operations))
        rows = self._rows(variables)[:, : len(steps)]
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

    def schedules(self, variables: ArrayLike) -> list[Schedule]:
        """The schedules of rows of variables, such as a pymoo result's ``X``."""
        return self.evaluator.schedules(*self._arguments(variables))

    def result(self, variables: ArrayLike) -> Result:
        """The non-dominated rows, as from `Evaluator.result`."""
        return self.evaluator.result(*self._arguments(variables))

    def _evaluate(self, x: Array, out: dict[str, Array], *args: object, **kwargs: object) -> None:
        # pymoo's batches vary in size, and each new size would be compiled.
        batch = np.resize(x, (table_size(len(x)), x.shape[1]))
        out["F"] = self.evaluator.exact_values(self._arguments(batch))[: len(x)]
