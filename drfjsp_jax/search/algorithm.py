"""What the run loop needs of a search."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

from drfjsp_jax.backend.arrays import Array
from drfjsp_jax.backend.layout import Backend
from drfjsp_jax.decoding.timeline import Timeline
from drfjsp_jax.pareto.archive import Archive
from drfjsp_jax.problem.instance import Instance
from drfjsp_jax.problem.plan import Plan, to_schedule
from drfjsp_jax.problem.schedule import Schedule

Objective = Callable[[Timeline], Array]


class Member(NamedTuple):
    """A schedule of the archive, on the host. Without starts, it has the earliest."""

    order: Array
    choice: Array
    starts: Array = None

    def schedule(self, instance: Instance) -> Schedule:
        starts = None if self.starts is None else self.starts.tolist()
        return to_schedule(instance, Plan(self.order.tolist(), self.choice.tolist()), starts)


class Algorithm(Protocol):
    """A state is a named tuple of arrays with an ``archive``. It is all that a run carries."""

    first_generation: int
    backend: Backend

    def default_generations(self) -> int: ...

    def bytes_per_individual(self) -> int:
        """An upper estimate for one device, without the bounded working memory."""

    def initial(self, seeds: Sequence[Plan]) -> Any:
        """The state before the first generation, on the host."""

    def to_device(self, state: Any) -> Any: ...

    def to_host(self, state: Any) -> Any: ...

    def advance(self, state: Any, first: int, count: int, last: int) -> tuple[Any, int]:
        """The state after ``count`` generations from ``first``, and the evaluations made.

        The run is expected to end with generation ``last``. ``state`` is donated.
        """

    def members(self, archive: Archive) -> list[Member]: ...
