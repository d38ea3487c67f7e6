"""`Evaluator.improve`: its arguments, and its promise that nothing gets worse."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np

from drfjsp_jax.backend.arrays import Array, choose
from drfjsp_jax.backend.calling import Caller, is_traced
from drfjsp_jax.backend.embedding import ArrayLike, as_array
from drfjsp_jax.backend.randomness import Key, bits_of
from drfjsp_jax.decoding.decoder import Tables
from drfjsp_jax.decoding.individuals import Individual
from drfjsp_jax.evaluating.arguments import Arguments, broadcast, integers, numbers, shaped
from drfjsp_jax.evaluating.decoders import Decoder
from drfjsp_jax.evaluating.programs import OBJECTIVE_VALUES, Improving, Wanted, improve
from drfjsp_jax.results.criteria import Criteria
from drfjsp_jax.search.annealing.improving import LocalSearch, local_search
from drfjsp_jax.search.annealing.parameters import Parameters
from drfjsp_jax.shop.errors import InputError, shown


class Improver:
    def __init__(self, decoder: Decoder, criteria: Criteria) -> None:
        if not criteria.built_in:
            raise InputError("improve: its moves serve built-in objectives, and there is none")
        self.decoder, self.criteria = decoder, criteria
        self._callers: dict[object, Caller[tuple[Tables, LocalSearch]]] = {}

    def _caller(self, vectorised: bool) -> Caller[tuple[Tables, LocalSearch]]:
        decoding = self.decoder.caller()
        if (decoding, vectorised) not in self._callers:
            shop, names = self.decoder.packing.shop, self.criteria.built_in
            search = local_search(shop, names, Parameters(), vectorised)
            self._callers[decoding, vectorised] = Caller((decoding.tables, search))
        return self._callers[decoding, vectorised]

    def _weights(self, given: ArrayLike) -> Array:
        weights = numbers(given, "weights", len(self.criteria.names))
        if not is_traced(weights) and not ((known := np.asarray(weights)) >= 0).all():
            raise InputError(f"weights: expected numbers from 0, not {known[~(known >= 0)][0]}")
        if not is_traced(weights) and np.isinf(np.asarray(weights)).any():
            raise InputError("weights: expected finite numbers")
        return weights.astype(np.float32)

    def __call__(
        self,
        key: Key,
        given: Arguments,
        weights: ArrayLike,
        effort: ArrayLike,
        evaluate: Callable[..., jax.Array],
    ) -> tuple[jax.Array, jax.Array]:
        decoder, size, passes = self.decoder, self.decoder.packing.shop.operations, as_array(effort)
        if passes.dtype.kind not in "iu" or not (is_traced(passes) or np.min(passes) >= 0):
            raise InputError(f"effort: expected a whole number of passes, not {shown(effort)}")
        parts = {
            "population": (integers(given.population, "population", size), 1),
            "modes": (None if given.modes is None else integers(given.modes, "modes", size), 1),
            "weights": (self._weights(weights), 1),
            "effort": (passes.astype(np.int32), 0),
        }
        (jobs, modes, prices, passes), batch = broadcast(parts)
        rows = Improving(
            Individual(jobs, modes), prices, as_array(bits_of(key, (len(jobs),))), passes
        )
        backend = decoder.backend_for(rows.individual, Wanted((OBJECTIVE_VALUES,), insertion=False))
        columns = tuple(map(self.criteria.names.index, self.criteria.built_in))
        outputs = self._caller(backend.vectorised)(improve, backend, columns, rows)
        decoder.require_valid(outputs, batch, given)
        better = outputs["population"], outputs["modes"]
        if self.criteria.functions:  # the search did not see them
            start = jnp.asarray(jobs), outputs["first modes"]
            rise = evaluate(*better, insertion=False) - evaluate(*start, insertion=False)
            is_worse = ~(jnp.where(prices > 0, prices * rise.astype(np.float32), 0).sum(1) <= 0)
            better = choose(is_worse[:, None] & (better[0] >= 0), start, better)
        return shaped(better, batch)
