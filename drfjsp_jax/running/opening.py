"""The plans that a run starts from. Timing them shows how long its finishing will take."""

import time
from itertools import islice

from drfjsp_jax.problem.plan import to_schedule
from drfjsp_jax.problem.starts import starts
from drfjsp_jax.running.checking import Checker
from drfjsp_jax.running.request import Request
from drfjsp_jax.search.algorithm import Seed

_START_OPTIONS = 150_000  # the further starts of a shop have this many options together
_FRONT_STEPS = 20_000, 100_000  # a thinned front may have so many in all, as time allows
_FINISHING = 0.15  # the share of a time limit that its schedules should take
_SLOWEST = 5e-5  # seconds to check a step. A longer measurement was a hiccup.
_WRITING, _LISTS = 2, 14  # for each schedule and once, in units of the time to check one


class Opening:
    """``kept`` are the user's schedules, and ``fallback`` is a dispatch rule's.

    ``front_size`` is the most schedules that are worth the time to finish them, or None for all.
    """

    def __init__(self, request: Request, checker: Checker) -> None:
        shop, packing = request.instance, checker.packing
        fresh = checker.free_form and request.earlier is None
        more = fresh * _START_OPTIONS // len(packing.shop.used_options)
        plans = [*request.kept, *(make() for make in islice(starts(shop, request.pair), 1 + more))]
        began, warm, most = time.monotonic(), len(request.kept), _SLOWEST * len(shop.operations)
        plans[: warm + 1] = map(checker.tidied, plans[: warm + 1])
        timed = [to_schedule(shop, plan) for plan in plans[: warm + 1]]
        self.kept, self.fallback = [*map(checker.checked, timed[:warm])], timed[warm]
        each = min((time.monotonic() - began) / len(timed), 2 * most)
        # A dispatched plan has few waits to close, and an annealed one has many.
        each *= 2.5 if checker.free_form else 1
        timed += [to_schedule(shop, plan) for plan in plans[warm + 1 :]]
        began = time.monotonic()
        checker.checked(self.fallback)
        check = min(time.monotonic() - began, most)
        self._seconds_each, self._seconds_once = each + _WRITING * check, _LISTS * check
        self.front_size = self._front_size(request) if fresh else None
        seeds = [*map(Seed, map(packing.packed, plans), map(checker.ticks, timed))]
        self.seeds, self.starts = seeds[:warm], seeds[warm:]

    def _front_size(self, request: Request) -> int:
        least, most = (steps // len(request.instance.operations) for steps in _FRONT_STEPS)
        settings = request.settings
        if settings.time_limit and not settings.generations:
            most = min(most, int(_FINISHING * settings.time_limit / max(self._seconds_each, 1e-9)))
        return max(8, least, most)

    def seconds_to_finish(self, members: int) -> float:
        """To build, check and write the schedules and lists, less a second of leeway."""
        members = min(members, self.front_size or members)
        return max(0.0, self._seconds_each * members + self._seconds_once - 1)
