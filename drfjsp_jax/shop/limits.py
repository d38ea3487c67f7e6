"""Sizes past which input is refused, before anything is allocated for it."""

from drfjsp_jax.model.timing import MOST_TICKS
from drfjsp_jax.shop.errors import InputError

FILE_BYTES = 32 * 2**20
RESULT_BYTES = 1024 * 2**20
UNPACKED_BYTES = 64 * 2**20
NESTING = 32
JSON_CONTAINERS = 600_000
TABLE_ROWS = 250_000
TABLE_CELLS = 5_000_000
OPERATIONS = 50_000
MACHINES = 1_000
FIXTURES = 5_000
COPIES = 1_000
WORKERS = 1_000
FAMILIES = 50_000
CHANGEOVERS = 250_000  # a row counts once for each machine that it names
ARCS = 200_000
OPTIONS = 2_000_000
WEIGHT = 1_000_000
CALENDAR_DAYS = 1_096
SHIFTS = 5_000
CLOSED_PERIODS = 1_000_000  # machines with the same hours count once
WORKER_PERIODS = 5_000_000  # the same, over the pairs of a machine and a worker
DETAIL_LENGTH = 2_000
NAME_LENGTH = 200
TIME_DIGITS = 18
TICKS = MOST_TICKS


def require_within(place: str, count: int, limit: int, things: str) -> None:
    if count > limit:
        raise InputError(f"{place}: {count:,} {things}, but the limit is {limit:,}")
