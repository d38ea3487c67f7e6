"""`generate`: from a user's wishes to the generator's steps."""

from collections.abc import Callable, Iterable
from typing import Annotated, Literal

from pydantic import Field

from drfjsp_jax.checking.building import checked_record
from drfjsp_jax.generating import generator
from drfjsp_jax.generating.factories import USUAL_ORDERS, factory_shop
from drfjsp_jax.shop.errors import InputError
from drfjsp_jax.shop.instance import Instance, require_instance
from drfjsp_jax.shop.values import Record, Seed, Time, Whole

SIZE = ("jobs", "operations", "machines")
Range = tuple[Time, Time]
Spelling = Callable[[str], str]  # of an argument's name, in a message


class Recipe(Record):
    preset: Literal["factory", "factory-plain"] | None = None
    jobs: Whole | None = None
    operations: Whole | None = None
    machines: Whole | None = None
    flexibility: Whole | None = None
    fixtures: Whole | None = None
    most_fixtures: Whole | None = None
    setup_range: Range = generator.SETUP_RANGE
    workers: Whole | None = None
    due: Annotated[float, Field(strict=True)] | None = None
    week: bool = False
    floor: bool = False
    transport: Range | None = None
    seed: Seed = 0

    def refuse(self, names: Iterable[str], reason: str, spelt: Spelling) -> None:
        if wrong := [spelt(name) for name in names if name in self.model_fields_set]:
            raise InputError(*(f"{name}: it cannot be used, because {reason}" for name in wrong))

    def _plain(self, source: Instance | None, spelt: Spelling) -> Instance:
        if source is not None:
            self.refuse((*SIZE, "flexibility"), "the shop comes from a source", spelt)
            return source
        if self.jobs is None or self.operations is None or self.machines is None:
            jobs, operations, machines = map(spelt, SIZE)
            raise InputError(
                f"give a plain shop as the source, or {jobs}, {operations} and {machines}"
            )
        size = self.jobs, self.operations, self.machines
        return generator.random_shop(*size, flexibility=self.flexibility, seed=self.seed)

    def _with_rules(self, shop: Instance, spelt: Spelling) -> Instance:
        if self.workers is not None:
            self.refuse(("fixtures", "most_fixtures", "setup_range"), "there are workers", spelt)
            shop = generator.add_workers(shop, self.workers, self.seed)
        elif self.fixtures == 0:
            self.refuse(("most_fixtures", "setup_range"), "there are no fixtures", spelt)
        elif not (shop.fixtures and self.model_fields_set - {"seed"} == {"transport"}):
            counts = {"fixtures": self.fixtures, "most": self.most_fixtures}
            shop = generator.add_fixtures(
                shop, **counts, setup_range=self.setup_range, seed=self.seed
            )
        if self.due is not None:
            shop = generator.add_due_dates(shop, self.due, self.seed)
        shop = generator.add_week(shop, self.seed) if self.week else shop
        return generator.add_floor_rules(shop, self.seed) if self.floor else shop

    def shop(self, source: Instance | None, spelt: Spelling = str) -> Instance:
        if self.preset is None:
            shop = self._with_rules(self._plain(source, spelt), spelt)
        elif source is not None:
            raise InputError(f"{source.name}: a factory is made from no source")
        else:
            fixed = (
                k for k in Recipe.model_fields if k not in ("preset", "jobs", "transport", "seed")
            )
            self.refuse(fixed, "the preset fixes it", spelt)
            orders = USUAL_ORDERS if self.jobs is None else self.jobs
            shop = factory_shop(orders, self.preset == "factory", self.seed)
        return generator.add_transport(shop, self.transport, self.seed) if self.transport else shop


def generate(source: Instance | None = None, **wishes: object) -> Instance:
    """Return a random shop, or ``source`` with more rules, as ``drfjsp generate`` makes it.

    Parameters
    ----------
    source
        A plain shop, to which fixtures are added by the paper's recipe. One that has fixtures can
        get ``transport``.
    jobs, operations, machines, flexibility
        In place of a source: the size, with the operations of each job, and the most machines of
        one operation (3).
    fixtures, most_fixtures, setup_range
        How many there are (as many as machines; 0 for none), the most of one operation (3), and
        the least and the greatest time to load or unload (0.1 and 2).
    workers
        So many workers, in place of fixtures.
    due
        Jobs are due at this times their work.
    week, floor
        Add shifts, downtime and a state; add setters, changeovers, waits and assemblies.
    transport
        The least and the greatest time from one machine to another.
    preset
        ``"factory"`` or ``"factory-plain"``, of so many ``jobs``.
    seed
        The same seed gives the same shop. The default is 0.
    """
    if source is not None:
        require_instance(source)
    given = {name: value for name, value in wishes.items() if value is not None}
    return checked_record(Recipe, given, "generate").shop(source)
