"""The model as the decoder's fixed-shape tables.

Operations, resources and jobs share one numbering of *nodes*, in that order. A resource's node
is both ends of the list of the operations that it serves. A job's node stands before its first
operation and behind its last.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import numpy as np

from drfjsp_jax.backend.arithmetic import KernelTiming, in_kernels
from drfjsp_jax.backend.arrays import Array, Scalar, padded, table_size
from drfjsp_jax.backend.columns import Columns, Row
from drfjsp_jax.decoding.breaks import Breaks, Calendars, breaks_of
from drfjsp_jax.decoding.changeovers import ChangeoverTable, changeover_table
from drfjsp_jax.decoding.links import Links, links_of
from drfjsp_jax.decoding.trips import TripTable, trip_table
from drfjsp_jax.model.objectives import OBJECTIVES
from drfjsp_jax.model.shop import BASIC, Job, Mode, ShopModel, Vector

if TYPE_CHECKING:
    from jaxtyping import Integer

# ``next_machine`` is the first of the operation's modes on another machine. ``size`` indexes the
# largest of `PackedShop.sizes` that the duration reaches.
# A table ends before the columns of the floor's rules, unless the shop has one of those.
_USUAL = ("machine", "fixture", "duration", "load", "unload", "next_machine", "listed", "size")
# ``longest_hours`` are those in which any processing can go on on the mode's machine.
MODE = Columns((*_USUAL, *Mode._fields[BASIC:], "longest_hours"))
NODE = Columns(("first_mode", "last_mode", "job_before", "job_after", "release", "wait"))
# As in `model.shop.Resources`. A job's ``end`` is its release, and its ``partner`` is the
# machine where it stands.
STATE = Columns(("end", "free", "partner", "family"))
JOB = Columns(Job._fields)


class Traits(NamedTuple):
    """What is fixed at compile time."""

    operations: int
    machines: int
    jobs: int
    nodes: int
    most_modes: int
    sizes: int  # how many sizes of gap are told apart
    timing: KernelTiming
    instants: bool  # some operation takes no time
    long: bool  # scores do not fit one 32-bit integer
    gene: type[np.integer[Any]]  # the narrowest for an operation or one of its modes
    objectives: tuple[str, ...]
    instants_wait: bool  # for a break to end, if there are any
    floor: bool  # the shop has one of `FLOOR_RULES`


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class PackedShop:
    modes: Integer[Array, "modes mode_columns"]  # the model's rows, and then spare ones
    nodes: Integer[Array, "nodes node_columns"]
    job_of: Integer[Array, " operations"]
    first_operation: Integer[Array, " jobs_and_end"]
    sizes: Integer[Array, " sizes"]  # rising durations from the shortest
    state: Integer[Array, "nodes STATE"]
    initial: Integer[Array, " objectives"]
    jobs: Integer[Array, "jobs JOB"] | None  # None unless an objective goes by job
    breaks: Breaks | None
    changeovers: ChangeoverTable | None
    links: Links | None
    trips: TripTable | None
    in_house: Integer[Array, ""] | None  # as from `in_house_of`
    most_saved: Integer[Array, ""] | None  # by an insertion that replaces a changeover
    traits: Traits = field(metadata={"static": True})

    @property
    def timing(self) -> KernelTiming:
        return self.traits.timing

    def mode(self, index: Scalar) -> Row:
        return Row(self.modes, index, MODE)

    def node(self, index: Scalar) -> Row:
        return Row(self.nodes, index, NODE)

    @property
    def calendars(self) -> Calendars:
        return Calendars(self.breaks)

    @property
    def has_arcs(self) -> bool:
        """Whether an operation's job is ready at another time than its last one let go of it."""
        return self.timing.waits or self.links is not None or self.trips is not None


def count_nodes(shop: ShopModel) -> int:
    return shop.operations + len(shop.resources.end) + len(shop.jobs.due)


def job_links(shop: ShopModel, rows: int) -> dict[str, Vector]:
    """Each job as a circular list. Other nodes link to themselves."""
    before, after, size = np.arange(rows), np.arange(rows), shop.operations
    before[:size], after[:size] = before[:size] - 1, after[:size] + 1
    firsts, lasts = shop.first_operation[:-1], shop.first_operation[1:] - 1
    jobs = count_nodes(shop) - len(firsts) + np.arange(len(firsts))
    before[firsts] = after[lasts] = jobs
    before[jobs], after[jobs] = lasts, firsts
    return {"job_before": before, "job_after": after}


