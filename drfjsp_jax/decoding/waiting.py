"""What each operation of a decoded schedule waited for, and which are critical."""

from __future__ import annotations

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from drfjsp_jax.backend.arrays import (
    INT,
    Array,
    as_long_as,
    choose,
    gather,
    get,
    precedes,
    put,
    repeat,
)
from drfjsp_jax.backend.columns import Row
from drfjsp_jax.decoding.decoded import Decoded
from drfjsp_jax.decoding.links import AWAITED
from drfjsp_jax.decoding.packed import MODE, STATE, PackedShop
from drfjsp_jax.model.timing import Before

NOTHING = -1


class Cause(NamedTuple):
    """The greatest of these is what an operation waits for."""

    moment: Array  # from which it could be processed, if this were all that it needs
    since: Array  # when this was over. Closed hours can make several moments equal.
    operation: Array  # or `NOTHING` for a release or a resource's state


class Ended(NamedTuple):
    """The times of a node: an operation, or the state of a resource or of a job."""

    operation: Array
    let_go: Array
    end: Array
    free: Array
    handed_on: Array
    machine: Array


def _ended(shop: PackedShop, decoded: Decoded, node: Array) -> Ended:
    timing, size, state = shop.timing, shop.traits.operations, Row(shop.state, node, STATE)
    op = jnp.minimum(node, size - 1)
    mode, end = shop.mode(get(decoded.mode, op)), get(decoded.end, op)
    free, let_go = timing.unloaded(shop.calendars, mode, end), end
    if timing.workers:
        let_go = timing.times(shop.calendars, mode, get(decoded.start, op)).let_go
    handed_on = timing.after_wait(mode, timing.hand_over(end, free, get(decoded.goes_on, op)))
    at_first = Ended(INT(NOTHING), state.end, state.end, state.free, state.end, state.partner)
    return choose(node < size, Ended(op, let_go, end, free, handed_on, mode.machine), at_first)


def _neighbours(shop: PackedShop, decoded: Decoded) -> list[Array]:
    """Return by operation the node before it on its machine, its fixture and with its worker."""
    modes = MODE.of(gather(shop.modes, decoded.mode))

    def in_placing_order(resource: Array) -> Array:
        def serve(position: Array, lists: tuple[Array, Array]) -> tuple[Array, Array]:
            (last, before), op = lists, get(decoded.order, position)
            used = get(resource, op)
            return put(last, used, op), put(before, op, get(last, used))

        start = jnp.arange(len(shop.state), dtype=INT), jnp.zeros_like(resource)
        return repeat(0, len(resource), serve, start)[1]

    sides = decoded.neighbours or map(in_placing_order, (modes.machine, modes.fixture))
    return [*sides, in_placing_order(modes.worker if shop.timing.workers else modes.machine)]


def _later(one: Cause, other: Cause) -> Cause:
    return choose(precedes(one, other), other, one)


def _job_cause(shop: PackedShop, decoded: Decoded, op: Array, vectorised: bool) -> Cause:
    node, mode = shop.node(op), shop.mode(get(decoded.mode, op))

    def also(other: Array, latest: Cause) -> Cause:
        awaited = _ended(shop, decoded, other)
        ready = shop.timing.arrival(shop.trips, awaited.handed_on, awaited.machine, mode)
        return _later(latest, Cause(ready, ready, awaited.operation))

    release = node.release if shop.traits.floor else INT(0)
    cause = also(node.job_before, Cause(release, release, INT(NOTHING)))
    return shop.links.fold(op, AWAITED, also, cause, vectorised) if shop.links else cause


def waits_for(shop: PackedShop, decoded: Decoded, vectorised: bool) -> Array:
    """Return for each operation the one that let it start, or `NOTHING`.

    The timing rule rises with each of its inputs, and takes the latest of them. So the input
    that decides is the one that gives the latest moment when all the others are 0.
    """
    timing, zero = shop.timing, INT(0)

    def of_operation(nodes: list[Array]) -> Array:
        op, mode = nodes[0], shop.mode(get(decoded.mode, nodes[0]))
        machine, fixture, worker = (_ended(shop, decoded, node) for node in nodes[1:])
        joins, change = get(decoded.joins, op), get(decoded.changeover, op)
        idle = Before(joins, zero, zero, zero, zero, zero)

        def moment(ready: Array = zero, **times: Array) -> Array:
            return timing.loaded(shop.calendars, mode, idle._replace(**times), ready)

        cause = _job_cause(shop, decoded, op, vectorised)
        if timing.attached:
            cause = cause._replace(moment=jnp.maximum(moment(cause.since), cause.since))
        freed = moment(last_end=machine.end, machine_free=machine.free, changeover=change)
        since = jnp.where(joins, machine.end, machine.free)
        cause = _later(cause, Cause(freed, since, machine.operation))
        if timing.fixtures:
            on_fixture = Cause(moment(fixture_free=fixture.free), fixture.free, fixture.operation)
            cause = choose(joins, cause, _later(cause, on_fixture))
        if timing.workers:
            freed = moment(worker_free=worker.let_go, changeover=change)
            with_worker = _later(cause, Cause(freed, worker.let_go, worker.operation))
            cause = choose(mode.worker == mode.machine, cause, with_worker)
        return cause.operation

    nodes = [jnp.arange(shop.traits.operations, dtype=INT), *_neighbours(shop, decoded)]
    return jax.vmap(of_operation)(nodes) if vectorised else lax.map(of_operation, nodes)


def critical(shop: PackedShop, decoded: Decoded, awaited: Array, vectorised: bool) -> Array:
    """Mark the operations that finish at the makespan, what they waited for, and so on."""
    finish = shop.timing.after_wait(MODE.of(gather(shop.modes, decoded.mode)), decoded.end)
    size, is_last = len(finish), finish == finish.max()
    # A chain that has ended stays on a spare entry, which is marked from the start.
    step: Array = jnp.append(jnp.where(awaited == NOTHING, size, awaited), INT(size))
    if vectorised:  # each round doubles the length of the step
        marks = jnp.append(is_last, True)
        for _ in range(size.bit_length()):
            marks, step = marks.at[step].max(marks), gather(step, step)
        return marks[:size]

    def from_operation(op: Array, marks: Array) -> Array:
        return as_long_as(
            lambda walk: ~get(walk[1], walk[0]),
            lambda walk: (get(step, walk[0]), put(walk[1], walk[0], True)),
            (jnp.where(get(is_last, op), op, size), marks),
        )[1]

    return repeat(0, size, from_operation, jnp.arange(size + 1, dtype=INT) == size)[:size]
