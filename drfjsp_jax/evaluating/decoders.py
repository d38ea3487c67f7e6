"""One shop's decoder at one tick, from a call's arguments to named outputs."""

from collections.abc import Callable, Hashable
from functools import cached_property, partial

import jax
import numpy as np

from drfjsp_jax.backend.calling import Caller, is_traced
from drfjsp_jax.backend.contest import sample_size, winner
from drfjsp_jax.backend.layout import Backend
from drfjsp_jax.decoding.decoder import Tables
from drfjsp_jax.decoding.individuals import Individual, sample_like
from drfjsp_jax.decoding.placing_order import Similarities
from drfjsp_jax.decoding.tables import need_matrix, tables_of
from drfjsp_jax.evaluating.arguments import (
    Arguments,
    Shape,
    individuals_of,
    leaves_no_choice,
    refuse,
)
from drfjsp_jax.evaluating.programs import VALID, Outputs, Wanted, evaluate
from drfjsp_jax.packing.decoder_settings import DecoderSettings, inserts
from drfjsp_jax.packing.packing import Packing
from drfjsp_jax.shop.instance import Instance


class Decoder:
    """``may_round`` says that the user chose the tick, and so accepts what it does to durations."""

    def __init__(
        self,
        instance: Instance,
        objectives: tuple[str, ...],
        settings: DecoderSettings,
        backend: Backend,
        may_round: bool,
    ) -> None:
        self.packing, self.backend, self.may_round = Packing(instance), backend, may_round
        self._tables = tables_of(self.packing, objectives, *settings)
        self._callers: dict[Hashable, Caller[Tables]] = {}
        self._winners: dict[Hashable, Backend] = {}

    @cached_property
    def _similarities(self) -> Similarities:
        return Similarities.of(need_matrix(self.packing.instance))

    def caller(self, has_threshold: bool = False) -> Caller[Tables]:
        """Return the caller whose tables have the precision that JAX has now."""
        real = jax.dtypes.canonicalize_dtype(float)
        # On an accelerator, even a ranking that is skipped takes registers.
        ranks = has_threshold or not self.backend.accelerated
        if (real, ranks) not in self._callers:
            tables = self._tables if ranks else self._tables.without_idle_ranking()
            units = tables.units._replace(tick=tables.units.tick.astype(real))
            self._callers[real, ranks] = Caller(tables._replace(units=units))
        return self._callers[real, ranks]

    def rows(self, given: Arguments) -> tuple[Individual, Shape]:
        return individuals_of(self.packing, self._similarities, given, self.may_round)

    def backend_for(self, rows: Individual, wanted: Wanted) -> Backend:
        """Return the devices and the layout that suit such a call."""
        if jax.process_count() > 1 and is_traced(rows):
            return self.backend  # several may share the caller's program, and must not differ
        if not self.backend.contested:
            return self.backend.for_work(rows.jobs.size)
        size, caller = sample_size(len(rows.jobs)), self.caller(rows.least_level is not None)
        key = wanted, tuple(None if array is None else array.dtype.name for array in rows), size

        def prepare(backend: Backend) -> Callable[[], object]:
            sample = backend.place(sample_like(rows, self.packing.shop, size))
            return partial(evaluate, backend, wanted, caller.placed(backend), sample)

        if key not in self._winners:
            self._winners[key] = winner(self.backend, (key, caller.tables), prepare)
        return self._winners[key]

    def require_valid(self, outputs: Outputs, batch: Shape, given: Arguments) -> None:
        """Refuse the first invalid row, unless that is not known yet."""
        if not is_traced(outputs[VALID]) and not (valid := np.asarray(outputs[VALID])).all():
            refuse(self.packing, int(valid.argmin()), batch, given, self.may_round)

    def __call__(self, outputs: tuple[str, ...], given: Arguments) -> tuple[Outputs, Shape]:
        """Return these outputs with a row for each individual, and the shape of the rows."""
        wanted = Wanted(outputs, inserts(given.insertion, given.durations is not None))
        rows, batch = self.rows(given)
        if self.backend.accelerated and not wanted.insertion and given.modes is not None:
            rows = rows.all_given() if leaves_no_choice(given.modes) else rows
        caller = self.caller(given.threshold is not None)
        results: Outputs = caller(evaluate, self.backend_for(rows, wanted), wanted, rows)
        self.require_valid(results, batch, given)
        return results, batch
