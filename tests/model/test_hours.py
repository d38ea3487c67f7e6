"""The four calendars' arithmetic, against counting ticks one by one."""

from decimal import Decimal
from types import SimpleNamespace

import jax
import numpy as np
from hypothesis import given, settings

from cpu_reference.working_hours import WorkingHours
from drfjsp_jax.decoding.breaks import Calendars, breaks_of
from drfjsp_jax.model.timing import Calendar
from drfjsp_jax.shop.hours import Hours
from tests import shops

CASES = [(moment, work) for moment in range(40) for work in range(9)]


def draw_breaks(draw):
    edges = sorted(draw.sample(range(36), 2 * draw.randint(1, 6)))
    breaks = list(zip(edges[::2], edges[1::2], strict=True))
    return breaks, [tick for tick in range(-20, 99) if not any(a <= tick < b for a, b in breaks)]


def by_counting(breaks, open_ticks, moment, work):
    """The end of work from the moment, the start of work up to it, and the first start."""
    ahead, behind = [t for t in open_ticks if t >= moment], [t for t in open_ticks if t < moment]
    if work:
        return ahead[work - 1] + 1, behind[-work], ahead[0]
    return moment, moment, next((b for a, b in breaks if a < moment < b), moment)


def in_model(hours, moment, work, where):
    end = hours.after(moment, work)
    start = where(
        work > 0,
        hours.before(end, work),
        where(hours.reopened(moment) > moment, hours.reopened(moment), moment),
    )
    return end, hours.before(moment, work), start


@settings(max_examples=40)
@given(shops.randoms)
def test_on_the_host(draw):
    breaks, open_ticks = draw_breaks(draw)
    exact = [(Decimal(a), Decimal(b)) for a, b in breaks]
    named, reference, model = Hours(exact), WorkingHours(exact), Calendar(breaks)
    for case in CASES:
        end, _, start = expected = by_counting(breaks, open_ticks, *case)
        assert (named.after(*case), named.before(*case), named.start_from(*case)) == expected
        assert (reference.after(*case), reference.start_from(*case)) == (end, start)
        assert in_model(model, *case, model.where) == expected
        assert named.open_until(case[0]) == sum(0 <= tick < case[0] for tick in open_ticks)


@jax.jit
def in_kernel(tables, cases):
    hours = Calendars(tables)[np.int32(0)]
    return jax.vmap(lambda case: in_model(hours, *case, jax.numpy.where))(cases)


@settings(max_examples=20)
@given(shops.randoms)
def test_in_a_kernel(draw):
    breaks, open_ticks = draw_breaks(draw)
    tables = breaks_of(SimpleNamespace(rules={"breaks"}, hours=[Calendar(breaks)]), 0, 1)
    expected = [[*by_counting(breaks, open_ticks, *case)] for case in CASES]
    assert np.transpose(in_kernel(tables, np.int32(CASES))).tolist() == expected
