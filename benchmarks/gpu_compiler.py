"""What a program asks of a GPU, read from XLA's code for an H100. No GPU is needed."""

import re
import time
from collections import Counter
from collections.abc import Callable
from itertools import count
from math import prod
from typing import Any, NamedTuple
from unittest.mock import patch

import jax
import numpy as np
from jax import lax
from jax.experimental import topologies
from jax.sharding import SingleDeviceSharding

from drfjsp_jax.backend.arithmetic import KernelArithmetic

_DEVICE = {
    "core_count": 132,
    "fpus_per_core": 128,
    "clock_rate_ghz": 1.98,
    "device_memory_size": 80 * 2**30,
    "memory_bandwidth": 3_350 * 10**9,
    "l2_cache_size": 50 * 2**20,
    "threads_per_warp": 32,
    "threads_per_block_limit": 1024,
    "threads_per_core_limit": 2048,
    "registers_per_block_limit": 2**16,
    "registers_per_core_limit": 2**16,
    "shared_memory_per_block": 48 * 2**10,
    "shared_memory_per_block_optin": 227 * 2**10,
    "shared_memory_per_core": 228 * 2**10,
    "block_dim_limit_x": 2**31 - 1,
    "block_dim_limit_y": 2**16 - 1,
    "block_dim_limit_z": 2**16 - 1,
    "cuda_compute_capability": "{ major: 9 }",
}
_NO_KERNEL = ("bitcast", "constant", "get-tuple-element", "parameter", "tuple")


class Counts(NamedTuple):
    launches: int
    round_trips: int  # conditions that the host must wait for
    written: int  # bytes, without updates in place
    compile_seconds: float


class Instruction(NamedTuple):
    shape: str
    opcode: str
    text: str

    def called(self, role: str) -> str:
        return re.findall(rf"\b{role}=%([\w.-]+)", self.text)[0]

    @property
    def bytes(self) -> int:
        arrays = re.findall(r"(pred|[a-z]+\d+)\[([\d,]*)\]", self.shape)
        return sum(
            int(re.sub(r"\D", "", kind) or 8) // 8 * prod(int(n) for n in sizes.split(",") if n)
            for kind, sizes in arrays
        )


def _computations(module: str) -> dict[str, list[Instruction]]:
    """By name. The entry is called "entry"."""
    found: dict[str, list[Instruction]] = {}
    current: list[Instruction] = []
    for line in module.splitlines():
        if head := re.match(r"(ENTRY )?%(\S+) .*\{$", line):
            current = found["entry" if head[1] else head[2]] = []
        elif parts := re.match(r"\s+(?:ROOT )?%\S+ = (.*?) ([a-z-]+)\(", line):
            current.append(Instruction(parts[1], parts[2], line))
    return found


def _with_labelled_loops(function: Any, turns: Counter[str] | None) -> Callable[..., Any]:
    """Each `lax.while_loop` gets a label, under which a run adds its turns to ``turns``."""
    plain, numbers = lax.while_loop, count()

    def labelled(condition: Any, body: Any, state: Any) -> Any:
        label = f"loop_{next(numbers)}_"

        def counting(state: Any) -> Any:
            if turns is not None:
                jax.debug.callback(lambda: turns.update([label]))
            return body(state)

        with jax.named_scope(label):
            return plain(condition, counting, state)

    def traced(*arguments: Any) -> Any:
        timing = patch.object(KernelArithmetic, "loop", staticmethod(labelled))
        with patch.object(lax, "while_loop", labelled), timing:
            return function(*arguments)

    jax.clear_caches()
    return traced


def _compile(function: Any, arguments: tuple[Any, ...]) -> str:
    fields = " ".join(f"{name}: {value}" for name, value in _DEVICE.items())
    target = f'gpu_device_info {{ {fields} }} platform_name: "CUDA" dnn_version_info {{ major: 9 }}'
    gpu = topologies.get_topology_desc("", "cuda", topology="1x1x1", target_config=target)
    there = SingleDeviceSharding(gpu.devices[0])
    shapes = jax.tree.map(
        lambda x: jax.ShapeDtypeStruct(np.shape(x), x.dtype, sharding=there), arguments
    )
    return jax.jit(function).lower(*shapes).compile().as_text() or ""


def counts_of(function: Any, arguments: tuple[Any, ...]) -> Counts:
    """The program also runs once on the CPU, to see how often its open loops turn."""
    turns: Counter[str] = Counter()
    jax.block_until_ready(jax.jit(_with_labelled_loops(function, turns))(*arguments))
    jax.effects_barrier()
    began = time.perf_counter()
    computations = _computations(_compile(_with_labelled_loops(function, None), arguments))
    seconds = time.perf_counter() - began

    def total(name: str, runs: int) -> Any:
        return sum((one(i, runs) for i in computations[name]), np.zeros(3, np.int64))

    def one(instruction: Instruction, runs: int) -> Any:
        opcode, text = instruction.opcode, instruction.text
        if opcode == "while":
            if fixed := re.search(r'"known_trip_count":\{"n":"(\d+)"', text):
                return total(instruction.called("body"), runs * int(fixed[1]))
            made = turns[re.findall(r"loop_\d+_", text)[-1]]
            tests = total(instruction.called("condition"), made + runs)
            return total(instruction.called("body"), made) + tests + (0, made + runs, 0)
        if opcode == "call":
            return total(instruction.called("to_apply"), runs)
        if opcode == "conditional":
            raise ValueError(f"a branch cannot be counted: {text[:200]}")
        inside = computations[instruction.called("calls")] if opcode == "fusion" else [instruction]
        in_place = any(i.opcode in ("scatter", "dynamic-update-slice") for i in inside)
        launches = 0 if opcode in _NO_KERNEL else runs
        return np.array([launches, 0, 0 if in_place else launches * instruction.bytes])

    launches, round_trips, written = total("entry", 1).tolist()
    return Counts(launches, round_trips, written, seconds)
