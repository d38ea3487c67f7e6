"""How a function of one individual is spread over a population and over devices."""

import contextlib
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from jaxlib.xla_client import Device

from drfjsp_jax.backend.arrays import Array, Tree
from drfjsp_jax.backend.starting import ABORT_FLAG, default_platform, waits_for_slow_devices
from drfjsp_jax.kernels import population
from drfjsp_jax.shop.errors import InputError, notify, shown

LAYOUTS = ("auto", "cpu", "accelerator", "threads", "vmap")
AXIS = "population"
# An accelerator's working memory on a device that does not report its size.
WORKING_BYTES = 2**29
WORKING_SHARE = 4  # else, one part in this many
LONG_WORK = 2 * 10**7  # operations to decode, which take a core some ten seconds


class Backend(NamedTuple):
    """The devices and the layout that programs run on. It is static under `jit`."""

    devices: tuple[Device, ...]
    layout: str  # "cpu", "threads" or "vmap"
    working_bytes: int = WORKING_BYTES
    contested: bool = False  # whether `contest.winner` is to choose between the last two

    @property
    def vectorised(self) -> bool:
        """Whether functions of one individual run under `vmap`, and not as compiled kernels."""
        return self.layout == "vmap"

    @property
    def accelerated(self) -> bool:
        """Whether work on whole populations, such as sorting, takes an accelerator's form."""
        return self.layout != "cpu"

    @property
    def spans_processes(self) -> bool:
        return len({device.process_index for device in self.devices}) > 1

    @property
    def device_bytes(self) -> int | None:
        """One device's memory, if it has its own."""
        return (self.local().devices[0].memory_stats() or {}).get("bytes_limit")

    @property
    def mesh(self) -> Mesh:
        return Mesh(np.array(self.devices), (AXIS,))

    def sharding(self, split: bool) -> NamedSharding:
        return NamedSharding(self.mesh, PartitionSpec(AXIS) if split else PartitionSpec())

    def padded(self, size: int) -> int:
        """The least size from ``size`` that the devices share evenly."""
        return -(-size // len(self.devices)) * len(self.devices)

    @property
    def is_default(self) -> bool:
        """Whether JAX puts new arrays on its first device."""
        return (
            jax.config.values["jax_default_device"] is None
            and self.devices[0] == jax.local_devices()[0]
        )

    def of_this_process(self) -> "Backend":
        mine = [d for d in self.devices if d.process_index == jax.process_index()]
        return self._replace(devices=tuple(mine))

    def local(self) -> "Backend":
        """One device of this process, for work that needs no other."""
        return self._replace(devices=self.of_this_process().devices[:1])

    def for_work(self, operations: int) -> "Backend":
        """One device, if several could drift so far apart that XLA would abort."""
        cores = len(self.devices) > 1 and self.devices[0].platform == "cpu"
        if not cores or self.spans_processes or operations < LONG_WORK or waits_for_slow_devices():
            return self
        notify(
            "JAX was started before drfjsp, and would abort if one core lagged a minute behind, "
            f"so one core is used. Set XLA_FLAGS=--{ABORT_FLAG}=1000000 to use all"
        )
        return self.local()

    def as_arrays(self) -> "Backend":
        """The same devices under `vmap`, for work that a kernel cannot hold, such as a sort."""
        return self._replace(layout="vmap")

    def place(self, tree: Tree, split: bool = False) -> Tree:
        """Host arrays, which every process has alike, as arrays on the devices."""

        def one(array: Array) -> Array:
            array = np.asarray(array)
            return jax.make_array_from_callback(
                array.shape, self.sharding(split), lambda index: array[index].copy()
            )

        with jax.set_mesh(None):
            return jax.tree.map(one, tree)

    def shared_out(self, rows: Tree) -> Tree:
        """A caller's arrays, on this process's devices. Each gets only its own rows if it can."""
        split = _length(rows) % len(self.devices) == 0
        with jax.set_mesh(None):
            return jax.device_put(rows, self.sharding(split), may_alias=True)

    def constrain(self, tree: Tree, split: bool = False) -> Tree:
        """Inside `jit`: split the first axis over the devices, or copy to each."""
        if len(self.devices) == 1:
            return tree
        return lax.with_sharding_constraint(tree, self.sharding(split))

    def each(self, function: Callable[..., Any], shared: Any, batch: Any, size: int = 0) -> Any:
        """``function(shared, individual)`` for each row of ``batch``, on all devices.

        ``size`` is one individual's working memory in bytes under `vmap`, which takes as many
        at once as fit.
        """

        def on_device(shared: Any, part: Any) -> Any:
            if not self.vectorised:
                threads = population.Threads(self.working_bytes) if self.accelerated else None
                return population.each(function, shared, part, threads)
            together = jax.vmap(lambda x: function(shared, x))
            count = _length(part)
            chunks = -(-count // max(1, self.working_bytes // max(1, size)))
            if chunks == 1:
                return together(part)
            part = _pad(part, -(-count // chunks) * chunks)
            part = jax.tree.map(lambda x: x.reshape(chunks, -1, *x.shape[1:]), part)
            return jax.tree.map(
                lambda x: x.reshape(-1, *x.shape[2:])[:count], lax.map(together, part)
            )

        if len(self.devices) == 1:
            return on_device(shared, batch)
        count, split = _length(batch), PartitionSpec(AXIS)
        out = jax.shard_map(
            on_device,
            mesh=self.mesh,
            in_specs=(PartitionSpec(), split),
            out_specs=split,
            check_vma=False,
        )(shared, _pad(batch, self.padded(count)))
        return jax.tree.map(lambda x: x[:count], out)

    def replicated(self, function: Callable[..., Tree], *arguments: Any) -> Tree:
        """Every device computes the same small result, so that none has to wait."""
        if len(self.devices) == 1:
            return function(*arguments)
        whole = PartitionSpec()
        return jax.shard_map(
            function, mesh=self.mesh, in_specs=whole, out_specs=whole, check_vma=False
        )(*arguments)


@jax.custom_batching.custom_vmap
def anyone(condition: Array) -> Array:
    """Whether it holds for any individual, inside `Backend.each`'s `vmap`.

    If each had its own loop condition, `vmap` would copy all state at every turn.
    """
    return condition


anyone.def_vmap(lambda size, batched, conditions: (conditions.any(), False))


def _length(batch: Any) -> int:
    return int(jax.tree.leaves(batch)[0].shape[0])


def _pad(batch: Tree, length: int) -> Tree:
    extra = length - _length(batch)
    if not extra:
        return batch
    return jax.tree.map(lambda x: jnp.concatenate([x, jnp.repeat(x[:1], extra, 0)]), batch)


def _first_devices(platform: str, count: int | None) -> tuple[Device, ...]:
    """Return equally many devices of each process."""
    available = jax.local_device_count(platform)
    if count is not None and not (isinstance(count, int) and 1 <= count <= available):
        raise InputError(
            f"devices: expected 1 to {available}, which is what JAX sees, not {shown(count)}"
        )
    by_process = [jax.local_devices(k, platform)[:count] for k in range(jax.process_count())]
    counts = list(map(len, by_process))
    if min(counts) < max(counts):
        listed = ", ".join(map(str, counts))
        notify(f"the processes have {listed} devices, so each uses {min(counts)}")
    return tuple(device for devices in by_process for device in devices[: min(counts)])


def select_backend(devices: int | None = None, layout: str = "auto") -> Backend:
    """The first ``devices`` devices of every process (default: all of them).

    The ``cpu`` layout takes the CPU's devices, on a machine with an accelerator too.
    """
    if layout not in LAYOUTS:
        raise InputError(f"layout: expected {', '.join(LAYOUTS)}, not {shown(layout)}")
    platform = default_platform(needs_accelerator=layout not in ("auto", "cpu"))
    if layout == "cpu":
        with contextlib.suppress(RuntimeError):  # JAX_PLATFORMS may leave the CPU out
            platform = jax.local_devices(backend="cpu")[0].platform
    chosen = _first_devices(platform, devices)
    is_nvidia = platform == "gpu" and "cuda" in chosen[0].client.platform_version
    if layout == "threads" and platform != "cpu" and not is_nvidia:
        raise InputError(f"layout: threads needs an NVIDIA GPU, and not {chosen[0].device_kind}")
    contested = is_nvidia and layout not in ("threads", "vmap")
    if layout in ("auto", "cpu") and platform == "cpu":
        layout = "cpu"
    elif layout != "threads":
        layout = "vmap"
    limit = Backend(chosen, layout).device_bytes
    return Backend(chosen, layout, limit // WORKING_SHARE if limit else WORKING_BYTES, contested)


def to_host(tree: Tree) -> Tree:
    """Copies as NumPy arrays. With several processes, each must have all of the data."""

    def one(array: Array) -> Array:
        if not isinstance(array, jax.Array):
            return array
        if array.is_fully_replicated:
            return np.array(array.addressable_data(0))
        return np.array(array)

    return jax.tree.map(one, tree)
