"""What the run loop needs of a search."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol, Self, TypeVar

from drfjsp_jax.backend.layout import Backend
from drfjsp_jax.model.shop import Solution
from drfjsp_jax.pareto.archive import Archive
from drfjsp_jax.results.result import Population


class Limits(NamedTuple):
    """The limits of a run that was given none."""

    generations: int
    time_limit: float | None = None


class SearchState(Protocol):
    """A named tuple of arrays. It is all that a run carries."""

    @property
    def archive(self) -> Archive: ...

    def _replace(self, *, archive: Archive) -> Self: ...


State = TypeVar("State", bound=SearchState)


class Algorithm(Protocol[State]):
    first_generation: int
    default_limits: Limits
    constructs: bool  # whether it starts from several constructed solutions
    backend: Backend

    def bytes_per_individual(self) -> int:
        """An upper estimate for one device, without the bounded working memory."""

    def initial(
        self, kept: Sequence[Solution], constructed: Sequence[Solution], given: Population | None
    ) -> State:
        """The state before the first generation, on the host.

        ``kept`` are the user's solutions. If they are the best of a population, that is ``given``.
        """

    def last_population(self, state: State) -> Population:
        """Return the individuals of a state on the host."""

    def to_device(self, state: State) -> State: ...

    def to_host(self, state: State) -> State: ...

    def evaluations(self, first: int, count: int) -> int:
        """Return how many evaluations so many generations make, from ``first`` on."""

    def advance(self, state: State, first: int, count: int, last: int) -> State:
        """Return the state after ``count`` generations from ``first``.

        The run is expected to end with generation ``last``. ``state`` is donated.
        """

    def members(self, archive: Archive) -> list[Solution]: ...