def state_of(shop: ShopModel, first_resource: int, rows: int) -> Array:
    """The resources from this row on, and then the jobs."""
    state, before = shop.resources, [0] * first_resource
    end = np.concatenate([before, state.end, shop.release[shop.first_operation[:-1]]])
    partner = np.append(state.partner, shop.trips.at if shop.trips else []) + first_resource
    columns = {
        "end": end,
        "free": np.append(before, state.free),
        "partner": np.append(before, partner),
        "family": np.append(before, state.family),
    }
    return STATE.build(**{name: padded(column, rows) for name, column in columns.items()})


def in_house_of(shop: ShopModel, objectives: tuple[str, ...], first_machine: int) -> Array | None:
    """Return the number behind the shop's own machines, if some objective counts their work."""
    counts = any(OBJECTIVES[name].needs_work for name in objectives)
    return np.array(first_machine + shop.in_house, np.int32) if counts else None


def initial_totals(shop: ShopModel, objectives: tuple[str, ...]) -> Array:
    return np.array([OBJECTIVES[name].initial(shop) for name in objectives], np.int32)


def pack(shop: ShopModel, objectives: tuple[str, ...]) -> PackedShop:
    modes, size, jobs = shop.modes, shop.operations, len(shop.jobs.due)
    count, rows = len(modes.machine), table_size(count_nodes(shop))
    # Each size costs time at every insertion, and saves more the longer the queues are.
    classes = 8 if jobs > 4 * shop.machines else 4
    sizes = np.sort(modes.duration)[np.arange(classes) * count // classes]
    changes = np.union1d(np.flatnonzero(np.diff(modes.machine)) + 1, [*shop.first_mode, count])
    (changeovers, offsets), floor = changeover_table(shop), len(shop.columns) > BASIC
    further = {name: getattr(modes, name) for name in shop.columns[BASIC:]} | {"column": offsets}
    further |= {k: size + getattr(modes, k) for k in ("worker", "attended_hours", "rest_hours")}
    longest = np.arange(shop.machines)  # the hours of unattended work come behind the machines'
    np.maximum.at(longest, modes.machine, modes.rest_hours)
    further["longest_hours"] = size + longest[modes.machine]
    table = (MODE if floor else MODE.first(len(_USUAL))).build(
        **(further if floor else {}),
        machine=size + modes.machine,
        fixture=size + modes.fixture,
        duration=modes.duration,
        load=modes.load,
        unload=modes.unload,
        next_machine=changes[np.searchsorted(changes, np.arange(count), "right")],
        listed=shop.listed,
        size=np.searchsorted(sizes, modes.duration, "right") - 1,
    )
    per_job = any(OBJECTIVES[name].per_job for name in objectives)
    return PackedShop(
        modes=padded(table, repeating=True),
        nodes=NODE.build(
            release=padded(shop.release, rows),
            wait=padded(modes.wait[shop.first_mode], rows),
            first_mode=padded(shop.first_mode, rows),
            last_mode=padded(shop.first_mode + shop.mode_count - 1, rows),
            **job_links(shop, rows),
        )[:, : None if floor else NODE.index("release")].copy(),
        job_of=shop.job_of.astype(np.int32),
        first_operation=shop.first_operation.astype(np.int32),
        sizes=sizes.astype(np.int32),
        state=state_of(shop, size, rows),
        initial=initial_totals(shop, objectives),
        jobs=JOB.build(**shop.jobs._asdict()) if per_job else None,
        breaks=breaks_of(shop, size, rows),
        changeovers=changeovers,
        links=links_of(shop),
        trips=trip_table(shop, size),
        in_house=in_house_of(shop, objectives, size),
        most_saved=changeovers
        and np.array(max([*shop.changeovers.values(), modes.change.max()]), np.int32),
        traits=Traits(
            operations=size,
            machines=shop.machines,
            jobs=jobs,
            nodes=count_nodes(shop),
            most_modes=int(shop.mode_count.max()),
            sizes=classes,
            timing=in_kernels(shop.timing),
            instants="instants" in shop.rules,
            long=shop.horizon > 2**21,
            gene=np.int8 if max(size, shop.mode_count.max()) < 2**7 else shop.gene,
            objectives=objectives,
            instants_wait=shop.instants_wait and "breaks" in shop.rules,
            floor=floor,
        ),
    )
