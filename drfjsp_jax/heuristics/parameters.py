"""The construction heuristics' tuning values."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, NonNegativeFloat, NonNegativeInt, PositiveInt


class Tuning(BaseModel):
    """Values that are checked when they are set, and can be static arguments of a program."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True, validate_default=True)


class Construction(Tuning):
    # The heuristics after the first read so many modes in all: a better start, for a later one.
    effort: NonNegativeInt = 300_000
    # How much dearer than its cheapest a dispatched mode may be: less waiting, for more work.
    tolerance: Annotated[float, Field(ge=1)] = 1.15
    # Of one operation, and of a whole shop. More take longer to dispatch.
    most_modes: PositiveInt = 12
    most_modes_in_all: PositiveInt = 150_000
    # The priority that one tick of setup time is worth: fewer mounts, for urgent jobs waiting.
    patience: NonNegativeFloat = 30
    other_patiences: tuple[NonNegativeFloat, ...] = (1e4, 3)
    # Patiences, each with the price of waiting for a fixture. The best of them is a matter of luck.
    idlings: tuple[tuple[float, float], ...] = (30, 3), (16, 3), (20, 2), (16, 4), (45, 4)
    idling_from: PositiveInt = 500  # operations. Annealing soon overtakes them on fewer.
